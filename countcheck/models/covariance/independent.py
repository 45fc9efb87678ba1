"""Levels whose effects have nothing to do with each other, as in (1 | g)."""

import numpy as np

from ...support.arrays import Array
from ..small_matrices import inverted, stacked_product
from .base import Covariance, Factorised, Located, Prior


class _BlockDiagonal(Factorised):
    def __init__(self, matrices: Array) -> None:
        self.blocks, self.log_determinant = inverted(matrices)

    def solve(self, values: Array) -> Array:
        return stacked_product(self.blocks, values)


class _Standard(Prior):
    def precision_times(self, u: Array) -> Array:
        return u

    def correlation_times(self, u: Array) -> Array:
        return u

    def draw(self, noise: Array) -> Array:
        return noise

    def factorise(self, information: Array) -> Factorised:
        return _BlockDiagonal(information + np.eye(information.shape[-1]))


class Independent(Covariance):
    def tied_sets(self, count: int) -> Array:
        return np.arange(count)

    def prior(self, shape: Array) -> Prior:
        return _Standard()

    def correlation_at(self, distances: Array, shape: Array) -> Array:
        return (distances == 0).astype(float)

    def unknown_part(self, rng: np.random.Generator, rows: Located, shape: Array) -> Array:
        fresh = np.maximum(-rows.codes, 0)
        return rng.standard_normal(fresh.max() + 1)[fresh] * (fresh > 0)


INDEPENDENT = Independent()
