"""A latent series, whose effects correlate by rho**gap, as in ar1(t | g).

The levels are sorted by series and time. Each effect is r times the one before it plus an innovation of variance
1 - r**2, with r = 0 at the start of a series. So Q is tridiagonal, and all work is linear in the levels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ...support.arrays import Array
from ...support.caching import cached_property
from .base import Covariance, Factorised, Located, Prior

_FIRST_CORRELATIONS = (0.4, 0.9)  # the likelihood can peak at a short memory and at a long one
_CLOSEST = 1 - 1e-7  # to a correlation of 1, where Q is infinite
# Between this correlation and that one, rounding swamps the curvature in the parameter. At the end it has none.
_NEARLY_ONE, _AT_THE_END = 1 - 1e-4, 30.0
# Only a series that mostly moves by one or two steps can show that its effects alternate.
_LONGEST_USUAL_GAP = 2


class _Tridiagonal(Factorised):
    """`beneath` links each level to the one before it, so a batch is one long matrix to LAPACK."""

    def __init__(self, diagonal: Array, beneath: Array) -> None:
        self.diagonal, self.beneath = diagonal, np.broadcast_to(beneath, diagonal.shape)
        self.pivots, self.multipliers = _factorised(self.diagonal, self.beneath)
        self.log_determinant = np.log(self.pivots).sum(axis=1)

    @cached_property
    def blocks(self) -> Array:  # type: ignore[override]
        """Eliminating from both ends leaves each level alone."""
        backwards, _ = _factorised(self.diagonal[:, ::-1], np.roll(self.beneath[:, ::-1], 1, axis=1))
        return (1 / (self.pivots + backwards[:, ::-1] - self.diagonal))[..., None, None]

    def solve(self, values: Array) -> Array:
        shared = len(self.pivots) == 1 < len(values)
        columns = (
            np.moveaxis(values, 1, 0).reshape(values.shape[1], -1) if shared else values.reshape(-1, values.shape[-1])
        )
        # A replicate that has failed must not spoil those after it.
        usable = np.isfinite(columns)
        solved, _ = lapack.dpttrs(
            np.where(np.isnan(self.pivots), 1.0, self.pivots).ravel(),
            self.multipliers.ravel()[1:],
            np.where(usable, columns, 0),
        )
        solved = np.where(usable, solved, np.nan)
        return (
            np.moveaxis(solved.reshape(values.shape[1], len(values), 1, -1), 0, 1)
            if shared
            else solved.reshape(values.shape)
        )


def _factorised(diagonal: Array, beneath: Array) -> tuple[Array, Array]:
    """The pivots and multipliers of L D L'. A replicate that is not positive gets NaN pivots."""
    if np.isfinite(diagonal.sum() + beneath.sum()):
        pivots, multipliers, failed = lapack.dpttrf(diagonal.ravel(), beneath.ravel()[1:])
        if not failed:
            return pivots.reshape(diagonal.shape), np.append(0, multipliers).reshape(diagonal.shape)
    if len(diagonal) == 1:
        return np.full(diagonal.shape, np.nan), np.zeros(diagonal.shape)
    pivots, multipliers = zip(*(_factorised(each[None], below[None]) for each, below in zip(diagonal, beneath)))
    return np.vstack(pivots), np.vstack(multipliers)


def _times(diagonal: Array, beneath: Array, u: Array) -> Array:
    product = diagonal * u
    product[:, 1:] += beneath[:, 1:] * u[:, :-1]
    product[:, :-1] += beneath[:, 1:] * u[:, 1:]
    return product


def _following(values: Array) -> Array:
    """Each level's successor's. The first level's value, which is zero, goes to the last."""
    return np.roll(values, -1, axis=1)


class _Chain(Prior):
    def __init__(self, r: Array, slope: Array) -> None:
        self.r, self.slope, self.count = r, slope, r.shape[1]
        self.innovation = 1 - r * r
        self.diagonal, self.beneath = 1 / self.innovation + _following(r * r / self.innovation), -r / self.innovation
        self.log_determinant = -np.log(self.innovation).sum(axis=1)

    def _with_the_rest(self, own: Array, u: Array) -> Array:
        return np.hstack([own, u[:, self.count :]])

    def precision_times(self, u: Array) -> Array:
        return self._with_the_rest(_times(self.diagonal, self.beneath, u[:, : self.count]), u)

    def correlation_times(self, u: Array) -> Array:
        solved = _Tridiagonal(self.diagonal, self.beneath).solve(u[:, : self.count, None, None])
        return self._with_the_rest(solved[..., 0, 0], u)

    def draw(self, noise: Array) -> Array:
        # Q = B'B, where B turns effects into innovations, so inv(Q) B' noise = inv(B) noise.
        scaled = noise[:, : self.count] / np.sqrt(self.innovation)
        return self.correlation_times(self._with_the_rest(scaled - _following(self.r * scaled), noise))

    def factorise(self, information: Array) -> Factorised:
        return _Tridiagonal(information[..., 0, 0] + self.diagonal, self.beneath)

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        """Of the diagonal of Q, and of what lies beneath it."""
        rate = self.slope / np.square(self.innovation)
        return 2 * self.r * rate + _following(2 * self.r * rate), -(1 + self.r * self.r) * rate

    def precision_slopes_times(self, u: Array) -> list[Array]:
        return [self._with_the_rest(_times(*self._slopes, u[:, : self.count]), 0 * u)]

    def determinant_slopes(self, factorised: Any, beside: Callable[[int], Array]) -> list[Array]:
        own, (diagonal, beneath) = factorised.blocks[..., 0, 0], self._slopes
        links = (-factorised.multipliers * own)[:, 1:] + beside(1)
        trace = (diagonal * (own + beside(0))).sum(axis=1) + 2 * (beneath[:, 1:] * links).sum(axis=1)
        return [(2 * self.r * self.slope / self.innovation).sum(axis=1) - trace]


