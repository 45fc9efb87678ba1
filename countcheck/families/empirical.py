"""A predictive distribution known only through draws from it."""

from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Distribution, Family, Interval


class Empirical(Distribution):
    """Each row's distribution, from an array of (draws, rows)."""

    name = "simulations"
    label = "simulated"
    links = ("none",)
    has_likelihood = False

    def __init__(self, draws: Array) -> None:
        super().__init__(Family(Empirical, "none"), [])
        self.draws = draws

    @cached_property
    def mean(self) -> Array:
        return self.draws.mean(axis=0, keepdims=True)

    def central_moments(self, order: int) -> list[Any]:
        return [((self.draws - self.mean) ** k).mean(axis=0, keepdims=True) for k in range(order + 1)]

    def logpmf(self, y: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log((self.draws == y).mean(axis=0, keepdims=True))

    @cached_property
    def zero_chance(self) -> Array:
        return (self.draws == 0).mean(axis=0, keepdims=True)

    def at_most(self, y: Array) -> Array:
        return (self.draws <= y).mean(axis=0, keepdims=True)

    def interval(self, y: Array) -> Interval:
        # Counting the observation as one more draw makes its rank exactly uniform under the model,
        # and keeps a value beyond all the draws finite.
        below, above = ((side).sum(axis=0, keepdims=True) for side in (self.draws < y, self.draws > y))
        total = len(self.draws) + 1
        with np.errstate(divide="ignore"):
            return Interval(*(np.log(count / total) for count in (below, total - below - above, above)))
