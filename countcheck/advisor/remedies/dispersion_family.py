"""A family with more spread, less spread, or another variance function."""

import numpy as np

from ...charts.curves import fnfn_spec
from ...charts.theme import Spec as ChartSpec
from ...support.wording import number
from ..options import Option, as_family
from ..scoring import Examiner
from .base import FamilyRemedy, Names, Trial

_MORE_SPREAD = {
    "poisson": ["negbin", "negbin1"],
    "negbin": ["negbin1"],
    "negbin1": ["negbin"],
    "compoisson": ["negbin", "negbin1"],
    "zip": ["zinb"],
    "hurdle_poisson": ["hurdle_negbin"],
    "truncated_poisson": ["truncated_negbin"],
    "binomial": ["betabinomial"],
}
_LESS_SPREAD = {"poisson": ["compoisson"], "negbin": ["compoisson"], "negbin1": ["compoisson"]}


class DispersionFamily(FamilyRemedy):
    name = "dispersion family"
    kind = "dispersion"
    budget = 0.01

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        if np.all(model.distribution.support_size <= 2):
            return []
        has_slack = "dispersion" in model.kind.parts and "dispersion" not in model.vanished
        table = _MORE_SPREAD if examiner.variance_ratio > 1 or has_slack else _LESS_SPREAD
        return [as_family(model, name) for name in table.get(model.family, [])]

    def reason(self, trial: Trial) -> str:
        if "dispersion" in trial.base.kind.parts:
            return f"The variance follows the mean differently than the model assumes {trial.p_text}."
        return (
            f"The variance is {number(Examiner(trial.base).variance_ratio)} times what the model allows {trial.p_text}."
        )

    def chart(self, trial: Trial) -> ChartSpec:
        return fnfn_spec(trial.base, band=False)
