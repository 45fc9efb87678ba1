"""Quantiles of any family, by bisection of its distribution function."""

import numpy as np

from ..support import limits
from ..support.arrays import Array
from .base import Distribution

# On the opened scale of a bounded support, doubles end within this reach.
_REACH = 700.0
_HALVINGS = 60  # of that reach, to the last digit


def quantile(distribution: Distribution, share: float) -> Array:
    """For each row of one replicate, the smallest value with at least that probability at or below it."""
    return (_among_values if distribution.support.countable else _within_a_range)(distribution, share)


def _among_values(distribution: Distribution, share: float) -> Array:
    levels = np.array(distribution.family.values)
    low = np.full(distribution.eta[0].shape, -1.0)

    def reached(places: Array) -> Array:
        places = np.maximum(places, 0)
        return distribution.at_most(levels[places.astype(int)] if len(levels) else places) >= share - 1e-12

    high = low + distribution.support_size
    if np.isinf(high).any():
        high = np.minimum(np.ceil(distribution.mean), limits.COUNT)
        while (short := ~reached(high) & (high < limits.COUNT)).any():
            low, high = np.where(short, high, low), np.where(short, 2 * high + 1, high)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = reached(middle) | (middle == high)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return levels[high[0].astype(int)] if len(levels) else high[0]


def _within_a_range(distribution: Distribution, share: float) -> Array:
    support, mean = distribution.support, distribution.mean
    if np.isfinite(support.lowest):
        low, high = np.full(mean.shape, -_REACH), support.opened(np.minimum(mean / (1 - share), support.highest))
        high = np.clip(high, -_REACH, _REACH)
    else:
        # Chebyshev's inequality bounds the quantile.
        margin = np.sqrt(distribution.variance / min(share, 1 - share))
        low, high = mean - margin, mean + margin
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = distribution.at_most(support.closed(middle)) >= share
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    values = support.closed(high)
    if support.lowest in support.masses:
        values = np.where(distribution.at_most(np.full(mean.shape, support.lowest)) >= share, support.lowest, values)
    return values[0]
