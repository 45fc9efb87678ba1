"""The functions that a formula may call."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import transforms

from ..support import limits
from ..support.arrays import Array
from ..support.errors import CountcheckError, did_you_mean, one_of, whole_number
from ..support.wording import counted, quoted
from .columns import Factor, as_factor, level_text

MOST_NUMBERED_CURVES = 12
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


@dataclass(frozen=True, eq=False)
class SmoothRequest:
    """The arguments of ``s(...)``."""

    x: Array  # one column for a curve, and two for a surface
    size: int | None
    cyclic: bool
    period: float | None
    by: Factor | None
    slope_of: Array | None = None  # a measurement whose slope the smooth describes
    by_numbers: bool = False  # whether the levels of `by` were plain numbers


class Measurement(NamedTuple):
    """Numbers that must not be taken for the labels of groups."""

    values: Array


@dataclass(frozen=True)
class _Contrast:
    kind: str
    reference: Any = None


def as_numbers(value: Any) -> Any:
    """`value` as floats. Booleans count as 0 and 1; text is refused."""
    if isinstance(value, Factor):
        if any(not isinstance(level, bool | int | float | np.number | np.bool_) for level in value.levels):
            raise TypeError(f"it needs numbers, and found {quoted(value.labels, 3)}")
        return value.values().astype(float)
    if isinstance(value, str) or np.asarray(value).dtype.kind not in "biuf":
        raise TypeError("it needs numbers")
    return np.asarray(value, dtype=float)[()]


def _vector(value: Any) -> Array:
    numbers = as_numbers(value)
    if np.ndim(numbers) != 1 or isinstance(value, list):
        raise TypeError("it needs one column")
    if not np.isfinite(numbers).all():
        raise ValueError("its argument is infinite or undefined in some rows")
    return numbers


def _elementwise(function: Callable[..., Any], arity: int = 1) -> Callable[..., Any]:
    def apply(*arguments: Any) -> Any:
        # A ufunc would write into an extra argument.
        if len(arguments) != arity:
            raise TypeError(f"it takes {counted(arity, 'argument')}")
        return function(*map(as_numbers, arguments))

    return apply


def _position(factor: Factor, level: Any) -> int:
    if level_text(level) not in factor.labels:
        raise CountcheckError(f"No row has the level {level!r}. {did_you_mean(level, factor.labels)}")
    return factor.labels.index(level_text(level))


def _reordered(factor: Factor, order: list[int]) -> Factor:
    return replace(factor, codes=np.argsort(order)[factor.codes], levels=tuple(factor.levels[i] for i in order))


def _factor(x: Any, contrasts: Any = None, levels: Any = None, ref: Any = None, ordered: Any = None) -> Factor:
    factor = x if isinstance(x, Factor) else as_factor(x if getattr(x, "ndim", 0) == 1 else _vector(x))
    if isinstance(contrasts, list):
        contrasts, levels = None, contrasts
    if levels is not None:
        wanted = list(dict.fromkeys(level_text(level) for level in levels))
        left_out = [label for label in factor.labels if label not in wanted]
        if left_out:
            raise CountcheckError(f"The levels {quoted(left_out)} are in the data. Add them to levels=.")
        factor = _reordered(factor, [factor.labels.index(label) for label in wanted if label in factor.labels])
    if contrasts is not None:
        if not isinstance(contrasts, _Contrast):
            contrasts = _Contrast(CONTRASTS[one_of("contrast", contrasts, CONTRASTS)])
        factor = replace(factor, contrast=contrasts.kind)
        ref = ref if contrasts.reference is None else contrasts.reference
    if ref is not None:
        first = _position(factor, ref)
        factor = _reordered(factor, [first, *(i for i in range(len(factor.levels)) if i != first)])
    return factor if ordered is None else replace(factor, ordered=bool(ordered))


def _treatment(reference: Any = None, base: Any = None) -> _Contrast:
    return _Contrast("treatment", base if reference is None else reference)


def _basis_size(what: str, value: Any, lowest: int = 1) -> int:
    return whole_number(what, value, lowest, limits.BASIS_SIZE)


def _poly(x: Any, degree: Any = 1.0, raw: bool = False) -> Array:
    values, degree = _vector(x), whole_number("The degree of poly()", degree, 1, 20)
    if degree >= len(np.unique(values)):
        raise ValueError("the degree must be below the number of distinct values")
    return np.asarray(transforms.poly(values, degree=degree, raw=bool(raw), _state={}), dtype=float)


def _spline(transform: Callable[..., Any], x: Any, df: Any = None, knots: Any = None, **options: Any) -> Array:
    if df is not None:
        options["df"] = _basis_size("df", df)
    if knots is not None:
        options["knots"] = sorted(np.atleast_1d(as_numbers(knots)).tolist())
    if "degree" in options:
        options["degree"] = whole_number("degree", options["degree"], 0, 10)
    columns = transform(_vector(x), _state={}, **options)
    return np.column_stack([np.asarray(columns[key], dtype=float) for key in columns])


def _natural_spline(x: Any, df: Any = None, knots: Any = None) -> Array:
    """The span of R's ns(), whose knots are quantiles of the rows, where cr() takes the distinct values."""
    if knots is None:
        inner = np.quantile(_vector(x), np.linspace(0, 1, _basis_size("df", df, 2) + 1))
        knots = np.unique(inner)[1:-1].tolist()
    return _spline(transforms.natural_cubic_spline, x, knots=knots, constraints="center")


