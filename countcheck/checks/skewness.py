"""Is one tail longer than the model allows?"""

from ..diagnostics.battery.signals import Signals
from ..support.arrays import Array
from ..support.wording import fixed
from .advice import shape_advice
from .base import Effect, Evidence, PooledCheck, Probe


def third_hermite(signals: Signals) -> Array:
    return signals.functional.hermite[2]


class Skewness(PooledCheck):
    name = "skewness"
    share = 0.03
    serious = 0.25
    rank = 90
    symptoms = ("tails", "distribution", "smooth test")
    concerns_variance = True
    chart = "qq"
    signal = third_hermite

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        skew, _ = evidence.shape(evidence.weights(probe))
        advice = (
            f"The {'upper' if skew > 0 else 'lower'} tail is longer than the model allows. "
            f"{shape_advice(evidence.model)}"
        )
        return Effect(f"residual skewness {fixed(skew, 2)}, against 0", skew, abs(skew) >= self.serious, advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return f"there are more very {'high' if effect.size > 0 else 'low'} values than the model allows"
