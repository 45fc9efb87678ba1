"""A chance of a zero that changes with a column."""

from functools import partial

import numpy as np

from ...charts.curves import subgroups_spec
from ...support.wording import listed
from ..options import change_terms, main_effect
from ..refits import best_fit
from ..suggestion import Suggestion
from .base import Case, PartTermRemedy, Trial


class ZeroTerms(PartTermRemedy):
    name = "zero terms"
    kind = "zeros"
    problem = "The chance of a zero changes with {0}"
    action = "Let zeros follow {0}"
    part = "zero"
    budget = 0.003
    mends = ("zeros", "trend")

    def required(self, case: Case) -> list[Suggestion]:
        """Whatever the focus does to the zeros is part of its effect, and a test would often miss it."""
        model = case.model
        missing = [x.name for x in case.focus_variables if (x.name,) in self.candidates(case)]
        option = (
            change_terms(model, [main_effect(model, name) for name in missing], part=self.part) if missing else None
        )
        fitted = option and best_fit(option.spec, model)
        if not option or not fitted or not (move := case.moved_by(fitted)) or np.isnan(move.after.p_value):
            return []
        reason = f"Without it, the model assumes that {listed(missing)} cannot change the chance of a zero."
        chart = partial(subgroups_spec, model, missing[0], band=False)
        return [case.suggestion(self, tuple(missing), option.title, fitted, reason, chart)]

    def reason(self, trial: Trial) -> str:
        return f"The chance of a zero changes with {trial.candidate.variables[0]} {trial.p_text}."
