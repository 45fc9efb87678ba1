"""An association in a contingency table, which would otherwise pass for overdispersion."""

import math

from ...diagnostics.variables import variable
from ..harm import is_a_table
from .base import Case, Names, Trial
from .interaction import Interaction

# In a larger table, such as sites by years, a parameter for each cell explains nothing.
_MOST_PARAMETERS = 16


class Association(Interaction):
    """Judged by the likelihood ratio alone, as a table has no replicates from which to measure its noise."""

    name = "association"
    problem = "In this table, {0} and {1} go together"
    action = "Allow for it"
    budget = 0.01
    screened = False
    mends = ()

    def candidates(self, case: Case) -> list[Names]:
        def parameters(pair: Names) -> int:
            return math.prod(len(variable(case.model, name).distinct) - 1 for name in pair)

        pairs = super().candidates(case) if is_a_table(case.model) else []
        return [pair for pair in pairs if parameters(pair) <= _MOST_PARAMETERS]

    def reason(self, trial: Trial) -> str:
        return "In this table, {} and {} are associated {}.".format(*trial.candidate.variables, trial.p_text)
