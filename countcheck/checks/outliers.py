"""Is any row further out than the model allows in so many rows?"""

import numpy as np
from scipy import special

from ..diagnostics.battery.signals import Signals
from ..diagnostics.battery.statistics import Statistic
from ..diagnostics.residuals.functional import observed, outlying_rows
from ..families.links import normal_quantile
from ..support.arrays import Array
from ..support.randomness import generator
from ..support.wording import counted
from .base import Check, Effect, Evidence, Judged, Probe, Setting, Topic

# Up to so many rows, or this share of all, are a few wild values and no long tail.
_FEW_ROWS, _FEW_AS_A_SHARE = 3, 0.002
# They account for overdispersion if the others show a harmless excess, or this share of the whole.
_HARMLESS_EXCESS, _SHARE_LEFT = 0.1, 0.15


class SmallestTail(Statistic):
    """Minus the log of the smallest tail probability."""

    def values(self, signals: Signals) -> Array:
        return -signals.evaluate(lambda given: given.functional.log_tail).min(axis=1, keepdims=True)

    def limit_draws(self, count: int, n_obs: float, seed: int) -> Array:
        # The smallest of n one-sided tail probabilities; discreteness only makes this conservative.
        uniform = (generator(seed, "extremes").permutation(count) + 0.5) / count
        return -np.log(-special.expm1(np.log(uniform) / n_obs) / 2)


class Outliers(Check):
    name = "outliers"
    topic = Topic.OUTLIERS
    share = 0.03
    serious = 0.001  # of the rows
    serious_distance = 8.0
    rank = 80
    consequence = "They may sway its estimates."
    symptoms = ("skewness", "tails", "smooth test", "distribution")
    for_predictions = "Check those rows for errors; many of them point to the wrong family."
    chart = "qq"

    def applies(self, setting: Setting) -> bool:
        # For yes/no outcomes in groups it only mirrors the estimates.
        return not (setting.binary and setting.factors)

    def overall(self, setting: Setting) -> list[Probe]:
        return [Probe(self, "", self.share, SmallestTail())]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        model, rows = evidence.model, outlying_rows(evidence.model)
        count = model.weights[rows].sum()
        furthest = float(-normal_quantile(observed(model).log_tail.min(), np.zeros(())))
        text = f"{counted(count, 'outlying row') if count else 'no clear outlier'}, the furthest {furthest:.1f} SD out"
        large = count >= self.serious * model.n_obs or furthest > self.serious_distance
        advice = "Check those rows for errors; many of them point to the wrong family."
        return Effect(text, furthest, large, advice, rows)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return "some rows lie far from what the model predicts"

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        rows, weights = cause.effect.rows, evidence.model.weights.copy()
        if (
            other.check.name in ("dispersion", "spread")
            and rows is not None
            and len(rows) <= max(_FEW_ROWS, _FEW_AS_A_SHARE * len(weights))
        ):
            weights[rows] = 0
            excess, rest = (
                np.average(evidence.squared_pearson, weights=each) - 1 for each in (evidence.model.weights, weights)
            )
            return bool(rest < max(_HARMLESS_EXCESS, _SHARE_LEFT * excess) and rest < excess / 2)
        return super().explains(evidence, cause, other)
