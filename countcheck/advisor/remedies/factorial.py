"""An interaction in a small factorial design, where it is part of the usual analysis."""

import numpy as np

from ..options import Option
from ..scoring import Examiner
from .base import Case, Names, Trial
from .interaction import Interaction

_HARMLESS_RATIO = 1.3  # of variances; beyond it, a likelihood ratio at 5% rejects over 8% of the time
_WORTH_A_REFIT = np.log(0.2)  # a score test further from significant is never overturned by the refit

_MOST_ROWS = 1_000
_MOST_PAIRS = 10


class Factorial(Interaction):
    """Held to the ordinary 5% among the pairs of factors, and so left to the analyst."""

    name = "factorial interaction"
    budget = 0.05
    screened = False
    mends = ()

    def candidates(self, case: Case) -> list[Names]:
        factors = {x.name for x in case.covariates if x.levels is not None}
        pairs = [pair for pair in super().candidates(case) if set(pair) <= factors]
        small = len(case.model.index) <= _MOST_ROWS and len(pairs) <= _MOST_PAIRS and case.model.kind.has_likelihood
        return pairs if small else []

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        # A likelihood ratio is no guide while the variance is wrong.
        return (
            []
            if examiner.variance_ratio > _HARMLESS_RATIO or self.score(examiner, columns).log_p > _WORTH_A_REFIT
            else super().options(examiner, columns)
        )

    def caution(self, trial: Trial) -> str:
        return "The evidence is modest: add it if the design or the question calls for it."
