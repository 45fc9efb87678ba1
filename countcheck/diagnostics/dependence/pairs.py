"""Sets of pairs of rows. Rows sit in cells, and a symmetric matrix says which cells are linked."""

from typing import Any

import numpy as np
from scipy import sparse, spatial, special

from ...models.grouping import Totals
from ...support.arrays import Array
from ...support.caching import cached_property
from ...support.tails import log_chi_squared_tail

_NEAREST = 5
_FEWEST_DISTRICTS = 9.0
# Units that tile the places or times leave 1 / count**(2 / dimensions) of their variance. Compact ones may leave
# this many times as much.
_MOST_OVERLAP = 4.0
_STRAY = 3.0  # interquartile ranges beyond a quartile: Tukey's outer fence
_MOST_PLACES = 20_000


class Pairs:
    """All pairs of different rows whose cells are linked. A row in the cell -1 has no partner."""

    def __init__(self, cells: Array, links: Any = None) -> None:
        count = int(cells.max()) + 1
        links = sparse.eye_array(count) if links is None else links
        self.cells = np.where(cells < 0, count, cells)
        self.links = sparse.csr_array(sparse.block_diag([links, sparse.csr_array((1, 1))]))
        self.totals, self.own = Totals(self.cells, count + 1), self.links.diagonal()[self.cells]

    def sums(self, values: Array) -> Array:
        """For each row of `values`, the sum over the pairs of their product."""
        totals = self.totals(values)
        return (((self.links @ totals.T).T * totals).sum(axis=1) - np.square(values) @ self.own) / 2

    @cached_property
    def count(self) -> float:
        return float(self.sums(np.ones((1, len(self.cells))))[0])

    def correlation(self, values: Array) -> float:
        """For one replicate: the mean product within a pair, over the mean square."""
        return float(self.sums(values)[0] / max(self.count, 1) / max(np.square(values).mean(), 1e-300))

    def z(self, values: Array) -> Array:
        """The sums over their own standard deviations, so that a wrong variance cannot pose as dependence."""
        return self.sums(values) / np.sqrt(np.maximum(self.sums(np.square(values)), 1e-300))

    @cached_property
    def skewness(self) -> float:
        """That of `z` for independent normal values, which the triangles among the pairs decide."""
        sizes, own = np.bincount(self.cells, minlength=self.links.shape[0]).astype(float), self.links.diagonal()
        weighted = self.links * sizes
        cubes = ((weighted @ weighted) * weighted.T).sum() - 3 * (own * sizes) @ (self.links @ sizes) + 2 * own @ sizes
        return max(float(cubes) / max(self.count, 1) ** 1.5, 1e-3)

    def log_p(self, z: float) -> float:
        """The large-sample chance of a higher `z`, from the gamma distribution with its skewness."""
        shape = 4 / self.skewness**2
        return log_chi_squared_tail(2 * (shape + z * np.sqrt(shape)), 2 * shape)

    def draws(self, rng: np.random.Generator, count: int) -> Array:
        shape = 4 / self.skewness**2
        return (special.gammaincinv(shape, (rng.permutation(count) + 0.5) / count) - shape) / np.sqrt(shape)


class UnitPairs(Pairs):
    """Pairs of rows in different units, such as sites. Whatever the rows of one unit share cannot set it off."""

    def __init__(self, units: Array, between: Pairs) -> None:
        """`between` pairs the units, as if each were a row. A row in the unit -1 has no partner."""
        count = len(between.cells)
        self.cells, self.between = np.where(units < 0, count, units), between
        self.totals = Totals(self.cells, count + 1)

    def of_units(self, values: Array) -> Array:
        return self.totals(values)[:, :-1]

    def sums(self, values: Array) -> Array:
        return self.between.sums(self.of_units(values))

    def z(self, values: Array) -> Array:
        return self.between.z(self.of_units(values))

    @property
    def skewness(self) -> float:
        return self.between.skewness


