"""A column that the model does not use yet."""

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...diagnostics.variables import variable
from ..options import Option, change_terms, whole_curves
from ..scoring import Examiner, Score
from .base import Case, Names, Remedy, Trial


class Covariate(Remedy):
    name = kind = "covariate"
    budget = 0.013
    offers_flagged = True

    def candidates(self, case: Case) -> list[Names]:
        return [(name,) for name in case.unused]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers["mean"].shape(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        x, text = variable(model, columns[0]), quote_name(columns[0])
        forms = [[text]]
        if x.levels is None and len(x.distinct) > 2:
            forms += [[text, f"I({text}^2)"], *([shape] for shape in whole_curves(model, x))]
        return [change_terms(model, added) for added in forms]

    def reason(self, trial: Trial) -> str:
        return f"The residuals depend on {trial.candidate.variables[0]}, which is not in the model {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])
