"""A chance of a zero that changes with a column."""

from .base import PartTermRemedy, Trial


class ZeroTerms(PartTermRemedy):
    name = "zero terms"
    kind = "zeros"
    part = "zero"
    budget = 0.003

    def reason(self, trial: Trial) -> str:
        return f"The chance of a zero changes with {trial.candidate.variables[0]} {trial.p_text}."
