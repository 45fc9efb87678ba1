"""The Poisson distribution."""

from typing import Any

import numpy as np
from scipy import special

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Polynomials, RowMatrix
from .counts import CountDistribution
from .special import pearson_moments


class Poisson(CountDistribution):
    """P(y) = exp(-mean) mean**y / y!."""

    name = "poisson"
    label = "Poisson"
    linear_in_y = True
    mean_is_robust = True

    def derivatives(self, y: Array) -> Derivatives:
        return Derivatives(y * self.eta[0] - self.mean, [y - self.mean], {(0, 0): self.mean})

    def information(self) -> RowMatrix:
        return {(0, 0): self.mean}

    def curvature_slopes(self, derivatives: Derivatives) -> dict[int, Array]:
        return {0: self.mean}

    def recursion(self) -> tuple[Array, Array, None]:
        return -self.mean, self.mean, None

    @cached_property
    def zero_chance(self) -> Array:
        return np.exp(-self.mean)

    def outer_tail(self, y: Array, upper: Array) -> Array:
        y, mean = np.broadcast_arrays(y, self.mean)
        tail = np.zeros(upper.shape)
        lower = ~upper & (y > 0)
        tail[upper] = special.gammainc(y[upper] + 1, mean[upper])
        tail[lower] = special.gammaincc(y[lower], mean[lower])
        # SciPy's series stops too early for a large count a few deviations out.
        tail[(y > 1e5) & (tail < 1e-4)] = 0.0
        return tail

    def tail_length(self) -> Array:
        return 40 + 10 * np.sqrt(self.mean)

    def central_moments(self, order: int) -> list[Any]:
        return pearson_moments(order, self.mean, 0.0)

    def polynomials(self, order: int) -> Polynomials:
        deviation = np.sqrt(self.mean)
        centres = [self.mean + j if j else self.mean for j in range(order)]
        norms = [deviation * np.sqrt(j + 1) if j else deviation for j in range(order)]
        return Polynomials(centres, norms, {(0, 0): deviation})

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.poisson(np.minimum(self.mean, 1e18), shape).astype(float)
