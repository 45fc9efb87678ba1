"""The beta distribution."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Distribution, Family, Interval, Parameter, RowMatrix, refuse_exact_fit
from .incomplete import log_beta_tail
from .links import Probability, predictor, probability
from .special import stirling_remainders
from .summation import from_outer_tail
from .support import PROPORTIONS

_SMALLEST_SHAPE = 1e-100
# The nearest that a draw may come to 0 and 1. Doubles have no values between the second and 1.
_LOWEST, _HIGHEST = 1e-300, 1 - 2.0**-53


class Beta(Distribution):
    """Beta(mean * phi, (1 - mean) * phi). As in glmmTMB, the second predictor is log(phi)."""

    name = label = "beta"
    response = "continuous"
    links = ("logit", "probit", "cloglog")
    parts = ("mean", "dispersion")
    support = PROPORTIONS
    given_as: ClassVar[dict[str, Parameter]] = {"phi": Parameter("dispersion", np.log)}
    cost = 12.0

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        return predictor(family.link, (4 * y + y.mean()) / 5)

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        share = np.average((y - mean) ** 2, weights=weights) / np.average(mean * (1 - mean), weights=weights)
        refuse_exact_fit(share < 1e-26)
        return [[float(np.log(max(1 / share - 1, 0.5)))]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {
            "mean": f"{family.link.capitalize()} of the mean of {response}: a positive coefficient raises it.",
            "dispersion": "Log of phi, where variance = mean × (1 − mean) / (1 + phi): higher is less spread.",
        }

    @cached_property
    def chance(self) -> Probability:
        return probability(self.family.link, self.eta[0])

    @cached_property
    def mean(self) -> Array:
        return np.exp(self.chance.log_p)

    @cached_property
    def complement(self) -> Array:
        """1 - mean, with all its digits."""
        return np.exp(self.chance.log_q)

    @cached_property
    def phi(self) -> Array:
        return np.exp(np.clip(self.eta[1], -60, 60))

    @cached_property
    def shapes(self) -> tuple[Array, Array]:
        a, b = (np.maximum(side * self.phi, _SMALLEST_SHAPE) for side in (self.mean, self.complement))
        return a, b

    @cached_property
    def _remainders(self) -> list[list[Array]]:
        """Stirling's formula takes out what would cancel between the gamma functions of a, b and phi."""
        return [stirling_remainders(each) for each in (*self.shapes, self.phi)]

    def natural_parameters(self) -> dict[str, Array]:
        return {"phi": self.phi}

    def log_constant(self, y: Array) -> Array:
        return -np.log(y) - np.log1p(-y) - 0.5 * np.log(2 * np.pi)

    def derivatives(self, y: Array) -> Derivatives:
        chance, (a, b), (of_a, of_b, of_phi) = self.chance, self.shapes, self._remainders
        low, high = np.log(y) - chance.log_p, np.log1p(-y) - chance.log_q
        kernel = a * low + b * high + 0.5 * (chance.log_p + chance.log_q + np.log(self.phi))
        # The scores of log(a) and log(b).
        by_a = a * (low + of_phi[1] - of_a[1]) + 0.5 * self.complement
        by_b = b * (high + of_phi[1] - of_b[1]) + 0.5 * self.mean
        scores, expected = [by_a * chance.d_log_p + by_b * chance.d_log_q, by_a + by_b], self.information()
        bend = by_a * (chance.d_log_p**2 + chance.d2_log_p) + by_b * (chance.d_log_q**2 + chance.d2_log_q)
        curvature = {
            (0, 0): expected[0, 0] - bend,
            (0, 1): expected[0, 1] - scores[0],
            (1, 1): expected[1, 1] - scores[1],
        }
        return Derivatives(kernel + of_phi[0] - of_a[0] - of_b[0], scores, curvature)

    def information(self) -> RowMatrix:
        # Each is x**2 trigamma(x) - x.
        of_a, of_b, of_phi = (0.5 + x * x * each[2] for x, each in zip((*self.shapes, self.phi), self._remainders))
        up, down = self.chance.d_log_p, self.chance.d_log_q
        return {
            (0, 0): self.phi * self.chance.information() + of_a * up * up + of_b * down * down,
            (0, 1): of_a * up + of_b * down,
            (1, 1): of_a + of_b - of_phi,
        }

    def interval(self, y: Array) -> Interval:
        (a, b), y = self.shapes, np.clip(y, 0, 1)
        upper = y > self.mean + 0 * a
        tail = log_beta_tail(np.where(upper, b, a), np.where(upper, a, b), np.where(upper, 1 - y, y))
        return from_outer_tail(tail, np.full(tail.shape, -np.inf), upper)

    def central_moments(self, order: int) -> list[Any]:
        moments: list[Any] = [1.0, 0.0]
        product, tilt = self.mean * self.complement, self.complement - self.mean
        for k in range(1, order):
            moments.append(k / (self.phi + k) * (product * moments[k - 1] + tilt * moments[k]))
        return moments[: order + 1]

    def saturated(self, y: Array) -> Array:
        return self.highest_logpmf(y, predictor(self.family.link, (y * self.phi + 0.5) / (self.phi + 1)))

    @cached_property
    def zero_chance(self) -> Array:
        return np.zeros_like(self.mean)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return np.clip(rng.beta(*self.shapes, shape), _LOWEST, _HIGHEST)
