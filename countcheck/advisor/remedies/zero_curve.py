"""A curve in a column that the zero part already has."""

from ...data.expressions import quote_name
from ...diagnostics.variables import variable
from ...model import Model
from ..options import Option, change_terms, powers_of
from ..scoring import Examiner, Score
from .base import Case, Names, PartTermRemedy, Trial


class ZeroCurve(PartTermRemedy):
    name = "zero curve"
    kind = "zeros"
    problem = "The chance of a zero bends along {0}"
    action = "Let it curve"
    part = "zero"
    budget = 0.002
    mends = ("zeros", "trend")
    bends_a_column = True

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        terms = (
            model.formulas[self.part].terms if self.part in model.formulas and self.part not in model.vanished else ()
        )
        return [
            (x.name,)
            for x in case.covariates
            if x.levels is None
            and powers_of(x, "")
            and [term.text for term in terms if x.name in term.variables] == [quote_name(x.name)]
        ]

    def still_applies(self, case: Case, other: Model) -> bool:
        return other.spec.zero == case.model.spec.zero and self.part in other.kind.parts

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers[self.part].shape(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        powers = powers_of(variable(examiner.model, columns[0]), quote_name(columns[0]))
        return [change_terms(examiner.model, powers[: k + 1], part=self.part) for k in range(len(powers))]

    def reason(self, trial: Trial) -> str:
        return f"The chance of a zero bends along {trial.candidate.variables[0]} {trial.p_text}."