def lagged(times: Array, series: Array | None = None, lag: int = 1, with_same_time: bool = False) -> Pairs:
    """Rows that are `lag` times apart; within a series, counting only the times that it has."""
    span, known = int(times.max()) + 1, times >= 0
    keys, inverse = np.unique(
        (times if series is None else series.astype(np.int64) * span + times)[known], return_inverse=True
    )
    cells = np.full(len(times), -1)
    cells[known] = inverse
    later = lag + np.flatnonzero(keys[lag:] // span == keys[: max(len(keys) - lag, 0)] // span)
    links = sparse.csr_array((np.ones(len(later)), (later - lag, later)), shape=(len(keys),) * 2)
    return Pairs(cells, links + links.T + (sparse.eye_array(len(keys)) if with_same_time else 0))


def in_windows(times: Array) -> Pairs:
    """Rows in the same stretch of time, for a slow drift that successive rows hardly show."""
    return Pairs(np.where(times < 0, -1, times // max(3, round((times.max() + 1) ** 0.45))))


def _gridded(points: Array, count: float) -> Array:
    """About `count` square cells."""
    known = np.isfinite(points).all(axis=1)
    # One stray point, such as (0, 0) for an unknown place, must not stretch the grid.
    low, high = np.quantile(points[known], [0.25, 0.75], axis=0)
    reach = _STRAY * (high - low).max() or np.inf
    points = points.clip(low - reach, high + reach)
    extents = np.ptp(points[known], axis=0)
    side = max(np.sqrt(extents.prod() / count), extents.max() / count, 1e-300)
    cells = np.full(len(points), -1)
    squares = np.floor((points[known] - points[known].min(axis=0)) / side * (1 - 1e-9))
    cells[known] = np.unique(squares @ [count + 2, 1], return_inverse=True)[1]
    return cells


def places_of(points: Array, most: int = _MOST_PLACES) -> tuple[Array, Array]:
    """Each row's place (-1 if it has none), and the places' coordinates. Very many are merged on a grid."""
    known, cells = np.isfinite(points).all(axis=1), np.full(len(points), -1)
    cells[known] = np.unique(points[known] @ np.array([1, 1j]), return_inverse=True)[1]
    if cells.max() >= most:
        cells = _gridded(points, most / 2)
    sizes = np.bincount(cells[known])
    return cells, np.column_stack([np.bincount(cells[known], each) / sizes for each in points[known].T])


def nearby(points: Array, apart: Array | None = None) -> Pairs:
    """Rows at the same place, or at one of the nearest few. Rows with different codes in `apart` are never paired."""
    cells, places = places_of(points)
    count = min(_NEAREST, max(len(places) // 4, 1))
    if apart is not None:
        keys, cells[cells >= 0] = np.unique((apart + 1j * cells)[cells >= 0], return_inverse=True)
        # A third coordinate puts each set further from the others than any two places are.
        places = np.column_stack([places[keys.imag.astype(np.intp)], keys.real * 4 * (np.ptp(places) + 1)])
    nearest = spatial.KDTree(places).query(places, list(range(1, count + 1)))[1].ravel()
    own = np.repeat(np.arange(len(places)), count)
    linked = np.ones(len(own)) if apart is None else places[own, 2] == places[nearest, 2]
    links = sparse.csr_array((linked.astype(float), (own, nearest)), shape=(len(places),) * 2)
    return Pairs(cells, ((links + links.T) > 0).astype(float))


def in_districts(points: Array) -> Pairs:
    """Rows in the same square of a coarse grid."""
    return Pairs(_gridded(points, max(_FEWEST_DISTRICTS, np.sqrt(places_of(points)[0].max() + 1))))


def centres_of(units: Array, values: Array) -> Array:
    """Each unit's mean of the columns of `values`; NaN if it has none."""
    known = np.isfinite(values).all(axis=1) & (units >= 0)
    sums = [np.bincount(units[known], each, units.max() + 1) for each in (*values[known].T, None)]
    return np.column_stack(sums[:-1]) / sums[-1][:, None]


def is_compact(units: Array, values: Array) -> bool:
    """Whether each unit keeps to about its own share of the places or times, as a site does and a species does not."""
    gaps = np.nansum(np.square(values - centres_of(units, values)[units]))
    whole = np.nansum(np.square(values - np.nanmean(values, axis=0)))
    return bool(gaps < whole * min(_MOST_OVERLAP / (units.max() + 1) ** (2 / values.shape[1]), 1 / _MOST_OVERLAP))
