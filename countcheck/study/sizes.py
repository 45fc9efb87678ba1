"""Whether counts grow in proportion to a column, as they do to an exposure."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array

# The powers of a size that pass for proportion: without a name that suggests one, and with it.
_CLOSE, LOOSE = (0.8, 1.25), (0.6, 1.5)
_WITHIN_CHANCE = 2.5  # standard errors, which chance exceeds one time in 80
_PRECISE = 0.15  # a standard error that tells a power of 1 from one of 0.6


class Growth(NamedTuple):
    """The counts grow as this power of the column."""

    power: float
    error: float

    @property
    def may_be_proportional(self) -> bool:
        return LOOSE[0] < self.power < LOOSE[1] or abs(self.power - 1) < _WITHIN_CHANCE * self.error

    @property
    def is_proportional(self) -> bool:
        return _CLOSE[0] < self.power < _CLOSE[1] and self.error < _PRECISE


def growth_along(size: Array, y: Array, expected: Array) -> Growth:
    """From the rows above its median against those below: the counts' ratio to `expected`, over that of the sizes."""
    halves = [size > np.median(size), size <= np.median(size)]
    if not halves[0].any():
        halves = [size == size.max(), size < size.max()]
    totals = np.array([[y[each].sum(), expected[each].sum(), (size * expected)[each].sum()] for each in halves])
    if not totals.all():
        return Growth(np.nan, np.inf)
    rates, sizes = totals[:, 0] / totals[:, 1], totals[:, 2] / totals[:, 1]
    noise = [
        np.square(y - rate * expected)[each].sum() / total**2 for each, rate, total in zip(halves, rates, totals[:, 0])
    ]
    spread = np.log(sizes[0] / sizes[1])
    return Growth(float(np.log(rates[0] / rates[1]) / spread), float(np.sqrt(sum(noise)) / spread))
