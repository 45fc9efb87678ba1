"""The binomial distribution."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Distribution, Family, Interval, RowMatrix
from .links import Probability, latent_error, predictor, probability
from .special import log_one_plus, pearson_moments
from .summation import from_outer_tail, summed_tail


class Binomial(Distribution):
    """The number of successes in `trials`; one trial is a yes/no outcome."""

    name = "binomial"
    label = "binomial"
    response = "binomial"
    links = ("logit", "probit", "cloglog")
    expected_errors = True
    linear_in_y = True
    mean_is_robust = True
    pilot = "binomial"
    trials: Array

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        return predictor(family.link, (y + 0.5) / (trials + 1))

    @classmethod
    def admissible(cls, family: Family, y: Array, trials: Any) -> Array:
        return (y > 0).any(axis=-1) & (y < trials).any(axis=-1)

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        success = f"{response} = {levels[1]}" if levels else f"a trial counted in {response}"
        return {
            "mean": f"{family.link.capitalize()} of the probability of a success, which is {success}: "
            "a positive coefficient makes it more likely."
        }

    @cached_property
    def chance(self) -> Probability:
        return probability(self.family.link, self.eta[0])

    @cached_property
    def p(self) -> Array:
        return np.exp(self.chance.log_p)

    @cached_property
    def q(self) -> Array:
        return np.exp(self.chance.log_q)

    @cached_property
    def mean(self) -> Array:
        return self.trials * self.p

    @property
    def support_size(self) -> Array:
        return self.trials + 1

    def log_constant(self, y: Array) -> Any:
        if (self.trials == 1).all():
            return 0.0
        return special.gammaln(self.trials + 1) - special.gammaln(y + 1) - special.gammaln(self.trials - y + 1)

    def derivatives(self, y: Array) -> Derivatives:
        if self.family.link == "logit":
            return self._logit_derivatives(y)
        chance, failures = self.chance, self.trials - y
        return Derivatives(
            y * chance.log_p + failures * chance.log_q,
            [y * chance.d_log_p + failures * chance.d_log_q],
            {(0, 0): -y * chance.d2_log_p - failures * chance.d2_log_q},
        )

    def _logit_derivatives(self, y: Array) -> Derivatives:
        """The same in fewer passes, as quadrature needs them at every node. The rarer outcome keeps the precision."""
        size, sign, half = np.abs(self.eta[0]), np.copysign(1.0, self.eta[0]), self.trials / 2
        odds, rarer = np.exp(-size), half + sign * (half - y)
        common = 1 / (1 + odds)
        expected = self.trials * odds * common
        return Derivatives(
            -(rarer * size + self.trials * log_one_plus(odds)),
            [sign * (expected - rarer)],
            {(0, 0): expected * common},
        )

    def information(self) -> RowMatrix:
        return {(0, 0): self.trials * self.chance.information()}

    def outer_tail(self, y: Array, upper: Array, beyond: Array) -> Array:
        """P(Y > y) where `upper`, else P(Y < y). Zero asks for the tail to be summed instead."""
        tail = np.zeros(upper.shape)
        some = beyond > 0
        needed = np.broadcast_to(self.trials, upper.shape)[some] - beyond[some] + 1
        tail[some] = special.betainc(needed, beyond[some], np.where(upper, self.p, self.q)[some])
        return tail

    def interval(self, y: Array) -> Interval:
        if (self.trials == 1).all():
            log_p, log_q, success = self.chance.log_p, self.chance.log_q, y > 0
            return Interval(
                np.where(success, log_q, -np.inf), np.where(success, log_p, log_q), np.where(success, -np.inf, log_p)
            )
        upper = (y > self.mean) | (y == self.trials)
        beyond = np.where(upper, self.trials - y, y)
        with np.errstate(divide="ignore"):
            tail = np.log(self.outer_tail(y, upper, beyond))
        lost = ~(tail > -600) & (beyond > 0)
        if lost.any():
            tail[lost] = summed_tail(self, y, upper, beyond, lost)
        return from_outer_tail(tail, self.logpmf(y), upper)

    def _moments_of_rarer(self, order: int, rare: Array, common: Array) -> list[Any]:
        return pearson_moments(order, self.trials * rare * common, -rare)

    def central_moments(self, order: int) -> list[Any]:
        # Count the rarer outcome, whose probability is known to full precision, and mirror.
        moments = self._moments_of_rarer(order, np.minimum(self.p, self.q), np.maximum(self.p, self.q))
        mirror = np.where(self.p > self.q, -1.0, 1.0)
        return [moment * mirror if k % 2 and k > 1 else moment for k, moment in enumerate(moments)]

    def saturated(self, y: Array) -> Array:
        share = y / self.trials
        return self.log_constant(y) + special.xlogy(y, share) + special.xlogy(self.trials - y, 1 - share)

    def latent(self, log_lower: Array, log_upper: Array) -> Array | None:
        # A success is a low latent error, so the tails and the sign are mirrored.
        return -latent_error(self.family.link, log_upper, log_lower) if (self.trials == 1).all() else None

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.binomial(self.trials.astype(np.int64), self.p, shape).astype(float)
