"""Weighted draws, among which the observation itself is one."""

from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Distribution, Family, Interval, RowMatrix


class Tabulated(Distribution):
    """Each row's distribution, from values and weights of shape (draws, rows).

    The observation and its replicates are then ranked alike, and none has an infinite residual.
    """

    name = "simulations"
    label = "simulated"
    links = ("none",)
    has_likelihood = False

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        super().__init__(Family(Tabulated, "none"), [])
        order = np.argsort(values.T, axis=1, kind="stable")
        self.values = np.take_along_axis(values.T, order, axis=1)
        shares = np.ones(order.shape) if weights is None else np.take_along_axis(weights.T, order, axis=1)
        self.shares = shares / shares.sum(axis=1, keepdims=True)
        self.running = np.pad(np.cumsum(self.shares, axis=1), ((0, 0), (1, 0)))
        self.running /= self.running[:, -1:]

    @classmethod
    def around(cls, observed: Array, draws: Array, weights: Array | None = None) -> "Tabulated":
        """`weights` add up to one in each row."""
        own = np.full((1, len(observed)), 1 / len(draws))
        return cls(np.vstack([observed, draws]), None if weights is None else np.vstack([own, weights]))

    @cached_property
    def mean(self) -> Array:
        return np.einsum("ij,ij->i", self.values, self.shares)[None]

    @cached_property
    def _moments(self) -> list[Array]:
        gaps, term = self.values - self.mean.T, self.shares
        return [(term := term * gaps).sum(axis=1)[None] for _ in range(4)]

    def central_moments(self, order: int) -> list[Any]:
        return [1.0, 0.0, *self._moments[1:order]]

    @cached_property
    def support_size(self) -> Any:
        return 2 if np.isin(self.values, (0, 1)).all() else np.inf

    def _share(self, y: Array, side: str) -> Array:
        places = _search(self.values, np.broadcast_to(y, (len(y), len(self.values))), side)
        return self.running[np.arange(len(self.values)), places]

    def at_most(self, y: Array) -> Array:
        return self._share(y, "right")

    def logpmf(self, y: Array) -> Array:
        return self.interval(y).mass

    @cached_property
    def zero_chance(self) -> Array:
        return np.einsum("ij,ij->i", self.values == 0, self.shares)[None]

    def interval(self, y: Array) -> Interval:
        below, at_most = self._share(y, "left"), self._share(y, "right")
        with np.errstate(divide="ignore"):
            return Interval(np.log(below), np.log(at_most - below), np.log(1 - at_most))

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        places = _search(self.running[:, 1:], rng.random(shape), "right")
        return self.values[np.arange(len(self.values)), places]

    def estimating_functions(self, y: Array) -> list[Array]:
        """Without a likelihood, Pearson residuals stand in for the scores."""
        return [(y - self.mean) / np.sqrt(np.maximum(self.variance, 1e-300) + self._floor)]

    def information(self) -> RowMatrix:
        return {(0, 0): self.variance / (np.maximum(self.variance, 1e-300) + self._floor)}

    @cached_property
    def _floor(self) -> float:
        """Keeps rows whose draws hardly vary from carrying a whole sum."""
        return 0.05 * float(np.median(self.variance))


def _search(table: Array, values: Array, side: Any) -> Array:
    """`numpy.searchsorted` in each row of the table, for that row's column of `values`."""
    low, high = np.zeros(values.shape, dtype=np.intp), np.full(values.shape, table.shape[1])
    starts, flat = np.arange(len(table)) * table.shape[1], np.ravel(table)
    for _ in range(table.shape[1].bit_length()):
        middle = (low + high) >> 1
        entry = flat.take(starts + np.minimum(middle, table.shape[1] - 1))
        further = (entry < values if side == "left" else entry <= values) & (low < high)
        low, high = np.where(further, middle + 1, low), np.where(further, high, middle)
    return low
