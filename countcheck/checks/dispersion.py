"""Is the variance what the model allows?"""

import numpy as np

from ..diagnostics.battery.signals import Signals
from ..diagnostics.battery.statistics import SignalSum
from ..support.arrays import Array
from ..support.wording import number
from .base import Effect, Evidence, PooledCheck, Probe, Setting


def excess_square(signals: Signals) -> Array:
    """The second orthogonal polynomial, with rows of tiny variance weighted down: their rare events would dominate."""
    distribution = signals.distribution
    _, _, variance, third = distribution.central_moments(3)
    gap = signals.y - distribution.mean
    square = gap * (gap - third / np.maximum(variance, 1e-300)) - variance
    return square / (variance + distribution.discrete)


class Dispersion(PooledCheck):
    name = "dispersion"
    share = 0.36
    share_for_ratings = 0.03  # thresholds match the overall spread, which leaves too little to see
    serious = 1.1
    rank = 10
    symptoms = ("zeros", "spread", "outliers", "skewness", "tails", "distribution")
    signal = excess_square

    def overall(self, setting: Setting) -> list[Probe]:
        share = self.share_for_ratings if setting.model.kind.threshold_sign else self.share
        return [Probe(self, "", share, SignalSum(excess_square))]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        ratio = float(np.average(evidence.squared_pearson, weights=evidence.weights(probe)))
        advice = "Standard errors are too large; a family that allows less variance would sharpen them."
        if ratio > 1:
            advice = "Standard errors are too small. Look for a missing covariate, then a family with more spread."
        shown = number(ratio, 3 if 0.95 < ratio < 1.25 else 2)
        large = not 1 / self.serious < ratio < self.serious
        return Effect(f"variance {shown} times what the model allows", ratio, large, advice)
