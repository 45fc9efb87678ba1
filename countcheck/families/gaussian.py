"""The normal distribution."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Distribution, Family, Interval, Parameter, Polynomials, RowMatrix, refuse_exact_fit
from .support import REALS


class Gaussian(Distribution):
    """The predictors are the mean and the log of the standard deviation."""

    name = "gaussian"
    label = "normal"
    response = "continuous"
    links = ("identity",)
    parts = ("mean", "dispersion")
    support = REALS
    least_squares = True
    given_as: ClassVar[dict[str, Parameter]] = {"sigma": Parameter("dispersion", np.log)}
    per_log_weight = -0.5
    expected_errors = True
    mean_is_robust = True

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        return y

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        deviation = np.sqrt(np.average((y - mean) ** 2, weights=weights))
        refuse_exact_fit(deviation <= 1e-13 * np.abs(y).max())
        return [[float(np.log(deviation))]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {
            "mean": f"The mean of {response}: a positive coefficient raises it.",
            "dispersion": "Log of the standard deviation, by maximum likelihood.",
        }

    @cached_property
    def mean(self) -> Array:
        return self.eta[0]

    @cached_property
    def deviation(self) -> Array:
        return np.exp(self.eta[1])

    def natural_parameters(self) -> dict[str, Array]:
        return {"sigma": self.deviation}

    def log_constant(self, y: Array) -> float:
        return -0.5 * float(np.log(2 * np.pi))

    def derivatives(self, y: Array) -> Derivatives:
        z = (y - self.mean) / self.deviation
        by_mean, square = z / self.deviation, z * z
        curvature = {(0, 0): self.deviation**-2, (0, 1): 2 * by_mean, (1, 1): 2 * square}
        return Derivatives(-0.5 * square - self.eta[1], [by_mean, square - 1], curvature)

    def information(self) -> RowMatrix:
        return {(0, 0): self.deviation**-2, (1, 1): np.full_like(self.deviation, 2.0)}

    def interval(self, y: Array) -> Interval:
        z = (y - self.mean) / self.deviation
        return Interval(special.log_ndtr(z), np.full(z.shape, -np.inf), special.log_ndtr(-z))

    def central_moments(self, order: int) -> list[Any]:
        moments: list[Any] = [1.0, 0.0]
        for k in range(2, order + 1):
            moments.append((k - 1) * self.deviation**2 * moments[k - 2])
        return moments[: order + 1]

    def polynomials(self, order: int) -> Polynomials:
        """Hermite's polynomials."""
        loadings = {(0, 0): 1 / self.deviation}
        if order > 1:
            loadings[1, 1] = np.full_like(self.deviation, np.sqrt(2))
        return Polynomials([self.mean] * order, [self.deviation * np.sqrt(j + 1) for j in range(order)], loadings)

    def saturated(self, y: Array) -> Array:
        return self.log_constant(y) - self.eta[1] + np.zeros_like(y)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return self.mean + self.deviation * rng.standard_normal(shape)
