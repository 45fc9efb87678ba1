"""A column that the model does not use yet."""

from functools import partial

import numpy as np

from ...answers.focus import SLIGHT_MOVE, inquiry_of
from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...models.declared import Role
from ...verdict.findings import Fault
from ..options import Option, change_terms, powers_of, whole_curves
from ..scoring import Examiner, Score
from ..suggestion import Ask
from .base import LENIENT, Case, Names, Remedy, Trial


class Covariate(Remedy):
    name = kind = "covariate"
    problem = "{0} explains part of what the model misses"
    action = "Allow for {0}"
    budget = 0.013
    offers_flagged = True
    mends = ("trend",)
    guard_level = LENIENT

    def candidates(self, case: Case) -> list[Names]:
        return [(name,) for name in case.unused]

    def against(self, case: Case, fault: Fault) -> list[Names]:
        """A column that only another part, or the trials, has."""
        is_absent = fault.subject in case.model.frame and fault.subject not in case.model.formulas["mean"].variables
        return [(fault.subject,)] if is_absent and fault.subject not in case.model.exposure_columns else []

    def guards(self, case: Case) -> list[Names]:
        """The columns that go with both the focus and the response, as far as one step of the fit can tell."""
        scorer = Examiner(case.model, case.roles, case.structure).scorers["mean"]
        answers = [
            each for each in inquiry_of(case.model, case.aim.focus).put_to(case.model) if each.gradient is not None
        ]
        gradients = np.array([each.gradient for each in answers])
        shifts = {name: scorer.shift(name, gradients) for name in case.unused if answers}
        return [(name,) for name, shift in shifts.items() if shift > SLIGHT_MOVE]

    def asks(self, case: Case, trial: Trial) -> Ask | None:
        return None if case.may_add(trial.candidate.variables[0]) else Ask.ADJUST

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers["mean"].shape(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        x, text = examiner.scorers["mean"].variable(columns[0]), examiner.term(columns[0])
        forms = [[text]]
        if x.levels is None and len(x.distinct) > 2:
            curves = whole_curves(model, x, text, partial(examiner.scorers["mean"].has_detail, x.name))
            shapes = curves.logarithms if examiner.roles[x.name].role is Role.DERIVED else curves.every
            forms += [[text, *powers_of(x, text)[:1]], *([shape] for shape in shapes)]
        return [change_terms(model, added) for added in forms]

    def reason(self, trial: Trial) -> str:
        return f"The residuals depend on {trial.candidate.variables[0]}, which is not in the model {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])
