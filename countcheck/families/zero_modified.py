"""Count distributions whose probability of zero is modelled apart. The last predictor is that part."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Family, Interval, Parameter, RowMatrix
from .counts import CountDistribution
from .links import Probability, predictor, probability
from .special import log_one_plus
from .truncated import Truncated, rescaled_moments


class ZeroModified(CountDistribution):
    """The base distribution scaled by `base_share`, with the remainder put on zero."""

    base_kind: ClassVar[type[CountDistribution]]
    given_as: ClassVar[dict[str, Parameter]] = {"zero": Parameter("zero", special.logit, highest=1.0)}

    @cached_property
    def base(self) -> CountDistribution:
        return self.base_kind(self.family, self.eta[:-1])

    @cached_property
    def zero(self) -> Probability:
        return probability(self.family.zero_link, self.eta[-1], self.family.zero_shape)

    @cached_property
    def base_share(self) -> Array:
        raise NotImplementedError

    @cached_property
    def mean(self) -> Array:
        return self.base_share * self.base.mean

    def central_moments(self, order: int) -> list[Any]:
        return rescaled_moments(self.base, self.base_share, order)

    def saturated(self, y: Array) -> Array:
        return self.base.saturated(y)

    def natural_parameters(self) -> dict[str, Array]:
        return {**self.base.natural_parameters(), "zero probability": np.exp(self.zero.log_p)}


class ZeroInflated(ZeroModified):
    """With probability p a structural zero, otherwise a draw from the base."""

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        zeros = float(np.average(y == 0, weights=weights))
        base = cls.base_kind.starts(family, y, mean, weights, trials)[0]
        # Zeros can be explained by inflation or by spread, and each explanation can be a local maximum.
        inflated = [*(value - 1 for value in base), predictor(family.zero_link, np.clip(0.7 * zeros, 0.02, 0.9))]
        spread = [*base, predictor(family.zero_link, np.clip(0.1 * zeros, 0.005, 0.9))]
        return [inflated, spread]  # type: ignore[list-item]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {
            **cls.base_kind.meaning(family, response, levels),
            "mean": f"Log of the mean of {response} among rows that are not structural zeros.",
            "zero": f"{family.zero_link.capitalize()} of the probability of a structural (extra) zero.",
        }

    @cached_property
    def base_share(self) -> Array:
        return np.exp(self.zero.log_q)

    @cached_property
    def base_at_zero(self) -> Derivatives:
        return self.base.derivatives(np.zeros((len(self.eta[0]), 1)))

    def _mixed(self, base: Derivatives, is_zero: Any) -> tuple[Array, Array, Array]:
        """The kernel, and the posterior probabilities of the base and of a structural zero."""
        from_base = self.zero.log_q + base.kernel
        log_odds = self.zero.log_p - from_base
        odds = np.exp(np.minimum(log_odds, 600)) * is_zero
        kernel = from_base + log_one_plus(odds)
        if (log_odds > 600).any():
            kernel += np.maximum(log_odds - 600, 0) * is_zero
        posterior = 1 / (1 + odds)
        return kernel, posterior, odds * posterior

    def derivatives(self, y: Array) -> Derivatives:
        base, zero, last = self.base.derivatives(y), self.zero, len(self.eta) - 1
        kernel, posterior, structural = self._mixed(base, y == 0)
        scores = [posterior * score for score in base.scores]
        doubt = [structural * score for score in scores]
        contrast = zero.d_log_p - zero.d_log_q
        curvature = {(a, b): posterior * value - doubt[a] * base.scores[b] for (a, b), value in base.curvature.items()}
        curvature |= {(a, last): doubt[a] * contrast for a in range(last)}
        curvature[last, last] = -zero.d2_log_q - structural * (zero.d2_log_p - zero.d2_log_q + posterior * contrast**2)
        return Derivatives(kernel, [*scores, zero.d_log_q + structural * contrast], curvature)

    def information(self) -> RowMatrix:
        base, zero, last = self.base_at_zero, self.zero, len(self.eta) - 1
        log_zero, posterior, structural = self._mixed(base, True)
        contrast = zero.d_log_p - zero.d_log_q
        doubt = [np.exp(log_zero) * posterior * structural * score for score in base.scores]
        pairs = {
            (a, b): self.base_share * value - doubt[a] * base.scores[b]
            for (a, b), value in self.base.information().items()
        }
        pairs |= {(a, last): doubt[a] * contrast for a in range(last)}
        score_at_zero = zero.d_log_q + structural * contrast
        pairs[last, last] = np.exp(log_zero) * score_at_zero**2 - np.expm1(log_zero) * zero.d_log_q**2
        return pairs

    def interval(self, y: Array) -> Interval:
        base, log_p, log_q = self.base.interval(y), self.zero.log_p, self.zero.log_q
        return Interval(
            np.where(y == 0, -np.inf, np.logaddexp(log_p, log_q + base.below)),
            np.where(y == 0, np.logaddexp(log_p, log_q + base.mass), log_q + base.mass),
            log_q + base.above,
        )

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return self.base.sample(rng, shape) * (rng.random(shape) < self.base_share)


class Hurdle(ZeroModified):
    """With probability p a zero, otherwise a draw from the base, given that it is positive."""

    positive_kind: ClassVar[type[Truncated]]

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        zeros = np.clip(np.average(y == 0, weights=weights), 0.001, 0.999)
        base = cls.base_kind.starts(family, y, mean, weights, trials)[0]
        return [[*base, float(predictor(family.zero_link, zeros))]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        zero = f"Logit of the probability that {response} is zero: positive means more zeros."
        if family.zero_link == "censored":
            zero = "Log mean of the count model that gives the zeros: positive means fewer zeros."
        return {
            **cls.base_kind.meaning(family, response, levels),
            "mean": f"Log of the mean of the count distribution that gives the positive values of {response}.",
            "zero": zero,
        }

    @cached_property
    def positive(self) -> Truncated:
        return self.positive_kind(self.family, self.eta[:-1])

    @cached_property
    def base_share(self) -> Array:
        return np.exp(self.zero.log_q - self.positive.log_positive)

    def derivatives(self, y: Array) -> Derivatives:
        counts, zero, positive, last = self.positive.derivatives(y), self.zero, y > 0, len(self.eta) - 1
        curvature = {pair: positive * value for pair, value in counts.curvature.items()}
        curvature[last, last] = -np.where(positive, zero.d2_log_q, zero.d2_log_p)
        scores = [*(positive * score for score in counts.scores), np.where(positive, zero.d_log_q, zero.d_log_p)]
        return Derivatives(np.where(positive, zero.log_q + counts.kernel, zero.log_p), scores, curvature)

    def information(self) -> RowMatrix:
        share, last = np.exp(self.zero.log_q), len(self.eta) - 1
        pairs = {pair: share * value for pair, value in self.positive.information().items()}
        return {**pairs, (last, last): self.zero.information()}

    def interval(self, y: Array) -> Interval:
        counts, log_p, log_q = self.positive.interval(y), self.zero.log_p, self.zero.log_q
        return Interval(
            np.where(y == 0, -np.inf, np.logaddexp(log_p, log_q + counts.below)),
            np.where(y == 0, log_p, log_q + counts.mass),
            log_q + counts.above,
        )

    def saturated(self, y: Array) -> Array:
        return self.positive.saturated(y)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return self.positive.sample(rng, shape) * (rng.random(shape) < np.exp(self.zero.log_q))
