"""A family with more spread, less spread, or another variance function."""

import numpy as np

from ...charts.curves import fnfn_spec
from ...charts.theme import Spec as ChartSpec
from ...families import FAMILIES
from ...support.wording import number
from ..options import Option, as_family
from ..scoring import Examiner
from .base import FamilyRemedy, Names, Trial


class DispersionFamily(FamilyRemedy):
    name = "dispersion family"
    kind = "dispersion"
    budget = 0.01
    mends = ("spread", "zeros", "dispersion", "skewness", "tails", "smooth test", "distribution", "outliers")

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
