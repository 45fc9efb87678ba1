"""Is the level right? Estimation sees to that overall, but not in each group."""

import numpy as np

from ..diagnostics.battery.signals import residual
from .base import Effect, Evidence, PooledCheck, Probe, Setting


class Mean(PooledCheck):
    name = "mean"
    share = 0.32
    serious = 0.1
    rank = 110
    symptoms = ("distribution",)
    signal = residual

    def applies(self, setting: Setting) -> bool:
        return True

    def overall(self, setting: Setting) -> list[Probe]:
        return []

    def last_resort(self, setting: Setting) -> list[Probe]:
        # With two outcomes and no terms, the overall level is all there is to test.
        return super().overall(setting)

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        weights = evidence.weights(probe)
        gap = np.average(evidence.y - evidence.mean, weights=weights)
        shift = gap / np.sqrt(np.average(evidence.variance, weights=weights))
        advice = "The level is off here: add a term for it, or check the offset and the family."
        return Effect(evidence.compared_means(weights), shift, abs(shift) >= self.serious, advice)
