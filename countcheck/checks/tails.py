"""Are both tails heavier or lighter than the model's?"""

from ..diagnostics.battery.signals import Signals
from ..support.arrays import Array
from ..support.wording import fixed
from .advice import shape_advice
from .base import Effect, Evidence, PooledCheck, Probe


def fourth_hermite(signals: Signals) -> Array:
    return signals.functional.hermite[3]


class Tails(PooledCheck):
    name = "tails"
    share = 0.03
    serious = 0.5
    rank = 100
    symptoms = ("distribution", "smooth test")
    concerns_variance = True
    chart = "qq"
    signal = fourth_hermite

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        _, excess = evidence.shape(evidence.weights(probe))
        advice = (
            f"The tails are {'heavier' if excess > 0 else 'lighter'} than the model's. {shape_advice(evidence.model)}"
        )
        text = f"residual excess kurtosis {fixed(excess, 2)}, against 0"
        return Effect(text, excess, abs(excess) >= self.serious, advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return f"extreme values are {'commoner' if effect.size > 0 else 'rarer'} than the model allows"
