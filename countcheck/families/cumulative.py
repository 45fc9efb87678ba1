"""The cumulative link model."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Family, RowMatrix
from .links import Probability, latent_error, log_tails, predictor, probability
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

    def _edges(self, codes: Array) -> tuple[Array, Array]:
        """Of each row's level, on the scale of the latent error."""
        given = self.eta[1:-1] if self.family.scaled else self.eta[1:]
        padding = np.full_like(given[0], _PLACEHOLDER)
        thresholds = np.array(np.broadcast_arrays(padding, *given, padding))
        low, high = (self.at_level(thresholds, each) - self.eta[0] for each in (codes, codes + 1))
        return (low * self._shrink, high * self._shrink) if self.family.scaled else (low, high)

    def _between(self, low: Array, high: Array, codes: Array) -> tuple[Array, Array, Array, Array, Array]:
        """log P(level), and the density and its slope at the lower and upper edge, over P(level)."""
        first, last = codes == 0, codes == len(self.family.values) - 1
        below, above = probability(self.family.link, low), probability(self.family.link, high)
        with np.errstate(invalid="ignore", over="ignore"):
            inner = self._log_mass(below.log_p, below.log_q, above.log_p, above.log_q, high - low)
            log_mass = np.where(first, above.log_p, np.where(last, below.log_q, inner))
            return log_mass, *_density(below, log_mass, first), *_density(above, log_mass, last)

    def _log_mass(self, low_p: Array, low_q: Array, high_p: Array, high_q: Array, width: Array) -> Array:
        """Between two edges, from the logs of both tails at each."""
        if self.family.link == "logit":
            return high_p + low_q + log1mexp(-width)
        in_lower_tail = low_p < np.log(0.5)
        return np.where(in_lower_tail, high_p, low_q) + log1mexp(
            np.where(in_lower_tail, low_p - high_p, high_q - low_q)
        )

    @cached_property
    def log_probabilities(self) -> Array:
        thresholds = np.array(np.broadcast_arrays(*self.unscaled[1:]))
        log_p, log_q = log_tails(self.family.link, thresholds - self.unscaled[0])
        with np.errstate(invalid="ignore", over="ignore"):
            inner = self._log_mass(log_p[:-1], log_q[:-1], log_p[1:], log_q[1:], np.diff(thresholds, axis=0))
        return np.concatenate([log_p[:1], inner, log_q[-1:]])

    def derivatives(self, y: Array) -> Derivatives:
        """A row's likelihood has only the two edges of its level, so all is worked out in those, and then spread."""
        codes = self.codes(y)
        edges = self._edges(codes)
        log_mass, low, low_slope, high, high_slope = self._between(*edges, codes)
        bends = (low * low + low_slope, -low * high, high * high - high_slope)
        chosen = [codes == j for j in range(len(self.family.values))]

        def spread(at_low: Array, at_high: Array) -> list[Array]:
            return [-at_low - at_high, *(below * at_high + above * at_low for below, above in pairwise(chosen))]

        if not self.family.scaled:
            return Derivatives(log_mass, spread(-low, high), _spread_bends(chosen, *bends))
        shrink, last = self._shrink, len(chosen)
        # An edge is (threshold - xb) / scale, so its derivative in the log of the scale is minus itself.
        with_scale = -low - bends[0] * edges[0] - bends[1] * edges[1], high - bends[1] * edges[0] - bends[2] * edges[1]
        curvature = _spread_bends(chosen, *(each * shrink**2 for each in bends))
        curvature |= {(a, last): each for a, each in enumerate(spread(*(each * shrink for each in with_scale)))}
        curvature[last, last] = -with_scale[0] * edges[0] - with_scale[1] * edges[1]
        return Derivatives(
            log_mass, [*spread(-low * shrink, high * shrink), low * edges[0] - high * edges[1]], curvature
        )

    def first_derivatives(self, y: Array) -> Derivatives:
        codes, shrink = self.codes(y), self._shrink if self.family.scaled else 1.0
        log_mass, low, low_slope, high, high_slope = self._between(*self._edges(codes), codes)
        curvature = (np.square(low - high) + low_slope - high_slope) * shrink**2
        return Derivatives(log_mass, [(low - high) * shrink], {(0, 0): curvature})

    def unscaled_information(self) -> RowMatrix:
        edges = probability(self.family.link, np.array(np.broadcast_arrays(*self.unscaled[1:])) - self.unscaled[0])
        logs, never = self.log_probabilities, np.zeros((), dtype=bool)
        with np.errstate(invalid="ignore", over="ignore"):
            # Each threshold's density, over the probability of the level above it and of the one below.
            (over, _), (under, _) = (_density(edges, each, never) for each in (logs[1:], logs[:-1]))
        masses, none = self.probabilities, np.zeros((1, *over.shape[1:]))
        lows, highs = np.concatenate([none, over]), np.concatenate([under, none])
        return _assemble(list(zip(masses * lows * lows, -masses * lows * highs, masses * highs * highs)))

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


def _spread_bends(chosen: list[Array], low: Array, both: Array, high: Array) -> RowMatrix:
    """As `_assemble`, where each row has only the level that `chosen` marks."""
    pairs: RowMatrix = {(0, 0): low + 2 * both + high}
    with_high, with_low = -both - high, -low - both
    for j, (below, above) in enumerate(pairwise(chosen), 1):
        pairs[0, j], pairs[j, j] = below * with_high + above * with_low, below * high + above * low
        if j + 1 < len(chosen):
            pairs[j, j + 1] = above * both
    return pairs
