"""The cumulative link model."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Family, RowMatrix
from .links import Probability, latent_error, predictor, probability
from .ordinal import OrdinalDistribution
from .special import log1mexp

# Stands in for the infinite thresholds at either end; their terms are then masked.
_PLACEHOLDER = 0.0


class Cumulative(OrdinalDistribution):
    """link(P(Y <= j)) = a_j - xb."""

    name = "cumulative"
    label = "cumulative link"
    links = ("logit", "probit", "cloglog")
    threshold_sign = -1

    @classmethod
    def thresholds_for(cls, family: Family, shares: Array) -> Array:
        return predictor(family.link, np.cumsum(shares)[:-1])

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {
            "mean": f"{family.link} P(Y ≤ j) = threshold − xb: a positive coefficient favours higher {response}.",
            "threshold": "The boundaries between neighbouring levels on the latent scale.",
            **(
                {"dispersion": "Log of the scale of the latent error: higher puts more rows at both ends."}
                if family.scaled
                else {}
            ),
        }

    @property
    def crossed(self) -> Array:
        """Where a threshold is not above the one before it, shaped (boundaries - 1, replicates, rows)."""
        return np.diff(np.array(np.broadcast_arrays(*self.unscaled[1:])), axis=0) <= 0

    @property
    def is_proper(self) -> Array:
        return np.asarray(~self.crossed.any(axis=(0, 2)))

    def _level(self, codes: Array) -> tuple[Array, Array, Array, Array, Array]:
        """log P(level), and the density and its slope at the lower and upper boundary, over P(level)."""
        padding = np.full_like(self.unscaled[1], _PLACEHOLDER)
        thresholds = np.array(np.broadcast_arrays(padding, *self.unscaled[1:], padding))
        first, last = codes == 0, codes == len(self.unscaled) - 1
        low = probability(self.family.link, self.at_level(thresholds, codes) - self.unscaled[0])
        high = probability(self.family.link, self.at_level(thresholds, codes + 1) - self.unscaled[0])
        with np.errstate(invalid="ignore", over="ignore"):
            inner = np.where(
                low.log_p < -0.7,
                high.log_p + log1mexp(low.log_p - high.log_p),
                low.log_q + log1mexp(high.log_q - low.log_q),
            )
            log_mass = np.where(first, high.log_p, np.where(last, low.log_q, inner))
            return log_mass, *_density(low, log_mass, first), *_density(high, log_mass, last)

    def _each_level(self) -> list[tuple[Array, Array, Array, Array, Array]]:
        return [self._level(np.full((1, 1), j)) for j in range(len(self.unscaled))]

    @cached_property
    def log_probabilities(self) -> Array:
        return np.array([level[0] for level in self._each_level()])

    def unscaled_derivatives(self, y: Array) -> Derivatives:
        codes = self.codes(y)
        log_mass, low, low_slope, high, high_slope = self._level(codes)
        chosen = [codes == j for j in range(len(self.unscaled))]
        scores = [low - high, *(chosen[j] * high - chosen[j + 1] * low for j in range(len(chosen) - 1))]
        bends = (low * low + low_slope, -low * high, high * high - high_slope)
        return Derivatives(log_mass, scores, _assemble([tuple(each * bend for bend in bends) for each in chosen]))

    def first_derivatives(self, y: Array) -> Derivatives:
        if self.family.scaled:
            return self.derivatives(y)
        log_mass, low, low_slope, high, high_slope = self._level(self.codes(y))
        return Derivatives(log_mass, [low - high], {(0, 0): np.square(low - high) + low_slope - high_slope})

    def unscaled_information(self) -> RowMatrix:
        levels = [(np.exp(log_mass), low, high) for log_mass, low, _, high, _ in self._each_level()]
        return _assemble([(mass * low * low, -mass * low * high, mass * high * high) for mass, low, high in levels])

    def latent(self, log_lower: Array, log_upper: Array) -> Array:
        return latent_error(self.family.link, log_lower, log_upper)


def _density(edge: Probability, log_mass: Array, absent: Array) -> tuple[Array, Array]:
    lower = edge.log_p < edge.log_q
    slope = np.where(lower, edge.d_log_p, edge.d_log_q)
    tail = np.exp(np.where(absent, -np.inf, np.minimum(edge.log_p, edge.log_q) - log_mass)) * np.where(lower, 1, -1)
    return tail * slope, tail * (slope * slope + np.where(lower, edge.d2_log_p, edge.d2_log_q))


def _assemble(levels: list[tuple[Array, ...]]) -> RowMatrix:
    """Pairs of predictors, from each level's (low, low), (low, high) and (high, high) entries."""
    pairs: RowMatrix = {(0, 0): np.sum([low + 2 * both + high for low, both, high in levels], axis=0)}
    for j in range(1, len(levels)):
        beneath, over = levels[j - 1], levels[j]
        pairs[0, j] = -(beneath[1] + beneath[2] + over[0] + over[1])
        pairs[j, j] = beneath[2] + over[0]
        if j + 1 < len(levels):
            pairs[j, j + 1] = over[1]
    return pairs
