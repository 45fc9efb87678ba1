"""The ways to compare two averages."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..model import Model
from ..support.arrays import Array
from ..support.errors import CountcheckError, one_of


class ContrastScale(NamedTuple):
    """A difference of averages on some scale, on which it is near normal."""

    name: str
    scale: Callable[[Array], Array]
    slope: Callable[[Array], Array]  # of the scale
    is_ratio: bool

    def shown(self, differences: Any) -> Any:
        return np.exp(differences) if self.is_ratio else differences

    def as_difference(self, shown: float) -> float:
        with np.errstate(divide="ignore"):
            return float(np.log(shown)) if self.is_ratio else shown


MEASURES = {
    each.name: each
    for each in (
        ContrastScale("ratio", np.log, np.reciprocal, True),
        ContrastScale("difference", np.asarray, np.ones_like, False),
        ContrastScale("odds ratio", special.logit, lambda p: 1 / (p * (1 - p)), True),
    )
}


def is_a_share(model: Model) -> bool:
    """Whether the mean of the response, or of one trial, lies between 0 and 1."""
    return model.kind.response == "binomial" or model.kind.support.highest == 1


def usual_measures(model: Model) -> list[str]:
    """The default, and any that belongs beside it."""
    if model.strata:
        return [model.strata.measure]
    if is_a_share(model):
        return ["ratio", "difference"]
    return ["ratio"] if model.kind.support.lowest >= 0 or model.power else ["difference"]


def checked_measure(model: Model, measure: str | None) -> str:
    if measure is None:
        return usual_measures(model)[0]
    if one_of("measure", measure, MEASURES) not in usual_measures(model) and model.strata:
        raise CountcheckError(f"Strata leave no level, and so no {measure}. Use measure='{model.strata.measure}'.")
    if measure == "odds ratio" and not is_a_share(model):
        other = " For the odds of a higher rating, see model.ratios." * bool(model.kind.threshold_sign)
        raise CountcheckError(
            f"An odds ratio compares two probabilities, and the mean of {model.response.name} is none. "
            f"Use measure='{usual_measures(model)[0]}'.{other}"
        )
    return measure
