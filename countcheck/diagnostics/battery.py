"""The statistics behind the verdict. None involves a random number.

Each is a sum over rows of a *signal* that has mean zero under the model, times some columns. So one
definition serves the data, the refits and the large-sample approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from ..families import Distribution
from ..support.arrays import Array, chunks
from .approximation import Summands
from .curves import GroupGaps
from .directions import Columns, Noise
from .functional import Functional
from .variables import Groups, Variable

_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Probe:
    """One statistic. Probes with the same `check` and `variable` make one finding."""

    check: str
    variable: str
    share: float  # of the 5% of false alarms
    signal: str
    columns: Columns | None = None
    width: int = 1
    subject: Variable | Groups | None = None
    level: int | None = None  # the group of `subject` that the probe is confined to


class Neighbours:
    """Pairs each row with earlier rows: those of the previous cell, for a time order, or of its own cell."""

    def __init__(self, cells: Array, previous: Array | None = None) -> None:
        self.cells, self.previous = cells, previous
        self.totals = sparse.csr_array((np.ones(len(cells)), (cells, np.arange(len(cells)))))
        self.order = np.argsort(cells, kind="stable")
        self.first = np.searchsorted(cells[self.order], cells[self.order])

    def products(self, values: Array) -> Array:
        if self.previous is not None:
            totals = np.vstack([self.totals @ values.T, np.zeros(len(values))]).T
            return values * totals[:, self.previous[self.cells]]
        ranked = values[:, self.order]
        before = np.cumsum(ranked, axis=1) - ranked
        out = np.empty_like(values)
        out[:, self.order] = ranked * (before - before[:, self.first])
        return out


class Signals:
    """The signals of a batch of responses, each computed when first needed."""

    def __init__(
        self,
        distribution: Distribution,
        y: Array,
        neighbours: dict[str, Neighbours],
        functional: Functional | None = None,
    ) -> None:
        self.distribution, self.y, self.neighbours = distribution, y, neighbours
        self.functional = functional or Functional(distribution.interval(y))
        self.known: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self.known:
            self.known[name] = self._compute(name)
        return self.known[name]

    def _compute(self, name: str) -> Array:
        distribution, y = self.distribution, self.y
        if name in self.neighbours:
            return self.neighbours[name].products(self["spread" if name == "group spread" else "residual"])
        if name == "score":
            return distribution.estimating_functions(y)[0]
        if name == "zeros":
            return (y == 0) - distribution.zero_chance
        if name == "dispersion":
            # The second orthogonal polynomial, with rows of tiny variance weighted down: their rare
            # events would dominate the sum.
            _, _, variance, third = distribution.central_moments(3)
            gap = y - distribution.mean
            square = gap * (gap - third / np.maximum(variance, 1e-300)) - variance
            return square / (variance + distribution.discrete)
        return self.functional.hermite[["residual", "spread", "skewness", "tails"].index(name)]


@dataclass(frozen=True, eq=False)
class Battery:
    """All probes of one model. A result has their sums, then the Fn-Fn gaps, then the most extreme row."""

    probes: list[Probe]
    gaps: list[GroupGaps]
    neighbours: dict[str, Neighbours]
    rows: Array | slice  # the model's row behind each of ours
    weights: Array
    information: Array

    def _columns(self, probe: Probe, rows: slice) -> Array:
        if probe.columns is None:
            return np.ones((len(self.weights[rows]), 1))
        return probe.columns(rows if isinstance(self.rows, slice) else self.rows[rows])

    @cached_property
    def _stacked(self) -> tuple[dict[str, Array], Array]:
        """For refits: each signal's columns side by side, and the order that restores the probes'."""
        signals = list(dict.fromkeys(probe.signal for probe in self.probes))
        stacks = {
            signal: np.hstack([self._columns(probe, slice(None)) for probe in self.probes if probe.signal == signal])
            for signal in signals
        }
        owner = np.repeat([signals.index(probe.signal) for probe in self.probes], [p.width for p in self.probes])
        return stacks, np.argsort(np.argsort(owner, kind="stable"))

    def _sums(self, signals: Signals, name: str, columns: Callable[[slice], Array]) -> Array:
        sums: Any = 0.0
        noise = Noise()
        for rows in chunks(len(self.weights), _ROWS_AT_ONCE):
            values, some, weights = signals[name][:, rows], columns(rows), self.weights[rows]
            sums = sums + (values * weights) @ some
            if name == "score":
                noise.add(values, some, self.information[rows], weights)
        return sums / np.sqrt(noise.ratio()) if name == "score" else sums

    def _with_the_rest(self, sums: list[Array], signals: Signals) -> Array:
        gaps = [each.of(signals.functional, self.weights) for each in self.gaps]
        return np.hstack([*sums, *gaps, -signals.functional.log_tail.min(axis=1, keepdims=True)])

    def __call__(self, distribution: Distribution, y: Array, rng: np.random.Generator) -> Array:
        signals, (stacks, order) = Signals(distribution, y, self.neighbours), self._stacked
        sums = [self._sums(signals, name, columns.__getitem__) for name, columns in stacks.items()]
        return self._with_the_rest([np.hstack(sums)[:, order]], signals)

    def observed(self, signals: Signals) -> tuple[Array, dict[Probe, Array]]:
        """The result for one response, and each probe's own sums. No column is ever held whole."""
        sums = {probe: self._sums(signals, probe.signal, partial(self._columns, probe)) for probe in self.probes}
        return self._with_the_rest(list(sums.values()), signals)[0], sums

    def summands(self, distribution: Distribution, y: Array) -> Summands:
        signals = Signals(distribution, y, self.neighbours)
        values = [signals[probe.signal][0, :, None] for probe in self.probes]

        def of_rows(rows: slice) -> list[Array]:
            pieces = [each[rows] * self._columns(probe, rows) for each, probe in zip(values, self.probes)]
            return [*pieces, *(each.rows_of(signals.functional, rows) for each in self.gaps)]

        return of_rows
