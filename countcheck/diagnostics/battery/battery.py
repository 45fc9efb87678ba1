"""Computing many statistics at once. One definition serves the data, the refits and the large-sample limit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ...families.base import Distribution
from ...model import Model
from ...models.mixed.posterior import LeftOut
from ...support.arrays import Array, chunks
from ...support.caching import cached_property
from ...support.parallel import over_long_columns
from ...support.progress import Progress
from ..replicates.large_sample import Groupings, normal_replicates, without_skew
from ..residuals.functional import Functional, observed
from ..score_columns import Noise
from .conditioning import conditioned, summaries_of
from .signals import AveragedSignals, Signal, Signals, score
from .statistics import SignalSum, Statistic, Summed

_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Battery:
    """A result has the numbers of `sums`, then of the other `Summed` statistics, then of the rest.

    With group terms, it ends with summaries of the estimates.
    """

    sums: list[SignalSum]
    summed: list[Summed]
    rest: list[Statistic]
    rows: Array | slice  # the model's row behind each of ours
    weights: Array
    information: Array
    nodes: int = 2  # for averaging over group effects

    @classmethod
    def of(
        cls, statistics: list[Statistic], rows: Array | slice, weights: Array, information: Array, nodes: int
    ) -> "Battery":
        sums = [each for each in statistics if isinstance(each, SignalSum)]
        summed = [each for each in statistics if isinstance(each, Summed) and not isinstance(each, SignalSum)]
        rest = [each for each in statistics if not isinstance(each, Summed)]
        return cls(sums, summed, rest, rows, weights, information, nodes)

    def signals(self, distribution: Distribution, y: Array, functional: Functional | None = None) -> Signals:
        if isinstance(distribution, LeftOut):
            return AveragedSignals(distribution, y, self.weights, self.nodes)
        return Signals(distribution, y, self.weights, functional)

    @cached_property
    def places(self) -> dict[Statistic, slice]:
        """Where each statistic's numbers stand in a result."""
        statistics = [*self.sums, *self.summed, *self.rest]
        edges = np.cumsum([0, *(each.width for each in statistics)]).tolist()
        return {each: slice(*edge) for each, edge in zip(statistics, pairwise(edges))}

    def _columns(self, statistic: SignalSum, rows: Array | slice) -> Array:
        if statistic.columns is None:
            return np.ones((len(self.weights[rows]), 1))
        return statistic.columns(rows if isinstance(self.rows, slice) else self.rows[rows])

    @cached_property
    def _stacked(self) -> tuple[dict[Signal, Array], Array]:
        """For refits: each signal's columns side by side, and the order that restores that of `sums`."""
        signals = list(dict.fromkeys(each.signal for each in self.sums))
        stacks = {
            signal: np.hstack([self._columns(each, slice(None)) for each in self.sums if each.signal is signal])
            for signal in signals
        }
        owner = [signals.index(each.signal) for each in self.sums for _ in range(each.width)]
        return stacks, np.argsort(np.argsort(owner, kind="stable"))

    def _sums(self, signals: Signals, signal: Signal, columns: Callable[[slice], Array]) -> Array:
        if signal is score and isinstance(signals, AveragedSignals):
            return self._studentised(signals, columns(slice(None)))
        sums: Any = 0.0
        noise = Noise()
        for rows in chunks(len(self.weights), _ROWS_AT_ONCE):
            values, some, weights = signals[signal][:, rows], columns(rows), self.weights[rows]
            sums = sums + (values * weights) @ some
            if signal is score:
                noise.add(values, some, self.information[rows], weights)
        return sums / np.sqrt(noise.ratio()) if signal is score else sums

    def _studentised(self, signals: AveragedSignals, columns: Array) -> Array:
        """With group terms, each replicate has information of its own."""
        scores, posterior = signals[score], signals.posterior
        noise = Noise().add(scores * posterior.widening, columns, posterior.information, self.weights)
        return (scores * self.weights) @ columns / np.sqrt(noise.ratio() * posterior.score_variances(columns))

    def _with_the_others(self, sums: list[Array], signals: Signals) -> Array:
        whole = np.hstack([np.zeros((len(signals.y), 0)), *sums])
        for each in self.sums:
            if each.noise is not None:
                whole[:, self.places[each]] /= each.noise(signals)
        summaries = [summaries_of(signals.posterior)] if isinstance(signals, AveragedSignals) else []
        return np.hstack([whole, *(each.values(signals) for each in (*self.summed, *self.rest)), *summaries])

    def pool(self, own: Array, replicates: Array) -> Array:
        """The data's result above the refits'."""
        pool, summaries = np.split(np.vstack([own, replicates]), [sum(each.width for each in self.places)], axis=1)
        return conditioned(pool, summaries) if summaries.size else pool

    def __call__(self, distribution: Distribution, y: Array, rng: np.random.Generator) -> Array:
        signals, (stacks, order) = self.signals(distribution, y), self._stacked
        sums = [self._sums(signals, signal, columns.__getitem__) for signal, columns in stacks.items()]
        return self._with_the_others([np.hstack(sums)[:, order]] if sums else [], signals)

    def observed(self, signals: Signals, n_jobs: int | None) -> Array:
        """The result for one response. No column is ever held whole."""
        # Workers share each signal, so it is computed before they start.
        shared = {each.signal: signals[each.signal] for each in self.sums}
        sums = over_long_columns(
            lambda each: self._sums(signals, each.signal, partial(self._columns, each)),
            self.sums,
            max((values.shape[-1] for values in shared.values()), default=0),
            n_jobs,
        )
        return self._with_the_others(sums, signals)[0]

    def summands(self, distribution: Distribution, y: Array, rows: Array | slice) -> list[Array]:
        signals = Signals(distribution, y, self.weights)
        pieces = [signals[each.signal][0, :, None] * self._columns(each, rows) for each in self.sums]
        return [*pieces, *(each.summands(signals, rows) for each in self.summed)]

    def large_sample_pool(
        self, model: Model, own: Array, seed: int, progress: Progress, n_jobs: int | None, groupings: Groupings
    ) -> Array:
        """The data's result above draws from the large-sample limit, all on one scale."""
        draws, skewness = normal_replicates(
            model, self, seed, progress, n_jobs, groupings, observed(model).log_tail[0], with_data=True
        )
        summed = [*self.sums, *self.summed]
        sums = np.flatnonzero(np.repeat([each.skewed for each in summed], [each.width for each in summed]))
        spread, own = np.maximum(draws.std(axis=0), 1e-100)[sums], own.copy()
        own[sums] = without_skew(own[sums] / spread, skewness[sums]) * spread
        others = [each.limit_draws(len(draws), model.n_obs, seed) for each in self.rest]
        pool = np.vstack([own, np.column_stack([draws, *others])])
        for each in summed:
            pool[:, self.places[each]][:, each.near_normal(model.y[0], model.weights) :] = 0
        return pool