@dataclass(frozen=True, eq=False)
class Autoregressive(Covariance):
    """On a grid of whole steps the parameter is atanh(rho), so rho may be negative. Otherwise it is the log of the
    time over which the correlation falls to 1 / e, in steps of the usual gap."""

    series: Array  # of each level
    times: Array
    unit: str  # of the times: day or month for dates, and otherwise empty

    @cached_property
    def _gaps(self) -> Array:
        return np.append(np.inf, np.where(np.diff(self.series) == 0, np.diff(self.times), np.inf))

    @cached_property
    def _grid(self) -> tuple[float, bool]:
        """The step, and whether every gap is a whole number of steps."""
        gaps = self._gaps[np.isfinite(self._gaps)]
        steps = gaps / gaps.min()
        whole = np.allclose(steps, np.rint(steps), 0, 1e-6) and np.median(steps) <= _LONGEST_USUAL_GAP
        return float(gaps.min() if whole else np.median(gaps)), bool(whole)

    @property
    def starts(self) -> tuple[tuple[float, ...], ...]:  # type: ignore[override]
        return tuple((np.arctanh(rho) if self._grid[1] else -np.log(-np.log(rho)),) for rho in _FIRST_CORRELATIONS)

    def tied_sets(self, count: int) -> Array:
        return self.series

    def _correlations(self, gaps: Array, shape: Array) -> tuple[Array, Array]:
        """With their slopes in the parameter."""
        (step, on_grid), linked = self._grid, np.isfinite(gaps)
        steps = np.where(linked, gaps / step, 1.0)
        if on_grid:
            rho, whole = np.tanh(shape), np.rint(steps)
            sign = np.where((rho < 0) & (whole % 2 == 1), -1.0, 1.0)
            r = sign * np.abs(rho) ** steps
            slope = sign * np.where(rho < 0, -1, 1) * steps * np.abs(rho) ** np.maximum(steps - 1, 0) * (1 - rho * rho)
        else:
            decay = steps * np.exp(-np.clip(shape, -_AT_THE_END, _AT_THE_END))
            r = np.exp(-decay)
            slope = r * decay
        return r * linked, slope * linked

    def bound_near(self, shape: Array) -> Array | None:
        over_a_step = self.correlation_at(np.array(self._grid[:1]), shape).item()
        return np.sign(shape) * _AT_THE_END if abs(over_a_step) > _NEARLY_ONE else None

    def prior(self, shape: Array) -> Prior:
        r, slope = self._correlations(self._gaps, shape)
        return _Chain(r.clip(-_CLOSEST, _CLOSEST), slope * (np.abs(r) < _CLOSEST))

    def correlation_at(self, distances: Array, shape: Array) -> Array:
        return self._correlations(distances, shape[None])[0][0]

    def rho(self, shape: Array) -> float:
        """The correlation over one unit of time. If effects alternate, it is negative."""
        over_a_step = self.correlation_at(np.array(self._grid[:1]), shape).item()
        return float(np.sign(over_a_step) * abs(over_a_step) ** (1 / self._grid[0]))

    def locate(self, series: Array, times: Array) -> Located:
        """Each row at the nearest fitted time of its series; `series` is negative for one that was not seen."""
        after = np.searchsorted(self.series + 1j * self.times, series + 1j * times)
        sides = np.array([after - 1, after]).clip(0, len(self.times) - 1)
        distances = np.where(self.series[sides] == series, np.abs(self.times[sides] - times), np.inf)
        nearest = np.where(distances[0] <= distances[1], sides[0], sides[1])
        return Located(np.where(series < 0, series, nearest), distances.min(axis=0), times)

    def unknown_part(self, rng: np.random.Generator, rows: Located, shape: Array) -> Array:
        """One series through the rows and their nearest levels, less what those levels predict of it."""
        anchors = np.maximum(rows.codes, 0)
        series = np.where(rows.codes < 0, rows.codes, self.series[anchors])
        points, cells = np.unique(
            np.append(series + 1j * rows.times, series + 1j * self.times[anchors]), return_inverse=True
        )
        r, _ = self._correlations(Autoregressive(points.real, points.imag, self.unit)._gaps, shape[None])
        drawn = _Chain(r.clip(-_CLOSEST, _CLOSEST), 0 * r).draw(rng.standard_normal(r.shape))[0]
        own, nearest = np.split(drawn[cells], 2)
        return own - self.correlation_at(rows.distances, shape) * nearest
