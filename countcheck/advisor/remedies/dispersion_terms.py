"""A spread that changes with a column."""

from dataclasses import replace

from ...families import FAMILIES
from ...verdict.findings import Fault
from ..options import Option, as_family
from ..scoring import Examiner
from .base import Case, Names, PartTermRemedy, Trial

_MOST_COLUMNS = 3  # to try without a score test


class DispersionTerms(PartTermRemedy):
    name = "dispersion terms"
    kind = part = "dispersion"
    problem = "The spread changes with {0}"
    action = "Let the spread follow {0}"
    budget = 0.003
    mends = ("spread",)

    def against(self, case: Case, fault: Fault) -> list[Names]:
        model = case.model
        if self.part in model.kind.parts and self.part not in model.vanished:
            return super().against(case, fault)
        if not model.kind.has_likelihood or model.kind.threshold_sign or model.strata:
            return []
        names = [fault.subject] if fault.subject in model.covariates else [x.name for x in case.covariates]
        return [(name,) for name in sorted(names, key=lambda name: name not in case.focus)[:_MOST_COLUMNS]]

    def guards(self, case: Case) -> list[Names]:
        return [(name,) for (name,) in self.candidates(case) if name in case.focus]

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model, term = examiner.model, examiner.term(columns[0])
        if model.kind.takes(self.part):
            return super().options(examiner, columns)
        wider = (kind for kind in FAMILIES.values() if kind.reduces_to.get(self.part) == model.family)
        families = (as_family(model, kind.name) for kind in wider if kind.has_likelihood and not kind.for_less_spread)
        return [
            Option(f"{title}, with {term} in its dispersion", replace(spec, dispersion=f"~ {term}"))
            for title, spec in families
        ]

    def reason(self, trial: Trial) -> str:
        return f"The spread changes with {trial.candidate.variables[0]} {trial.p_text}."
