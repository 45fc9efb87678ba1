"""Count distributions that cannot be zero."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Family, Interval, RowMatrix
from .counts import CountDistribution
from .special import log1mexp, shifted_moments
from .support import POSITIVE_COUNTS


class Truncated(CountDistribution):
    """The base distribution, given that it is positive."""

    base_kind: ClassVar[type[CountDistribution]]
    support = POSITIVE_COUNTS

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        return cls.base_kind.starts(family, y, mean, weights, trials)

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        mean = (
            f"Log of the mean that {response} would have if zeros were seen: a positive coefficient raises the count."
        )
        return {**cls.base_kind.meaning(family, response, levels), "mean": mean}

    @cached_property
    def base(self) -> CountDistribution:
        return self.base_kind(self.family, self.eta)

    @cached_property
    def base_at_zero(self) -> Derivatives:
        return self.base.derivatives(np.zeros((len(self.eta[0]), 1)))

    @cached_property
    def log_positive(self) -> Array:
        """The base's log probability of a positive count."""
        return log1mexp(np.minimum(self.base_at_zero.kernel, -1e-150))

    @cached_property
    def _zero_odds(self) -> Array:
        return np.exp(self.base_at_zero.kernel - self.log_positive)

    @cached_property
    def mean(self) -> Array:
        return np.exp(self.eta[0] - self.log_positive)

    def central_moments(self, order: int) -> list[Any]:
        return rescaled_moments(self.base, np.exp(-self.log_positive), order)

    def natural_parameters(self) -> dict[str, Array]:
        return self.base.natural_parameters()

    def derivatives(self, y: Array) -> Derivatives:
        return self._given_positive(self.base.derivatives(y))

    def first_derivatives(self, y: Array) -> Derivatives:
        return self._given_positive(self.base.first_derivatives(y))

    def _given_positive(self, base: Derivatives) -> Derivatives:
        at_zero, odds = self.base_at_zero, self._zero_odds
        pull = [odds * score for score in at_zero.scores[: len(base.scores)]]
        curvature = {
            (a, b): value + odds * at_zero.curvature[a, b] - pull[a] * (at_zero.scores[b] + pull[b])
            for (a, b), value in base.curvature.items()
        }
        scores = [score + extra for score, extra in zip(base.scores, pull)]
        return Derivatives(base.kernel - self.log_positive, scores, curvature)

    def logpmf(self, y: Array) -> Array:
        return np.where(y > 0, super().logpmf(y), -np.inf)

    def information(self) -> RowMatrix:
        scores, share = self.base_at_zero.scores, np.exp(-self.log_positive)
        pairs = self.base.information()
        return {(a, b): share * (value - self._zero_odds * scores[a] * scores[b]) for (a, b), value in pairs.items()}

    def interval(self, y: Array) -> Interval:
        base = self.base.interval(y)
        mass, above = base.mass - self.log_positive, base.above - self.log_positive
        from_here = np.logaddexp(mass, above)
        with np.errstate(invalid="ignore"):
            direct = base.below + log1mexp(self.base_at_zero.kernel - base.below) - self.log_positive
        below = np.where(y <= 1, -np.inf, np.where(from_here < -0.7, log1mexp(from_here), direct))
        return Interval(below, np.where(y == 0, -np.inf, mass), np.where(y == 0, 0.0, above))

    def saturated(self, y: Array) -> Array:
        positive = np.maximum(y, 2)
        return np.where(y > 1, self.highest_logpmf(positive, np.log(positive)), 0.0)


def rescaled_moments(base: CountDistribution, share: Array, order: int) -> list[Any]:
    """The central moments once the base is scaled by `share`, and the remainder is put on zero."""
    mean = share * base.mean
    about_mean = shifted_moments(base.central_moments(order), base.mean - mean)
    moments: list[Any] = [1.0, 0.0]
    at_zero = (share - 1) * mean
    for k in range(2, order + 1):
        at_zero = at_zero * -mean
        moments.append(share * about_mean[k] + at_zero)
    return moments[: order + 1]
