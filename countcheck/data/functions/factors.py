"""The functions that make factors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...support.errors import CountcheckError, did_you_mean, one_of
from ...support.wording import quoted
from ..columns import Factor, as_factor, level_text
from .arguments import as_numbers, as_vector, checked_size

CONTRASTS = {
    "contr.treatment": "treatment",
    "Treatment": "treatment",
    "contr.sum": "sum",
    "Sum": "sum",
    "contr.helmert": "helmert",
    "Helmert": "helmert",
    "contr.poly": "poly",
    "Poly": "poly",
}


@dataclass(frozen=True)
class _Contrast:
    kind: str
    reference: Any = None


def _position(factor: Factor, level: Any) -> int:
    if level_text(level) not in factor.labels:
        raise CountcheckError(f"No row has the level {level!r}. {did_you_mean(level, factor.labels)}")
    return factor.labels.index(level_text(level))


def _reordered(factor: Factor, order: list[int]) -> Factor:
    return replace(factor, codes=np.argsort(order)[factor.codes], levels=tuple(factor.levels[i] for i in order))


def make_factor(x: Any, contrasts: Any = None, levels: Any = None, ref: Any = None, ordered: Any = None) -> Factor:
    factor = x if isinstance(x, Factor) else as_factor(x if getattr(x, "ndim", 0) == 1 else as_vector(x))
    if isinstance(contrasts, list):
        contrasts, levels = None, contrasts
    if levels is not None:
        wanted = list(dict.fromkeys(level_text(level) for level in levels))
        left_out = [label for label in factor.labels if label not in wanted]
        if left_out:
            raise CountcheckError(f"The levels {quoted(left_out)} are in the data. Add them to levels=.")
        factor = _reordered(factor, [factor.labels.index(label) for label in wanted if label in factor.labels])
        factor = replace(factor, declared=tuple(wanted))
    if contrasts is not None:
        if not isinstance(contrasts, _Contrast):
            contrasts = _Contrast(CONTRASTS[one_of("contrast", contrasts, CONTRASTS)])
        factor = replace(factor, contrast=contrasts.kind)
        ref = ref if contrasts.reference is None else contrasts.reference
    if ref is not None:
        first = _position(factor, ref)
        factor = _reordered(factor, [first, *(i for i in range(len(factor.levels)) if i != first)])
        factor = replace(factor, declared=tuple(sorted(factor.declared, key=lambda label: label != factor.labels[0])))
    return factor if ordered is None else replace(factor, ordered=bool(ordered))


def treatment(reference: Any = None, base: Any = None) -> _Contrast:
    if reference is not None and base is not None:
        raise ValueError("name the reference level itself, as in contr.treatment('b')")
    return _Contrast("treatment", base if reference is None else reference)


def learn_factor(name: str, x: Any, *arguments: Any, **options: Any) -> Callable[..., Factor]:
    fitted = make_factor(x, *arguments, **options)
    return lambda x, *_, **__: fitted.recoded(make_factor(x), name)


def learn_new_factor(name: str, x: Any, *arguments: Any, **options: Any) -> Callable[..., Factor]:
    """R's factor() and ordered() forget the levels that no row has."""
    return learn_factor(name, replace(x, declared=()) if isinstance(x, Factor) else x, *arguments, **options)


def learn_cut(name: str, x: Any, breaks: Any) -> Callable[..., Factor]:
    asked = as_numbers(breaks) if isinstance(breaks, list) else checked_size("breaks", breaks, 2)
    ranges, edges = pd.cut(as_vector(x), asked, include_lowest=True, retbins=True)
    labels, fitted = np.array([str(each) for each in ranges.categories]), as_factor(ranges)

    def cut(x: Any, *_: Any, **__: Any) -> Factor:
        codes = pd.cut(as_vector(x), edges, include_lowest=True, labels=False)
        if np.isnan(codes).any():
            raise ValueError("some values lie outside the breaks")
        return replace(fitted, levels=tuple(fitted.labels), declared=tuple(labels)).recoded(
            as_factor(labels[codes.astype(int)]), name
        )

    return cut
