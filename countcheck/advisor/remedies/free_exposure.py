"""A power of the exposure other than 1."""

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...diagnostics.variables import variable
from ..options import Option, change_terms
from ..scoring import Examiner, Score
from .base import Case, Names, Remedy, Trial
from .exposure import can_be_a_size


class FreeExposure(Remedy):
    name = "free exposure"
    kind = "exposure"
    budget = 0.002
    explains_unapplied = True
    mends = ("trend",)

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        return [
            (name,)
            for name in model.exposure_columns
            if name not in model.covariates and can_be_a_size(variable(model, name))
        ]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers["mean"].power(columns[0])

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        return [change_terms(examiner.model, [f"log({quote_name(columns[0])})"])]

    def reason(self, trial: Trial) -> str:
        return f"The counts do not grow in proportion to {trial.candidate.variables[0]} {trial.p_text}."

    def caution(self, trial: Trial) -> str:
        return "The model then compares rows of equal size, and no longer rates: choose by your question."
