"""A spread that changes with a column."""

from .base import PartTermRemedy, Trial


class DispersionTerms(PartTermRemedy):
    name = "dispersion terms"
    kind = part = "dispersion"
    budget = 0.003

    def reason(self, trial: Trial) -> str:
        return f"The spread changes with {trial.candidate.variables[0]} {trial.p_text}."
