"""Is the variance what the model allows?"""

import numpy as np

from ..diagnostics.battery.signals import Signals
from ..diagnostics.battery.statistics import SignalSum
from ..support.arrays import Array
from ..support.wording import number
from .advice import less_variance_advice, more_variance_advice
from .base import Effect, Evidence, Judged, PooledCheck, Probe, Setting, Topic

# A variance ratio this close to 1 reads as 1.0, so the finding must be worded otherwise.
_RIGHT_ON_AVERAGE = 0.015
# Between these, two digits would not show on which side of `serious` a ratio lies.
_NEEDS_A_THIRD_DIGIT = (0.95, 1.25)


def excess_square(signals: Signals) -> Array:
    """The second orthogonal polynomial, with rows of tiny variance weighted down: their rare events would dominate."""
    distribution = signals.distribution
    _, _, variance, third = distribution.central_moments(3)
    gap = signals.y - distribution.mean
    square = gap * (gap - third / np.maximum(variance, 1e-300)) - variance
    return square / (variance + distribution.variance_of_an_event)


class Dispersion(PooledCheck):
    name = "dispersion"
    topic = Topic.SPREAD
    share = 0.36
    share_for_ratings = 0.03  # thresholds match the overall spread, which leaves too little to see
    serious = 1.1
    rank = 10
    symptoms = ("zeros", "spread", "outliers", "skewness", "tails", "distribution", "smooth test", "group spread")
    concerns_variance = True
    for_predictions = (
        "Intervals from these predictions have the wrong width: give a family with a dispersion, or look for a "
        "missing column."
    )
    signal = excess_square

    def overall(self, setting: Setting) -> list[Probe]:
        share = self.share_for_ratings if setting.model.kind.threshold_sign and not setting.model.given else self.share
        return [Probe(self, "", share, SignalSum(excess_square))]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        ratio = float(np.average(evidence.squared_pearson, weights=evidence.weights(probe)))
        model, shown = (
            evidence.model,
            number(ratio, 3 if _NEEDS_A_THIRD_DIGIT[0] < ratio < _NEEDS_A_THIRD_DIGIT[1] else 2),
        )
        text, large = f"variance {shown} times what the model allows", not 1 / self.serious < ratio < self.serious
        advice = more_variance_advice(model) if ratio > 1 else less_variance_advice(model)
        # The statistic weighs rows otherwise than the ratio does, and can object where that is near 1.
        uneven = abs(ratio - 1) < _RIGHT_ON_AVERAGE
        found = "the variance is right on average, but not in all rows" if uneven else ""
        on_errors = (
            ""
            if "dispersion" in model.kind.parts or model.kind.threshold_sign
            else f"Standard errors are too {'small' if ratio > 1 else 'large'}."
        )
        return Effect(text, ratio, large, advice, text_if_found=found, vague=uneven, on_errors=on_errors)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        if effect.vague:
            return "some rows vary more than the model allows, and others less"
        return f"the response varies {'more' if effect.size > 1 else 'less'} than the model allows"

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        if cause.effect.vague:
            return False
        if other.check is self:
            return cause.probe.level is None and (cause.effect.size > 1) == (other.effect.size > 1)
        # Extra spread sets off some changes of spread, but not one that leaves a part of the rows with none.
        return super().explains(evidence, cause, other) and not (
            other.check.name == "spread" and "dispersion" in evidence.model.kind.parts
        )
