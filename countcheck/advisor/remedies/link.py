"""Another link, or the other form of ordinal model."""

import numpy as np

from ...charts.frequencies import calibration_spec
from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...model import Model
from ..options import Option, as_family, other_links
from ..scoring import Examiner
from .base import Case, FamilyRemedy, Names, Trial

_OTHER_ORDINAL = {"adjacent": ["cumulative"], "cumulative": ["adjacent"]}


class Link(FamilyRemedy):
    name = kind = "link"
    problem = "The response follows another curve than the model assumes"
    budget = 0.003
    mends = ("trend", "thresholds", "dispersion", "skewness", "tails", "smooth test", "distribution", "outliers")

    def is_promising(self, examiner: Examiner, columns: Names) -> bool:
        """Another link bends the predictor, and for ratings it does so differently at each threshold."""
        model, level = examiner.model, examiner.level
        if not self.options(examiner, columns):
            return False
        first, *others = (each.T for each in examiner.all_scores)
        by_threshold = [np.hstack(others) * level] if model.kind.threshold_sign else []
        return examiner.hints_at(first * level**2, first * level**3, *by_threshold)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        return other_links(model) + [as_family(model, name) for name in _OTHER_ORDINAL.get(model.family, [])]

    def still_applies(self, case: Case, other: Model) -> bool:
        return other.spec.options == case.model.spec.options

    def reason(self, trial: Trial) -> str:
        return f"It predicts the outcomes better than the present link {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return calibration_spec(trial.base) if trial.base.kind.support.countable else residuals_spec(trial.base, None)
