"""Products of a signal between rows that belong together."""

import numpy as np
from scipy import sparse

from ...support.arrays import Array
from .signals import Composite, Signal, Signals


class Neighbours(Composite):
    """Pairs each row with earlier rows: those of the previous cell, for a time order, or of its own cell.

    It is itself a signal: each row's value of `signal`, times the total of its partners'.
    """

    def __init__(self, signal: Signal, cells: Array, previous: Array | None = None) -> None:
        self.signal, self.cells, self.previous = signal, cells, previous
        self.totals = sparse.csr_array((np.ones(len(cells)), (cells, np.arange(len(cells)))))
        self.order = np.argsort(cells, kind="stable")
        self.first = np.searchsorted(cells[self.order], cells[self.order])

    def __call__(self, signals: Signals) -> Array:
        return self.products(signals[self.signal])

    def products(self, values: Array) -> Array:
        if self.previous is not None:
            totals = np.vstack([self.totals @ values.T, np.zeros(len(values))]).T
            return values * totals[:, self.previous[self.cells]]
        ranked = values[:, self.order]
        before = np.cumsum(ranked, axis=1) - ranked
        out = np.empty_like(values)
        out[:, self.order] = ranked * (before - before[:, self.first])
        return out

    def correlation(self, signals: Signals) -> float:
        """The mean product within a pair, over the mean square."""
        values = signals[self.signal]
        pairs = self.products(np.ones_like(values)).sum()
        return float(signals[self].sum() / max(pairs, 1) / np.average(values[0] ** 2, weights=signals.weights))
