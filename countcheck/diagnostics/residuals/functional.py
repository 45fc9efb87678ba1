"""Functional residuals: each row's interval (F(y - 1), F(y)), and what follows from it without sampling."""

from typing import Literal

import numpy as np
from scipy import special

from ...families.base import Interval
from ...families.links import normal_quantile
from ...model import Model
from ...support.arrays import Array
from ...support.caching import cached_property, memoised

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# Narrower intervals act as a step at their middle; their slopes would swamp a running sum.
_NARROW = 1e-9
_SMALLEST = 1e-250
# Stands in for an infinite end, whose density is zero; its cube is still finite.
_FURTHEST = 1e90
_TABLE_SIZE = 2_048


class Functional:
    """The functional residuals of a batch of responses, shaped (replicates, rows)."""

    def __init__(self, interval: Interval) -> None:
        self.below, self.mass, self.above = np.broadcast_arrays(*interval)

    @cached_property
    def lower(self) -> Array:
        return np.minimum(np.exp(self.below), 1.0)

    @cached_property
    def upper(self) -> Array:
        return np.minimum(self.lower + np.exp(self.mass), 1.0)

    @cached_property
    def _beyond(self) -> tuple[Array, Array]:
        """P(Y >= y) and P(Y > y)."""
        above = np.exp(self.above)
        return above + np.exp(self.mass), above

    def _remote(self) -> Array:
        """Where a tail is too small to be held without its logarithm."""
        return np.minimum(self.upper, self._beyond[0]) < _SMALLEST

    @cached_property
    def log_at_most(self) -> Array:
        return np.logaddexp(self.below, self.mass)

    @cached_property
    def log_at_least(self) -> Array:
        return np.logaddexp(self.above, self.mass)

    @cached_property
    def log_tail(self) -> Array:
        """The log probability of a value at least this far out, on its own side."""
        if self._remote().any():
            return np.minimum(self.log_at_most, self.log_at_least)
        return np.log(np.minimum(self.upper, self._beyond[0]))

    def _normal_ends(self) -> tuple[Array, Array]:
        if self._remote().any():
            return normal_quantile(self.below, self.log_at_least), normal_quantile(self.log_at_most, self.above)
        return _quantile(self.lower, self._beyond[0]), _quantile(self.upper, self._beyond[1])

    def tails_at(self, share: Array | float) -> tuple[Array, Array]:
        """Both log tails of the point that lies `share` of the way through each interval."""
        return (
            np.logaddexp(self.below, self.mass + np.log(share)),
            np.logaddexp(self.above, self.mass + np.log1p(-np.asarray(share))),
        )

    @cached_property
    def hermite(self) -> list[Array]:
        """E He_k(Z) for k = 1 to 4, where Z is the normal-scale residual. Each has mean 0 under the model."""
        ends = self._normal_ends()
        with np.errstate(invalid="ignore", over="ignore"):
            narrow = ~(ends[1] - ends[0] > 1e-3)
            a, b = (np.clip(z, -_FURTHEST, _FURTHEST) for z in ends)
            at_a, at_b = (np.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI - self.mass) for z in ends)
            values = [at_a - at_b, a * at_a - b * at_b]
            values += [(a * a - 1) * at_a - (b * b - 1) * at_b, (a * a - 3) * a * at_a - (b * b - 3) * b * at_b]
        if narrow.any():
            z = sum(np.nan_to_num(end[narrow], posinf=0, neginf=0) for end in ends) / 2
            for value, point in zip(values, (z, z * z - 1, (z * z - 3) * z, (z * z - 6) * z * z + 3)):
                value[narrow] = point
        return values

    def at(self, t: Array, rows: Array | slice = slice(None)) -> Array:
        """Res(t) of the first replicate, shaped (rows, len(t))."""
        lower, upper = self.lower[0, rows, None], self.upper[0, rows, None]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            values = np.where(t >= upper, 1.0, np.where(t <= lower, 0.0, (t - lower) / (upper - lower)))
        return np.where(t <= 0, 0.0, values)

    def sums(self, t: Array, weights: Array | None = None, groups: Array | None = None, n_groups: int = 1) -> Array:
        """The sum of Res(t) over each group's rows, shaped (replicates, groups, len(t)). `t` is sorted."""
        replicates, size = len(self.lower), len(t) + 1
        width = self.upper - self.lower
        wide = width > _NARROW
        slope = wide / np.maximum(width, _NARROW)
        cell = np.arange(replicates)[:, None] * n_groups + (0 if groups is None else groups)
        first = _places(t, self.lower, "right") + cell * size
        past = _places(t, self.upper, "left") + cell * size
        # Rows that no grid point falls inside add nothing to the running slope.
        slope *= past > first
        weighted = np.broadcast_to(1.0 if weights is None else weights, slope.shape)
        slope = slope * weighted

        def running(where: Array, values: Array) -> Array:
            totals = np.bincount(where.ravel(), values.ravel(), replicates * n_groups * size)
            return totals.reshape(replicates, n_groups, size)[..., :-1].cumsum(axis=-1)

        start = slope * self.lower
        rising = t * (running(first, slope) - running(past, slope)) - running(first, start) + running(past, start)
        return np.where(t <= 0, 0.0, running(past, weighted) + rising)


def _quantile(lower: Array, upper: Array) -> Array:
    """The normal quantile with these two tails, from the smaller."""
    return np.copysign(special.ndtri(np.minimum(lower, upper)), lower - upper)


def _places(t: Array, shares: Array, side: Literal["left", "right"]) -> Array:
    """`numpy.searchsorted` for numbers from 0 to 1: by a table, if no two points share one of its cells."""
    if shares.size < _TABLE_SIZE or np.diff(t).min(initial=1) <= 1 / _TABLE_SIZE or np.isnan(shares.sum()):
        return np.searchsorted(t, shares, side)
    places = np.searchsorted(t, np.arange(_TABLE_SIZE + 1) / _TABLE_SIZE).take((shares * _TABLE_SIZE).astype(np.intp))
    following = np.append(t, np.inf).take(places)
    return places + (following <= shares if side == "right" else following < shares)


@memoised
def observed(model: Model) -> Functional:
    """The functional residuals of the model's own data."""
    return Functional(model.distribution.interval(model.y))


def outlying_rows(model: Model) -> Array:
    """Positions of the rows whose two-sided tail probability is below 5% / n, most extreme first."""
    log_tail = observed(model).log_tail[0]
    flagged = np.flatnonzero(log_tail < np.log(0.025 / model.n_obs))
    return flagged[np.argsort(log_tail[flagged], kind="stable")]
