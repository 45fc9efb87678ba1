"""A curve in a covariate that the model already has."""

from functools import partial

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...data.formula import Term
from ...diagnostics.variables import Variable, variable
from ...model import Model
from ...models.coefficients import fitted_smooths
from ..options import FEWEST_VALUES_FOR_A_SMOOTH, SEASONAL, Option, change_terms, own_terms, powers_of, whole_curves
from ..scoring import Examiner, Score
from .base import LENIENT, Case, Names, Remedy, Trial

_WIDEST_BASIS = 60  # a wider smooth only chases single rows


class Nonlinear(Remedy):
    name = kind = "nonlinear"
    problem = "The effect of {0} is not a straight line"
    action = "Let {0} curve"
    budget = 0.013
    follows_a_drift = True
    mends = ("trend",)
    bends_a_column = True
    guard_level = LENIENT

    def candidates(self, case: Case) -> list[Names]:
        return [
            (x.name,)
            for x in case.covariates
            if x.levels is None and len(x.distinct) > 2 and own_terms(case.model, x.name)
        ]

    def guards(self, case: Case) -> list[Names]:
        return [(name,) for (name,) in self.candidates(case) if name not in case.focus]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers["mean"].shape(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model, (name,) = examiner.model, columns
        x, own = variable(model, name), own_terms(model, name)
        text = next((term.text for term in own if term.factors[0].function == "date"), quote_name(name))
        smooths = [term for term in own if term.is_smooth]
        if smooths:
            return _wider(model, x, smooths[0])
        present = {term.text.replace(" ", "").replace("**", "^") for term in own}
        curves = whole_curves(model, x, text, partial(examiner.scorers["mean"].has_detail, name))
        shapes = [shape for shape in curves.every if shape.replace(" ", "") not in present]
        logged = next((term.text for term in own if term.factors[0].function in ("log", "log1p", "sqrt")), None)
        additions = []
        if logged:
            # The plain column beside its own logarithm would only undo that choice.
            shapes = [f"s({logged})"] * (len(x.distinct) >= FEWEST_VALUES_FOR_A_SMOOTH)
        elif text in {term.text for term in own}:
            have = sum(f"^{power}" in each for power in (2, 3) for each in present)
            missing = powers_of(x, text)[have:]
            additions = [missing[: k + 1] for k in range(len(missing))]
        # An interaction or a varying slope needs its plain term to stay.
        terms = [
            *model.formulas["mean"].terms,
            *(term for group in model.formulas["mean"].groups for term in group.effects.terms),
        ]
        if any(
            term not in own and name in term.variables and term.factors[0].function not in SEASONAL for term in terms
        ):
            shapes = [shape for shape in shapes if logged or shape in curves.smooths]
            own = [term for term in own if term.text not in (text, logged)]
        return [
            *(change_terms(model, added) for added in additions),
            *(change_terms(model, [shape], own) for shape in shapes),
        ]

    def reason(self, trial: Trial) -> str:
        return f"The residuals bend along {trial.candidate.variables[0]} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])


def _wider(model: Model, x: Variable, smooth: Term) -> list[Option]:
    if (
        len(smooth.factors[0].arguments()[0]) > 1
        and len(smooth.variables) > 1
        and smooth.factors[0].keyword_variable("by") is None
    ):
        return []  # A surface has a remedy of its own.
    size = 1 + max(
        len(each.smooth.columns) for each in fitted_smooths(model.estimate) if each.smooth.variable == x.name
    )
    wider = min(2 * size + 4, len(x.distinct), _WIDEST_BASIS)
    return [change_terms(model, [smooth.factors[0].with_options(k=str(wider))], [smooth])] if wider > size else []
