"""A curve in a covariate that the model already has."""

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...data.formula import Term
from ...diagnostics.variables import Variable, variable
from ...models.coefficients import fitted_smooths
from ...models.model import Model
from ..options import Option, change_terms, own_terms, whole_curves
from ..scoring import Examiner, Score
from .base import Case, Names, Remedy, Trial


class Nonlinear(Remedy):
    name = kind = "nonlinear"
    budget = 0.013

    def candidates(self, case: Case) -> list[Names]:
        return [(x.name,) for x in case.covariates if x.levels is None and len(x.distinct) > 2]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers["mean"].shape(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model, (name,) = examiner.model, columns
        x, text, own = variable(model, name), quote_name(name), own_terms(model, name)
        smooths = [term for term in own if term.is_smooth]
        if smooths:
            return _wider(model, x, smooths[0])
        if any(name in term.effects.covariates for term in model.formulas["mean"].groups):
            own = [term for term in own if term.text != text]  # A slope that varies needs its average to stay.
        present = {term.text.replace(" ", "").replace("**", "^") for term in own_terms(model, name)}
        powers = (text, f"I({text}^2)", f"I({text}^3)")[: len(x.distinct) - 1]
        missing = [each for each in powers if each.replace(" ", "") not in present]
        shapes = [shape for shape in whole_curves(model, x) if shape.replace(" ", "") not in present]
        return [
            *(change_terms(model, missing[: k + 1]) for k in range(len(missing))),
            *(change_terms(model, [shape], own) for shape in shapes),
        ]

    def reason(self, trial: Trial) -> str:
        return f"The residuals bend along {trial.candidate.variables[0]} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])


def _wider(model: Model, x: Variable, smooth: Term) -> list[Option]:
    size = 1 + max(
        len(each.smooth.columns) for each in fitted_smooths(model.estimate) if each.smooth.variable == x.name
    )
    wider = min(2 * size + 4, len(x.distinct), 60)
    return [change_terms(model, [smooth.factors[0].with_options(k=str(wider))], [smooth])] if wider > size else []
