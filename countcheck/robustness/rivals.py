"""Other families and links that describe the data about as well."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..advisor.options import Option, as_family, other_links, plain_terms
from ..advisor.refits import best_fit
from ..advisor.scales import other_scales
from ..advisor.scoring import Examiner
from ..families import FAMILIES
from ..families.support import POSITIVE
from ..model import Model
from ..support.caching import memoised

CLOSE_IN_AIC = 10.0  # a model further behind has essentially no support (Burnham and Anderson, 2002)


@memoised
def rivals(model: Model) -> list[tuple[str, Model]]:
    """Those that are close or better. One with a part at its bound only repeats a simpler one."""
    if not model.kind.has_likelihood or model.strata:
        return []
    fits = ((title, best_fit(spec, model)) for title, spec in _options(model))
    return [
        (title, fit)
        for title, fit in fits
        if fit and not fit.vanished and fit.outcome_aic < model.outcome_aic + CLOSE_IN_AIC
    ]


def _options(model: Model) -> Iterator[Option]:
    own, y = model.kind, model.response.values
    yield from other_links(model)
    # A measurement that nothing calls skewed keeps its own scale.
    yield from other_scales(model) if model.power or own.support == POSITIVE else ()
    if np.all(model.distribution.support_size <= 2) or y.max() == 1:
        return
    for kind in FAMILIES.values():
        is_alike = (kind.response, kind.support) == (own.response, own.support) and kind.has_likelihood
        if kind is own or not is_alike or (kind.for_less_spread and Examiner(model).variance_ratio >= 1):
            continue
        title, spec = as_family(model, kind.name)
        if "zero" not in kind.parts:
            yield Option(title, spec)
        elif (y == 0).any():
            yield Option(title, replace(spec, zero=spec.zero or f"~ {' + '.join(plain_terms(model)) or 1}"))
