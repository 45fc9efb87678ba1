"""The correlation of residuals by lag, or by distance."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, spatial, special

from ...families.base import Distribution
from ...model import Model
from ...models.abilities import Refits
from ...models.mixed.posterior import LeftOut
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ..battery.signals import AveragedSignals, Signals, residual
from ..replicates.bootstrap import FEWEST_BAND_REPLICATES, bootstrap
from ..residuals.functional import observed
from .pairs import Pairs, UnitPairs, lagged, places_of

_MOST_LAGS = 36
_FEWEST_PAIRS = 5
_BAND_REFITS = 199
_DISTANCES = 15
_MOST_PLACES = 1_500


class Correlogram(NamedTuple):
    apart: Array
    correlation: Array
    # If the model is true, 95% of the correlations lie between these.
    lower: Array
    upper: Array
    refits: str = ""  # from which they come, unless the model takes its rows as independent


@dataclass(frozen=True, eq=False)
class _Correlations:
    """For a model whose own terms tie the rows together, and so make their residuals correlate."""

    sets: list[Pairs]

    def __call__(self, distribution: Distribution, y: Array, rng: Any = None) -> Array:
        weights = np.ones(y.shape[1])
        signals = (
            AveragedSignals(distribution, y, weights, 3)
            if isinstance(distribution, LeftOut)
            else Signals(distribution, y, weights)
        )
        values, found = signals[residual], []
        for pairs in self.sets:
            own, paired = (pairs.of_units(values), pairs.between) if isinstance(pairs, UnitPairs) else (values, pairs)
            found.append(paired.sums(own) / paired.count / np.square(own).mean(axis=1))
        return np.column_stack(found)


def _measured(model: Model, apart: Iterable[float], sets: Iterable[Pairs]) -> Correlogram:
    usable = (
        (step, pairs) for step, pairs in zip(apart, sets) if getattr(pairs, "between", pairs).count >= _FEWEST_PAIRS
    )
    if (first := next(usable, None)) is None:
        raise CountcheckError("Too few rows are close to each other for a correlogram. Choose another column.")
    usable_sets = itertools.chain([first], usable)
    if model.can(Refits) and model.source.replication.limit is None:
        steps, paired = zip(*usable_sets)
        statistic, count = (
            _Correlations(list(paired)),
            _BAND_REFITS if model.source.replication.is_affordable else FEWEST_BAND_REPLICATES,
        )
        replicates = bootstrap(model, statistic, count, 0)
        own = statistic(model.estimate.expanded_distribution, model.y[:, model.source.individuals])[0]
        lower, upper = np.quantile(replicates.values, [0.025, 0.975], axis=0, method="weibull")
        return Correlogram(np.array(steps), own, lower, upper, replicates.description)
    values, rows = observed(model).hermite[0][:, model.source.individuals], []
    for step, pairs in usable_sets:
        margin = special.ndtri(0.975) * np.sqrt(pairs.sums(values**2)[0]) / pairs.count / np.mean(values**2)
        rows.append((step, pairs.correlation(values), -margin, margin))
    apart, correlation, lower, upper = map(np.array, zip(*rows))
    return Correlogram(apart, correlation, lower, upper)


def by_lag(model: Model, times: Array, series: Array | None) -> Correlogram:
    """Lag 0 pairs different rows of one time."""
    lags = range(1, int(np.clip((times.max() + 1) // 3, 3, _MOST_LAGS)) + 1)
    same = lagged(times, series, len(times), with_same_time=True)
    return _measured(model, [0, *lags], itertools.chain([same], (lagged(times, series, lag) for lag in lags)))


def by_distance(model: Model, points: Array) -> Correlogram:
    """Out to a third of the greatest distance. Places that have group effects are compared as wholes."""
    cells, places = places_of(points, _MOST_PLACES)
    distances = spatial.distance.pdist(places)
    # Among evenly spread places the greatest distance is under three times the median. A stray point is further.
    edges = np.linspace(
        0, min(distances.max(initial=0) / 3, np.median(distances) if len(distances) else 0), _DISTANCES + 1
    )
    distances = spatial.distance.squareform(distances)
    rings = (sparse.csr_array(((distances > low) & (distances <= high)).astype(float)) for low, high in pairwise(edges))
    factors = model.mixed.grouping.plain_factors if model.mixed else ()
    middles = (edges[1:] + edges[:-1]) / 2
    if any(
        len(np.unique(cells + 1j * factor.codes[model.source.individuals])) == len(np.unique(cells))
        for factor in factors
    ):
        return _measured(model, middles, (UnitPairs(cells, Pairs(np.arange(len(places)), ring)) for ring in rings))
    return _measured(model, [0, *middles], itertools.chain([Pairs(cells)], (Pairs(cells, ring) for ring in rings)))
