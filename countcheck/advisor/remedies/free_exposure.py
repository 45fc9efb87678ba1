"""A power of the exposure other than 1."""

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...diagnostics.variables import FITTED, variable
from ...verdict.findings import Fault
from ..options import FEWEST_VALUES_FOR_A_SMOOTH, Option, change_terms, main_effect
from ..scoring import Examiner, Score
from .base import Case, Names, Remedy, Trial
from .exposure import can_be_a_size


class FreeExposure(Remedy):
    name = "free exposure"
    kind = "exposure"
    problem = "The response is not in proportion to {0}"
    action = "Estimate how it grows"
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

    def against(self, case: Case, fault: Fault) -> list[Names]:
        """A trend that has no column to blame may be a power that differs between the levels of a factor."""
        found = [each for each in self.candidates(case) if fault.subject in (*each, FITTED)]
        factors = [x.name for x in case.covariates if x.levels is not None and fault.subject == FITTED]
        return [*found, *((*each, name) for each in found for name in factors)]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        scorer, (name, *factor) = examiner.scorers["mean"], columns
        if not factor:
            return scorer.power(name)
        power, levels = scorer.logarithm(name), scorer.steps(factor[0])
        return scorer.test(scorer.projector.project(lambda rows: power(rows) * levels(rows)))

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model, (name, *factor) = examiner.model, columns
        power = f"log({quote_name(name)})"
        if factor:
            return [change_terms(model, [power, f"{main_effect(model, factor[0])}:{power}"])]
        curve = [f"s({power})"] * (len(variable(model, name).distinct) >= FEWEST_VALUES_FOR_A_SMOOTH)
        return [change_terms(model, [each]) for each in (power, *curve)]

    def reason(self, trial: Trial) -> str:
        return f"The response does not grow in proportion to {trial.candidate.variables[0]} {trial.p_text}."

    def caution(self, trial: Trial) -> str:
        return "The model then compares rows of equal size, and no longer rates: choose by your question."
