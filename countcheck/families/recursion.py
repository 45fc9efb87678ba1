"""Tail probabilities of small counts by Panjer's recursion, several times quicker than the special functions."""

import numpy as np

from ..support.arrays import Array
from .base import Interval
from .special import log_one_plus

LONGEST = 64
# The upper tail is a difference, which has lost too many digits below this share of P(Y > 0).
_SMALLEST_SHARE = 1e-4


def recursive_interval(y: Array, log_zero: Array, first: Array, growth: Array | None) -> tuple[Interval, Array]:
    """The interval where P(k) = P(k - 1) (first + growth (k - 1)) / k, and the cells in which it cannot be trusted."""
    shape = np.broadcast_shapes(y.shape, log_zero.shape)
    y, log_zero = (np.broadcast_to(each, shape).ravel() for each in (y, log_zero))
    counts = np.clip(y, 0, LONGEST).astype(np.uint8)
    # Sorted by count, the cells that still need a term are a slice.
    starts = np.cumsum(np.bincount(counts))
    cells = np.argsort(counts, kind="stable")[starts[0] :]
    factor = np.broadcast_to(first, shape).ravel().take(cells)
    step = None if growth is None else np.broadcast_to(growth, shape).ravel().take(cells)
    term, earlier = factor.copy(), np.zeros(len(cells))
    with np.errstate(all="ignore"):
        for k, start in enumerate(starts[1:-1] - starts[0], 2):
            earlier[start:] += term[start:]
            if step is not None:
                factor[start:] += step[start:]
            term[start:] *= factor[start:] * (1 / k)
        positive, at_zero = -np.expm1(log_zero), log_zero.take(cells)
        below, mass, above = np.full(y.shape, -np.inf), log_zero.copy(), positive.copy()
        below[cells] = np.minimum(at_zero + log_one_plus(earlier), 0)
        mass[cells] = at_zero + np.log(term)
        above[cells] -= np.exp(at_zero) * (earlier + term)
        doubtful = ~(above > _SMALLEST_SHARE * positive) | (counts != y) | (log_zero < -600)
        return Interval(*(each.reshape(shape) for each in (below, mass, np.log(above)))), doubtful.reshape(shape)