def _smooth(x: Any, *others: Any, **options: Any) -> SmoothRequest:
    columns = [x, *itertools.takewhile(lambda value: isinstance(value, np.ndarray | Factor), others)]
    if len(columns) > 2 or (isinstance(columns[-1], Factor) and len(columns) > 1):
        raise CountcheckError(
            "s() takes one variable, or two numeric ones. Write s(x) + s(z), or s(x, by=g) for a factor g."
        )
    points = _vector(x) if len(columns) == 1 else np.column_stack([_vector(each) for each in columns])
    return _smooth_of(points, *others[len(columns) - 1 :], **options)


def _smooth_of(
    x: Array, k: Any = None, cyclic: Any = False, period: Any = None, by: Any = None, bs: str = "tp"
) -> SmoothRequest:
    if period is not None and not 0 < float(period) < np.inf:
        raise ValueError("period must be above zero")
    cyclic = bool(cyclic) or one_of("basis", bs, ["tp", "cc"]) == "cc" or period is not None
    if cyclic and x.ndim > 1:
        raise CountcheckError("A surface cannot be cyclic. Write s(x, cyclic=True) + s(z), or remove that option.")
    if isinstance(by, np.ndarray) and by.dtype.kind == "f" and is_measurement(_vector(by), x):
        by = Measurement(by)
    return SmoothRequest(
        x=x,
        size=None if k is None else _basis_size("k, the basis size of s(),", k, 3 if x.ndim == 1 else 4),
        cyclic=cyclic,
        period=None if period is None else float(period),
        by=None if by is None or isinstance(by, Measurement) else _factor(by),
        slope_of=_vector(by.values) if isinstance(by, Measurement) else None,
        by_numbers=isinstance(by, np.ndarray),
    )


def is_measurement(by: Array, x: Array) -> bool:
    """Whether numbers in ``by=`` measure something. A few are labels; so are whole ones that each carry a curve."""
    values, codes = np.unique(by, return_inverse=True)
    if len(values) <= MOST_NUMBERED_CURVES:
        return False
    owners = np.unique(np.column_stack([codes, x]), axis=0)[:, 0].astype(np.intp)
    return bool((values != np.rint(values)).any() or np.bincount(owners).min() < 3)


def _cut(x: Any, breaks: Any) -> Factor:
    edges = as_numbers(breaks) if isinstance(breaks, list) else _basis_size("breaks", breaks, 2)
    factor = as_factor(pd.cut(_vector(x), edges, include_lowest=True))
    if (factor.codes < 0).any():
        raise ValueError("some values lie outside the breaks")
    return replace(factor, levels=tuple(factor.labels))


def _where(condition: Any, yes: Any, no: Any) -> Array:
    return np.where(as_numbers(condition) != 0, as_numbers(yes), as_numbers(no))


def _log(x: Any, base: Any = None) -> Any:
    return np.log(as_numbers(x)) / (1.0 if base is None else np.log(as_numbers(base)))


def _standardise(x: Any) -> Array:
    return (_vector(x) - _vector(x).mean()) / _vector(x).std(ddof=1)


_ONE_ARGUMENT = "log2 log10 log1p exp expm1 sqrt cbrt square abs sign floor ceil sin cos tan tanh arcsin arctan"
FACTOR_FUNCTIONS = ("C", "factor", "as.factor", "relevel", "ordered")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": lambda x: x,
    "C": _factor,
    "factor": _factor,
    "s": _smooth,
    "offset": lambda x: as_numbers(x),
    "log": _log,
    "poly": _poly,
    **{name: _elementwise(getattr(np, name)) for name in _ONE_ARGUMENT.split()},
    "as.factor": _factor,
    "as.numeric": as_numbers,
    "relevel": lambda x, ref: _factor(x, ref=ref),
    "ordered": lambda x, levels=None: _factor(x, levels=levels, ordered=True),
    "cut": _cut,
    "center": lambda x: _vector(x) - _vector(x).mean(),
    "scale": _standardise,
    "standardize": _standardise,
    "bs": partial(_spline, transforms.basis_spline),
    "cr": partial(_spline, transforms.natural_cubic_spline),
    "cc": partial(_spline, transforms.cyclic_cubic_spline),
    "ns": _natural_spline,
    "power": _elementwise(np.power, 2),
    "minimum": _elementwise(np.minimum, 2),
    "maximum": _elementwise(np.maximum, 2),
    "pmin": _elementwise(np.minimum, 2),
    "pmax": _elementwise(np.maximum, 2),
    "clip": _elementwise(np.clip, 3),
    "where": _where,
    "ifelse": _where,
    "c": lambda *items: list(items),
    "cbind": lambda successes, failures: np.column_stack([as_numbers(successes), as_numbers(failures)]),
    "Q": lambda name: None,  # Interpreted by the caller, which has the data.
    "contr.treatment": _treatment,
    "Treatment": _treatment,
}
