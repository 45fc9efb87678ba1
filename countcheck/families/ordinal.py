"""What the ordinal families share. The predictors are xb and then one threshold for each boundary."""

from functools import cached_property
from typing import Any

import numpy as np

from ..support.arrays import Array
from .base import Distribution, Family, Interval


class OrdinalDistribution(Distribution):
    """A distribution on the ordered values `family.values`."""

    response = "ordinal"
    cost = 3.0

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        return np.zeros_like(y)

    @classmethod
    def admissible(cls, family: Family, y: Array, trials: Any) -> Array:
        # The levels of a model are those that occur, so a comparable sample has them all.
        return np.all([(y == value).any(axis=-1) for value in family.values], axis=0)

    @staticmethod
    def level_shares(family: Family, y: Array, weights: Array) -> Array:
        return np.bincount(np.searchsorted(family.values, y), weights) / weights.sum()

    @cached_property
    def log_probabilities(self) -> Array:
        """Shape (levels, replicates, rows)."""
        raise NotImplementedError

    @cached_property
    def probabilities(self) -> Array:
        return np.exp(self.log_probabilities)

    @cached_property
    def _values(self) -> Array:
        return np.array(self.family.values)[:, None, None]

    @property
    def support_size(self) -> int:
        return len(self.family.values)

    def codes(self, y: Array) -> Array:
        return np.searchsorted(self.family.values, y)

    def at_level(self, table: Array, codes: Array) -> Array:
        """Each row's entry of a table with the levels first."""
        return np.take_along_axis(table, codes.reshape(1, -1, codes.shape[-1]), axis=0)[0]

    def logpmf(self, y: Array) -> Array:
        return self.at_level(self.log_probabilities, self.codes(y))

    def interval(self, y: Array) -> Interval:
        codes, logs = self.codes(y), self.log_probabilities
        levels = np.arange(len(logs))[:, None, None]
        return Interval(_log_sum(logs, levels < codes), self.at_level(logs, codes), _log_sum(logs, levels > codes))

    @cached_property
    def mean(self) -> Array:
        return (self.probabilities * self._values).sum(axis=0)

    def central_moments(self, order: int) -> list[Any]:
        gap = self._values - self.mean
        term = self.probabilities * gap
        moments: list[Any] = [1.0, 0.0]
        for _ in range(2, order + 1):
            term = term * gap
            moments.append(term.sum(axis=0))
        return moments[: order + 1]

    def saturated(self, y: Array) -> Array:
        return np.zeros_like(y)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        codes = (rng.random(shape) >= np.cumsum(self.probabilities[:-1], axis=0)).sum(axis=0)
        return np.array(self.family.values)[codes]


def _log_sum(logs: Array, chosen: Array) -> Array:
    logs = np.where(chosen, logs, -np.inf)
    top = np.maximum(logs.max(axis=0), -1e300)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(logs - top).sum(axis=0))
