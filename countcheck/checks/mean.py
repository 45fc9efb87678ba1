"""Is the level right? Estimation sees to that overall, but not in each group."""

import numpy as np

from ..diagnostics.battery.signals import residual, score
from ..diagnostics.battery.statistics import SignalSum
from .base import BIASED, Effect, Evidence, Judged, PooledCheck, Probe, Setting, Topic

# A level that is off by this many SDs makes unrelated residuals correlate by 0.2.
_FAR_OFF = 0.5
_WITHIN_CHANCE = 2.5  # standard errors of a variance ratio, which chance exceeds one time in a hundred
_SHARE_LEFT = 0.1  # of the overdispersion, for the level to account for it


class Mean(PooledCheck):
    name = "mean"
    topic = Topic.MEAN
    share = 0.32
    serious = 0.1
    rank = 110
    consequence = BIASED
    symptoms = ("distribution",)
    for_predictions = "Recalibrate the level, or check the exposure."
    signal = residual

    def applies(self, setting: Setting) -> bool:
        return True

    def overall(self, setting: Setting) -> list[Probe]:
        # The score, unlike the residual, does not react to a wrong variance.
        return [Probe(self, "", self.share, SignalSum(score))] if setting.model.given else []

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        if not evidence.model.given or cause.probe.level is not None:
            return super().explains(evidence, cause, other)
        if other.check.understates_errors:
            # Residuals that all lie to one side resemble each other anyway.
            return abs(cause.effect.size) > _FAR_OFF
        if other.check.name == "dispersion":
            left, by_chance = (
                _variance_at_the_right_level(evidence),
                1 + _WITHIN_CHANCE * np.sqrt(2 / evidence.model.n_obs),
            )
            limit = max(other.check.serious, by_chance)
            return bool(1 / limit < left < max(limit, _SHARE_LEFT * other.effect.size))
        return other.check.name in ("zeros", "skewness", "tails", "smooth test", "distribution")

    def last_resort(self, setting: Setting) -> list[Probe]:
        # With two outcomes and no terms, the overall level is all there is to test.
        return super().overall(setting)

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        model, chosen = evidence.model, evidence.weights(probe)
        weights = chosen * model.source.precisions
        gap = np.average(evidence.y - evidence.mean, weights=weights)
        shift = gap / np.sqrt(np.average(evidence.variance, weights=weights))
        advice = "The level is off here: add a term for it, or check the offset and the family."
        # Rare counts and amounts can be off by half, and yet by a small part of their SD.
        share = abs(gap) / max(np.average(evidence.mean, weights=weights), 1e-300)
        is_small = np.average(evidence.mean) < 1 if model.kind.support.countable else model.link == "log"
        rare = model.given and is_small and evidence.y.min() >= 0
        return Effect(
            evidence.compared_means(chosen),
            shift,
            abs(shift) >= self.serious or bool(rare and share >= self.serious),
            advice,
        )

    def plainly(self, probe: Probe, effect: Effect) -> str:
        where = probe.variable and f" where {probe.variable}"
        return f"the model predicts too {'little' if effect.size > 0 else 'much'}{where}"


def _variance_at_the_right_level(evidence: Evidence) -> float:
    """The variance ratio that would be left if the predictions had the right overall level."""
    if evidence.model.kind.response != "count" or evidence.mean.min() < 0:
        gaps = evidence.y - evidence.mean
        return float(np.mean((gaps - gaps.mean()) ** 2 / evidence.variance))
    factor = max(evidence.y.sum() / evidence.mean.sum(), 1e-9)
    # Variance beyond the Poisson's grows with the square of the level.
    excess = np.maximum(evidence.variance - evidence.mean, 0)
    variance = factor * (evidence.variance - excess) + factor**2 * excess
    return float(np.mean((evidence.y - factor * evidence.mean) ** 2 / variance))
