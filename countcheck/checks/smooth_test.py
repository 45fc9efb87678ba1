"""Does the smooth test object? It is part of the verdict, so that the two tell one story."""

import numpy as np

from ..diagnostics.battery.joint_p_values import surprise
from ..diagnostics.battery.signals import Signals
from ..diagnostics.battery.statistics import Summed
from ..diagnostics.smooth.mixed import standardised_components
from ..diagnostics.smooth.polynomials import bare_polynomials, polynomial_values
from ..models.abilities import Probabilities
from ..support.arrays import Array
from ..support.wording import fixed
from .advice import shape_advice
from .base import Check, Effect, Evidence, Probe, Setting

_ORDER = 4
_FEWEST_FOR_THE_LIMIT = 20  # observations behind a component; with fewer, rare counts raised up to 44% false alarms


def polynomial_signals(signals: Signals) -> Array:
    """Each row's first orthonormal polynomials, shaped (order, replicates, rows)."""
    values = polynomial_values(bare_polynomials(signals.distribution, _ORDER), signals.y)
    return np.nan_to_num(np.array(np.broadcast_arrays(*values)), posinf=0, neginf=0)


class SmoothSums(Summed):
    width = _ORDER
    skewed = True

    def values(self, signals: Signals) -> Array:
        return (signals[polynomial_signals] @ signals.weights).T / np.sqrt(signals.weights.sum())

    def summands(self, signals: Signals, rows: Array | slice) -> Array:
        return signals[polynomial_signals][:, 0].T / np.sqrt(signals.weights.sum())

    def near_normal(self, y: Array, weights: Array) -> int:
        # The polynomial of order k rests on the observations that have none of the k commonest values.
        sizes = np.sort(np.bincount(np.unique(y, return_inverse=True)[1], weights))[::-1]
        return int(np.sum(sizes.sum() - np.cumsum(sizes[:_ORDER]) >= _FEWEST_FOR_THE_LIMIT))

    def surprise(self, pool: Array, n_obs: float) -> Array:
        # The sum of squares has a very long tail, which must not outshout the other checks.
        return surprise(np.log1p(standardised_components(pool, _ORDER, np.inf).total))

    def reported(self, own: Array, n_obs: float) -> float:
        return float(own @ own)


class SmoothTest(Check):
    name = "smooth test"
    share = 0.08
    serious = 0.25  # as for the skewness, in which the others are counted
    rank = 115
    concerns_variance = True
    symptoms = ("distribution",)
    chart = "qq"

    def applies(self, setting: Setting) -> bool:
        return not setting.binary and setting.model.can(Probabilities)

    def overall(self, setting: Setting) -> list[Probe]:
        return [Probe(self, "", self.share, SmoothSums())]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        skew, kurtosis = evidence.shape(evidence.model.weights)
        text = f"four moments taken together, with skewness {fixed(skew, 2)} and excess kurtosis {fixed(kurtosis, 2)}"
        size = float(max(abs(skew), abs(kurtosis) / 2))
        return Effect(text, size, size >= self.serious, shape_advice(evidence.model))

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return "the response is not distributed as the model says"
