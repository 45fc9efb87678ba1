"""Does the variance change along a covariate in a way that the model misses?"""

import numpy as np

from ..diagnostics.battery.signals import Signals, squared_residual
from ..diagnostics.variables import FITTED, Variable
from ..support.arrays import Array
from ..support.wording import number
from .advice import spread_advice
from .base import MOST_LEVELS, Check, Effect, Evidence, Probe, Setting, Topic, sum_along


def _overall_spread(signals: Signals) -> Array:
    """Where all rows vary too much, so do the differences between them."""
    mean_square = 1 + signals[squared_residual] @ signals.weights / signals.weights.sum()
    return np.maximum(mean_square, 1)[:, None]


class Spread(Check):
    name = "spread"
    topic = Topic.SPREAD
    share = 0.06
    serious = 1.5
    rank = 60
    symptoms = ("spread", "outliers", "tails", "distribution", "smooth test")
    concerns_variance = True
    chart = "worm"

    def applies(self, setting: Setting) -> bool:
        return not setting.binary

    def along(self, setting: Setting, subject: Variable, share: float) -> list[Probe]:
        return [Probe(self, subject.name, share, sum_along(squared_residual, subject, _overall_spread), subject)]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        subject, weights = probe.subject, evidence.model.weights
        assert subject is not None
        groups = subject.groups(3 if subject.levels is None else MOST_LEVELS)
        ratios = np.bincount(groups.codes, weights * evidence.squared_pearson) / np.bincount(groups.codes, weights)
        ratios = ratios / np.average(evidence.squared_pearson, weights=weights)
        low, high = int(np.argmin(ratios.round(7))), int(np.argmax(ratios.round(7)))
        size = float(ratios[high] / max(ratios[low], 1e-9))
        text = (
            f"variance {number(ratios[high], 2)} times its overall level {subject.where(groups.labels[high])}, "
            f"and {number(ratios[low], 2)} times where it is {groups.labels[low]}"
        )
        return Effect(text, size, size >= self.serious, spread_advice(evidence.model), vague=subject.name == FITTED)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return f"the spread changes with {'the ' * effect.vague}{probe.variable}"

    def urgency(self, effect: Effect) -> float:
        # A covariate says more than the fitted values do.
        return 0.0 if effect.vague else effect.size
