"""The series of a Poisson number of gamma amounts, which is a Tweedie variable.

Each is a sum over j, the number of amounts, of terms that have one peak. It starts there and goes outward until the
terms no longer count (Dunn and Smyth, 2005). A broad peak is smooth, so every few terms stand for their neighbours.
All arrays are flat, with an entry for each sum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.arrays import Array, chunks
from .incomplete import log_gamma_tail
from .special import stirling_remainders

_NEGLIGIBLE = 1e-13  # of the largest term
_FIRST_TERMS, _FURTHER_TERMS = 7, 5
_MOST_ROUNDS = 200
# From this peak on, terms that are 0.8 of the peak's SD apart give the sum to twelve digits.
_BROAD_PEAK, _STRIDE = 40, 0.8
_HIGHEST_PEAK = 1e14  # whole numbers are exact up to here
_SUMS_AT_ONCE = 4_000
_TABLE_CELLS_A_SUM = 10  # a larger table of gamma functions costs more than it saves

Terms = Callable[[Array, Array], tuple[Array, list[Array]]]
"""For some of the sums and a block of j, shaped (terms, sums): the log terms, and what to average with them."""


def _start(peak: Array) -> Array:
    return np.clip(np.rint(np.nan_to_num(peak)), 1, _HIGHEST_PEAK)


def _summed(terms: Terms, start: Array, shape: Array) -> Array:
    """The log of each sum, above the means of the quantities."""
    stride = np.where(start < _BROAD_PEAK, 1, np.maximum(np.floor(_STRIDE * np.sqrt(start / (1 + shape))), 1))
    lowest, pieces = np.maximum(start - _FIRST_TERMS // 2 * stride, 1), []
    for some in chunks(len(start), _SUMS_AT_ONCE):
        sums = np.arange(some.start, some.stop)
        first = lowest[some] + stride[some] * np.arange(_FIRST_TERMS)[:, None]
        logs, quantities = terms(sums, first)
        top = np.maximum(logs.max(axis=0), -1e300)
        first_shares = np.exp(logs - top)
        totals = _totals(first_shares, quantities)
        for side, edge in ((1, -1), (-1, 0)):
            going, j, shares = np.arange(len(sums)), first[edge], first_shares[edge]
            for _ in range(_MOST_ROUNDS):
                goes_on = (shares > _NEGLIGIBLE) & (j + side * stride[sums[going]] >= 1)
                if not goes_on.any():
                    break
                going = going[goes_on]
                block = j[goes_on] + side * stride[sums[going]] * np.arange(1, _FURTHER_TERMS + 1)[:, None]
                logs, quantities = terms(sums[going], np.maximum(block, 1))
                block_shares = np.exp(logs - top[going]) * (block >= 1)
                totals[:, going] += _totals(block_shares, quantities)
                j, shares = block[-1], block_shares[-1]
        pieces.append(np.vstack([top + np.log(totals[0] * stride[some]), totals[1:] / totals[0]]))
    return np.hstack(pieces)


def _totals(shares: Array, quantities: list[Array]) -> Array:
    return np.array([shares.sum(axis=0), *(np.einsum("jk,jk->k", shares, each) for each in quantities)])


def _gamma_functions(j: Array, shape: Array, with_slopes: bool) -> list[Array]:
    """log(j! gamma(j shape)), and its first and second derivatives in the shape."""
    x = j * shape
    value = special.gammaln(j + 1) + special.gammaln(x)
    if not with_slopes:
        return [value]
    _, slope, bend = stirling_remainders(x)
    return [value, j * (np.log(x) - 0.5 / x + slope), j * j * ((1 + 0.5 / x) / x + bend)]


def _tabulated(shape: Array, start: Array, with_slopes: bool) -> Callable[[Array, Array], list[Array]]:
    """`_gamma_functions` for some of the sums. A replicate's rows share their shape, and mostly their j too."""
    is_new = np.append(True, shape[1:] != shape[:-1])
    width = int(start.max() + 9 * np.sqrt(start.max())) + 4 * _FURTHER_TERMS
    width = min(width, _TABLE_CELLS_A_SUM * len(shape) // int(is_new.sum()))
    tables = _gamma_functions(np.arange(1.0, width + 1), shape[is_new, None], with_slopes)
    firsts = (np.cumsum(is_new) - 1) * width - 1

    def look_up(sums: Array, j: Array) -> list[Array]:
        cells = firsts[sums] + np.minimum(j, width).astype(np.intp)
        values = [table.take(cells) for table in tables]
        if (beyond := j > width).any():
            own = _gamma_functions(j[beyond], np.broadcast_to(shape[sums], j.shape)[beyond], with_slopes)
            for each, exact in zip(values, own):
                each[beyond] = exact
        return values

    return look_up


def log_series(log_z: Array, shape: Array, peak: Array) -> Array:
    """The log of the sum of z**j / (j! gamma(j shape)), from j = 1."""
    start = _start(peak)
    look_up = _tabulated(shape, start, False)
    return _summed(lambda sums, j: (j * log_z[sums] - look_up(sums, j)[0], []), start, shape)[0]


class SeriesSlopes(NamedTuple):
    """`log_series`, with its derivatives in log(z) and in the shape."""

    value: Array
    z: Array
    shape: Array
    z_z: Array
    z_shape: Array
    shape_shape: Array


def log_series_slopes(log_z: Array, shape: Array, peak: Array) -> SeriesSlopes:
    start = _start(peak)
    look_up = _tabulated(shape, start, True)
    at_start = look_up(np.arange(len(start)), start)[1]

    def terms(sums: Array, j: Array) -> tuple[Array, list[Array]]:
        value, slope, bend = look_up(sums, j)
        # Measured from the peak, so that the variances do not cancel.
        by_z, by_shape = j - start[sums], at_start[sums] - slope
        return j * log_z[sums] - value, [by_z, by_shape, by_z * by_z, by_z * by_shape, by_shape * by_shape - bend]

    value, z, own, z_z, z_own, own_own = _summed(terms, start, shape)
    return SeriesSlopes(value, z + start, own - at_start, z_z - z * z, z_own - z * own, own_own - own * own)


def log_tail(rate: Array, shape: Array, x: Array, peak: Array, upper: bool) -> Array:
    """The log of the chance that the total, in units of the gamma's scale, is above x; or else that it is below."""
    log_rate = np.log(rate)

    def terms(sums: Array, j: Array) -> tuple[Array, list[Array]]:
        return j * log_rate[sums] - special.gammaln(j + 1) + log_gamma_tail(j * shape[sums], x[sums], upper), []

    of_some = _summed(terms, _start(peak), shape)[0]
    return np.minimum((of_some if upper else np.logaddexp(0, of_some)) - rate, 0)
