"""A family with more spread, less spread, or another variance function."""

import numpy as np
from scipy import special

from ...charts.curves import fnfn_spec
from ...charts.theme import Spec as ChartSpec
from ...families import FAMILIES
from ...model import Model
from ...support.wording import number
from ..options import Option, as_family
from ..scoring import Examiner
from .base import FamilyRemedy, Names, Trial

_CLEARLY_LESS = np.log(0.025)  # less spread narrows every interval


class DispersionFamily(FamilyRemedy):
    name = "dispersion family"
    kind = "dispersion"
    problem = "The response does not vary as the family assumes"
    budget = 0.01
    mends = ("spread", "zeros", "dispersion", "skewness", "tails", "smooth test", "distribution", "outliers")

    def is_promising(self, examiner: Examiner, columns: Names) -> bool:
        model = examiner.model
        if "dispersion" not in model.kind.parts or "dispersion" in model.vanished:
            if examiner.variance_ratio > 1:
                return bool(special.log_ndtr(-_evidence(model, 1.0)) < examiner.worth_a_refit)
            # A mean with many parameters leaves less spread in its residuals, which a refit would take for real.
            left = max(1 - model.estimate.n_mean_parameters / model.n_obs, 0.0)
            return bool(special.log_ndtr(-_evidence(model, left, -1)) < min(examiner.worth_a_refit, _CLEARLY_LESS))
        # Variance functions differ in how the dispersion follows the mean.
        return examiner.hints_at(examiner.all_scores[model.estimate.problem.index_of("dispersion")].T * examiner.level)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        if np.all(model.distribution.support_size <= 2):
            return []
        has_slack = "dispersion" in model.kind.parts and "dispersion" not in model.vanished
        too_little = examiner.variance_ratio <= 1 and not has_slack

        return [
            as_family(model, kind.name)
            for kind in FAMILIES.values()
            if model.family in kind.alternative_to
            and kind.for_less_spread == too_little
            and kind.support.holds(model.response.values).all()
        ]

    def reason(self, trial: Trial) -> str:
        if "dispersion" in trial.base.kind.parts:
            return f"The variance follows the mean differently than the model assumes {trial.p_text}."
        return (
            f"The variance is {number(Examiner(trial.base).variance_ratio)} times what the model allows {trial.p_text}."
        )

    def chart(self, trial: Trial) -> ChartSpec:
        return fnfn_spec(trial.base, band=False)


def _evidence(model: Model, left: float, side: int = 1) -> float:
    """The larger of two score statistics: for an excess in proportion to the variance, and to its square.

    `left` is the share of the variance that the residuals should keep.
    """
    _, _, variance, third, fourth = (
        np.broadcast_to(each, model.y.shape)[0] for each in model.distribution.central_moments(4)
    )
    gaps, variance = model.y[0] - model.distribution.mean[0], np.maximum(variance, 1e-300)
    excess, noise = gaps**2 - left * variance - third / variance * gaps, fourth - variance**2 - third**2 / variance
    weightings = (model.weights, model.weights / variance)
    return max(side * (each @ excess) / np.sqrt(max(each**2 / model.weights @ noise, 1e-300)) for each in weightings)
