"""Do the group effects of a mixed model look normal, or does one group stand apart?"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ..data.encoding import INTERCEPT
from ..diagnostics.battery.joint_p_values import two_sided_surprise
from ..diagnostics.battery.signals import AveragedSignals, Signals
from ..diagnostics.battery.statistics import Statistic
from ..models.grouping import GroupFactor
from ..models.mixed.posterior import Posterior
from ..support.arrays import Array
from ..support.wording import fixed
from .base import Check, Effect, Evidence, Probe, Setting, Topic

# Of the share: for the largest effect, the skewness and the tails. One odd group is the commonest fault.
_PARTS = ((0, 0.45), (3, 0.3), (4, 0.25))
_ONE_TAIL = 0.025  # for all groups together, so that one in 20 true models names a group
_SYMMETRIC_ENOUGH = 1.0  # the skewness of the other groups, beyond which the furthest is only the end of a tail

_FEWEST_GROUPS = 5  # for a skewness to mean anything
# Where the data explain less of an effect's variance, its estimate shows the response's shape and not its own.
_WELL_KNOWN = 0.45


def standardised_effects(posterior: Posterior, factor: GroupFactor) -> tuple[Array, Array]:
    """Each group's effects over the SD that they have under the model, and how well the data determine each."""
    means, given, before = posterior.of_factor(factor, posterior.mean_effects, posterior.informed)
    explained = np.maximum(before - given, 1e-12 * before + 1e-300)
    return means / np.sqrt(explained), explained / (before + 1e-300)


@dataclass(frozen=True, eq=False)
class EffectShape(Statistic):
    """One column of a factor's effects: the score for skewness (order 3) or for heavy tails (4), or the largest (0)."""

    factor: int
    column: int
    order: int

    def standardised(self, signals: Signals) -> tuple[Array, Array]:
        assert isinstance(signals, AveragedSignals)
        z, known = standardised_effects(signals.posterior, signals.posterior.grouping.factors[self.factor])
        return z[..., self.column], known[..., self.column]

    def values(self, signals: Signals) -> Array:
        z, known = self.standardised(signals)
        if not self.order:
            return np.abs(z).max(axis=1, keepdims=True)
        weights = (known / known.max(axis=1, keepdims=True)) ** (self.order / 2)
        total = (weights * special.eval_hermitenorm(self.order, z)).sum(axis=1)
        return (total / np.sqrt(math.factorial(self.order) * np.square(weights).sum(axis=1)))[:, None]

    def surprise(self, pool: Array, n_obs: float) -> Array:
        return two_sided_surprise(pool[:, 0]) if self.order else super().surprise(pool, n_obs)


class GroupEffects(Check):
    name = "group effects"
    topic = Topic.GROUPS
    share = 0.04
    serious = 3.5  # SDs, for one group
    serious_skewness, serious_kurtosis = 0.75, 1.0
    rank = 55
    consequence = "A few groups may sway its estimates."
    preposition = "of"
    chart = "group_effects"

    def between(self, setting: Setting) -> list[Probe]:
        fit = setting.model.mixed
        if fit is None:
            return []
        columns = [
            (f, j, factor.name if name == INTERCEPT else f"{name} by {factor.name}")
            for f, factor in enumerate(fit.grouping.factors)
            if factor in setting.factors
            for j, (name, known) in enumerate(zip(factor.columns, standardised_effects(fit.posterior, factor)[1][0].T))
            if (known >= _WELL_KNOWN).sum() >= _FEWEST_GROUPS
        ]
        return [
            Probe(self, title, self.share * part / len(columns), EffectShape(f, j, order))
            for f, j, title in columns
            for order, part in _PARTS
        ]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        assert isinstance(probe.statistic, EffectShape) and isinstance(evidence.signals, AveragedSignals)
        factor = evidence.signals.posterior.grouping.factors[probe.statistic.factor]
        z = probe.statistic.standardised(evidence.signals)[0][0]
        worst = int(np.argmax(np.abs(z).round(7)))
        # An outlying group inflates the SD and so hides itself: measure it against the others.
        others = np.delete(z, worst)
        distance, skew, kurtosis = (z[worst] - others.mean()) / others.std(ddof=1), stats.skew(z), stats.kurtosis(z)
        alone = (
            abs(distance) > -special.stdtrit(len(others) - 1, _ONE_TAIL / len(z))
            and abs(stats.skew(others)) < _SYMMETRIC_ENOUGH
        )
        if alone:
            side = "above" if distance > 0 else "below"
            text = f"the group {factor.labels[worst]} lies {abs(distance):.1f} SD {side} the others"
            advice = "Check that group's data, and see whether the conclusions hold without it."
            return Effect(text, float(abs(distance)), abs(distance) >= self.serious, advice)
        text = f"the effects have skewness {fixed(skew, 2)} and excess kurtosis {fixed(kurtosis, 2)}, against 0"
        large = abs(skew) >= self.serious_skewness or abs(kurtosis) >= self.serious_kurtosis
        advice = "They are not normal. Look for a missing covariate that describes whole groups."
        return Effect(text, float(abs(distance)), bool(large), advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return f"the effects of {probe.variable} are not spread as the model assumes"
