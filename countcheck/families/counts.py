"""What the count families share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Distribution, Family, Interval
from .recursion import LONGEST, recursive_interval
from .summation import from_outer_tail, summed_tail

_FEWEST_CELLS = 2_000


class CountDistribution(Distribution):
    """A distribution on 0, 1, 2, ... whose first predictor is a log mean."""

    pilot = "poisson"

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        return np.log((y + y.mean()) / 2)

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {"mean": f"Log of the mean of {response}: a positive coefficient raises the count."}

    @cached_property
    def mean(self) -> Array:
        return np.exp(self.eta[0])

    def log_constant(self, y: Array) -> Array:
        return -special.gammaln(y + 1)

    def outer_tail(self, y: Array, upper: Array) -> Array:
        """P(Y > y) where `upper`, else P(Y < y). Zero asks for the tail to be summed instead."""
        return np.zeros(upper.shape)

    def tail_length(self) -> Array:
        """How far above max(y, mean) the probabilities still matter."""
        raise NotImplementedError

    def recursion(self) -> tuple[Array, Array, Array | None] | None:
        """The arguments of `recursive_interval` after y, if the family has them."""
        return None

    def interval(self, y: Array) -> Interval:
        worthwhile = y.size >= _FEWEST_CELLS and y.shape[-1] > 1 and y.mean() < LONGEST / 2
        recursion = self.recursion() if worthwhile else None
        if recursion is None:
            return self._from_the_tail(y)
        interval, doubtful = recursive_interval(y, *recursion)
        if doubtful.any():
            exact = self.select(doubtful)._from_the_tail(np.broadcast_to(y, doubtful.shape)[doubtful][:, None])
            for values, column in zip(interval, exact):
                values[doubtful] = column[:, 0]
        return interval

    def _from_the_tail(self, y: Array) -> Interval:
        upper = y > self.mean
        with np.errstate(divide="ignore"):
            tail = np.log(self.outer_tail(y, upper))
        lost = ~(tail > -600) & (y > 0)
        if lost.any():
            count = np.where(upper, np.ceil(self.tail_length()), y)
            tail[lost] = summed_tail(self, y, upper, count, lost)
        return from_outer_tail(tail, self.logpmf(y), upper)

    def saturated(self, y: Array) -> Array:
        own_mean = type(self)(self.family, [np.log(np.where(y > 0, y, 1.0)), *self.eta[1:]])
        return np.where(y > 0, own_mean.logpmf(y), 0.0)
