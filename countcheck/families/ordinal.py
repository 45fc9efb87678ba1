"""What the ordinal families share.

The predictors are xb, one threshold for each boundary and, in a scaled model, the log of a scale that divides them all.
"""

from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Distribution, Family, Interval, RowMatrix
from .support import LEVELS


class OrdinalDistribution(Distribution):
    """A distribution on the ordered values `family.values`."""

    response = "ordinal"
    support = LEVELS
    cost = 3.0

    @classmethod
    def takes(cls, option: str) -> bool:
        return option in ("dispersion", "thresholds")

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        shares = np.bincount(np.searchsorted(family.values, y), weights) / weights.sum()
        return [[*cls.thresholds_for(family, shares).tolist(), *([0.0] if family.scaled else [])]]

    @classmethod
    def thresholds_for(cls, family: Family, shares: Array) -> Array:
        """The thresholds that give the levels these probabilities where xb is 0."""
        raise NotImplementedError

    @cached_property
    def _shrink(self) -> Array:
        return np.exp(-self.eta[-1])

    @cached_property
    def unscaled(self) -> list[Array]:
        """xb and the thresholds, in units of the scale."""
        return [each * self._shrink for each in self.eta[:-1]] if self.family.scaled else self.eta

    def unscaled_derivatives(self, y: Array) -> Derivatives:
        raise NotImplementedError

    def unscaled_information(self) -> RowMatrix:
        raise NotImplementedError

    def derivatives(self, y: Array) -> Derivatives:
        kernel, scores, curvature = plain = self.unscaled_derivatives(y)
        if not self.family.scaled:
            return plain
        by_scale = -np.sum([score * each for score, each in zip(scores, self.unscaled)], axis=0)
        return Derivatives(
            kernel, [*(score * self._shrink for score in scores), by_scale], self._with_scale(curvature, scores)
        )

    def information(self) -> RowMatrix:
        pairs = self.unscaled_information()
        return self._with_scale(pairs, [0.0] * len(self.unscaled)) if self.family.scaled else pairs

    def _with_scale(self, pairs: RowMatrix, scores: list[Any]) -> RowMatrix:
        """The chain rule, for minus the Hessian."""
        last, rest = len(self.unscaled), list(scores)
        for (a, b), values in pairs.items():
            rest[a] = rest[a] - values * self.unscaled[b]
            if a != b:
                rest[b] = rest[b] - values * self.unscaled[a]
        scaled = {pair: values * self._shrink**2 for pair, values in pairs.items()}
        scaled |= {(a, last): values * self._shrink for a, values in enumerate(rest)}
        return scaled | {(last, last): -np.sum([values * each for values, each in zip(rest, self.unscaled)], axis=0)}

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        return np.zeros_like(y)

    @classmethod
    def admissible(cls, family: Family, y: Array, trials: Any) -> Array:
        # The levels of a model are those that occur, so a comparable sample has them all.
        return np.all([(y == value).any(axis=-1) for value in family.values], axis=0)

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
