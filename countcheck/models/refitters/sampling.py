"""Drawing many responses from one fitted model."""

import numpy as np

from ...support.arrays import Array
from ..problem import Problem

_WIDEST_TABLE = 256
_LARGEST_TABLE = 2_000_000
_FEWEST_ROWS = 500
_POINTS = 32


class Sampler:
    """Every replicate has the same row distributions, so for small counts an alias table is built once,
    and a draw costs one uniform number and two look-ups."""

    def __init__(self, problem: Problem, beta: Array) -> None:
        self.distribution = problem.distribution(beta)
        self.n_rows = problem.n_rows
        self.table: tuple[Array, Array] | None = None
        if problem.family.kind.response == "count" and not problem.strata and self.n_rows >= _FEWEST_ROWS:
            self._tabulate()

    def _tabulate(self) -> None:
        for width in (16, 32, 64, 128, _WIDEST_TABLE):
            if width * self.n_rows > _LARGEST_TABLE:
                return
            if self.distribution.mean.max() < width / 2:
                # The last column stands for everything beyond it.
                edge = np.full((1, self.n_rows), width - 2.0)
                beyond = np.exp(self.distribution.interval(edge).above[0])
                if beyond.mean() < 1e-4 and beyond.max() < 0.5:
                    break
        else:
            return
        column = self.distribution.select(np.ones((1, self.n_rows), dtype=bool))
        probabilities = np.exp(column.logpmf(np.arange(width - 1.0)[None, :]))
        self.table = _alias_table(np.column_stack([probabilities, beyond]))
        self.log_beyond = np.log(np.maximum(beyond, 1e-300))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        if self.table is None:
            return self.distribution.sample(rng, (count, self.n_rows))
        cuts, outcomes = self.table
        width = cuts.shape[1]
        place = rng.random((count, self.n_rows))
        place *= width
        cell = place.astype(np.intp)
        cell += width * np.arange(self.n_rows)
        aliased = place >= cuts.take(cell)
        cell += cell
        cell += aliased
        y = outcomes.take(cell).astype(float)
        if y.max() == width - 1:
            rare = y == width - 1
            y[rare] = self._beyond(rng, rare, width - 1)
        return y

    def _beyond(self, rng: np.random.Generator, rare: Array, lowest: int) -> Array:
        """Exact draws from the tail, by searching its distribution function at many points at once."""
        column = self.distribution.select(rare)
        target = np.broadcast_to(self.log_beyond, rare.shape)[rare][:, None]
        target = target - rng.standard_exponential(target.shape)
        low = np.full(target.shape, lowest - 1.0)
        high = low + _POINTS
        while (short := column.interval(high).above > target).any():
            low, high = np.where(short, high, low), np.where(short, low + _POINTS * (high - low), high)
        while (high - low > 1).any():
            points = np.ceil(low + (high - low) * np.arange(_POINTS + 1) / _POINTS)
            short = (column.interval(points[:, 1:-1]).above > target).sum(axis=1, keepdims=True)
            low, high = (np.take_along_axis(points, short + side, axis=1) for side in (0, 1))
        return high[:, 0]


def _alias_table(probabilities: Array) -> tuple[Array, Array]:
    """Walker's method for every row at once. Cell j gives j below its cut, and its alias above."""
    n_rows, width = probabilities.shape
    left = probabilities * (width / probabilities.sum(axis=1, keepdims=True))
    firsts = width * np.arange(n_rows)
    order, left = (np.argsort(left, axis=1) + firsts[:, None]).ravel(), left.ravel()
    shares, aliases = np.ones(left.shape), np.arange(left.size)
    small, large = firsts, firsts + width - 1
    donor = order.take(large)
    for _ in range(width - 1):
        # Fill the current donor from the next one if it has run low; otherwise the smallest open cell.
        spent = left.take(donor) < 1
        filled = np.where(spent, donor, order.take(small))
        large, small = large - spent, small + ~spent
        donor, share = order.take(large), left.take(filled)
        shares[filled], aliases[filled] = share, donor
        left[donor] -= 1 - share
    shares, aliases = shares.reshape(n_rows, width), aliases.reshape(n_rows, width) - firsts[:, None]
    own = np.broadcast_to(np.arange(width), aliases.shape)
    return own + shares, np.stack([own, aliases], axis=-1).astype(np.uint8)
