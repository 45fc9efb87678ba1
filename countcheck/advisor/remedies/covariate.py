"""A column that the model does not use yet."""

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...models.declared import Role
from ..options import Option, change_terms, powers_of, whole_curves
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
        x, text = examiner.scorers["mean"].variable(columns[0]), examiner.term(columns[0])
        forms = [[text]]
        if x.levels is None and len(x.distinct) > 2:
            curves = whole_curves(model, x, text)
            shapes = curves.logarithms if examiner.roles[x.name].role is Role.DERIVED else curves.every
            forms += [[text, *powers_of(x, text)[:1]], *([shape] for shape in shapes)]
        return [change_terms(model, added) for added in forms]

    def reason(self, trial: Trial) -> str:
        return f"The residuals depend on {trial.candidate.variables[0]}, which is not in the model {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])
