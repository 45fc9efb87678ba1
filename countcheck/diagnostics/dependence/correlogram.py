"""The correlation of residuals by lag, or by distance."""

import itertools
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse, spatial

from ...model import Model
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ..residuals.functional import observed
from .pairs import Pairs, lagged, places_of

_MOST_LAGS = 36
_DISTANCES = 15
_MOST_PLACES = 1_500


class Correlogram(NamedTuple):
    apart: Array
    correlation: Array
    margin: Array  # 95% of independent rows' correlations lie within it


def _measured(model: Model, apart: Iterable[float], sets: Iterable[Pairs]) -> Correlogram:
    values = observed(model).hermite[0][:, model.source.individuals]
    rows = [
        (step, pairs.correlation(values), 1.96 * np.sqrt(pairs.sums(values**2)[0]) / pairs.count / np.mean(values**2))
        for step, pairs in zip(apart, sets)
        if pairs.count >= 5
    ]
    if not rows:
        raise CountcheckError("Too few rows are close to each other for a correlogram. Choose another column.")
    return Correlogram(*map(np.array, zip(*rows)))


def by_lag(model: Model, times: Array, series: Array | None) -> Correlogram:
    """Lag 0 pairs different rows of one time."""
    lags = range(1, int(np.clip((times.max() + 1) // 3, 3, _MOST_LAGS)) + 1)
    same = lagged(times, series, len(times), with_same_time=True)
    return _measured(model, [0, *lags], itertools.chain([same], (lagged(times, series, lag) for lag in lags)))


def by_distance(model: Model, points: Array) -> Correlogram:
    """Out to a third of the greatest distance."""
    cells, places = places_of(points, _MOST_PLACES)
    distances = spatial.distance.squareform(spatial.distance.pdist(places))
    edges = np.linspace(0, distances.max() / 3, _DISTANCES + 1)
    rings = (sparse.csr_array(((distances > low) & (distances <= high)).astype(float)) for low, high in pairwise(edges))
    sets = itertools.chain([Pairs(cells)], (Pairs(cells, ring) for ring in rings))
    return _measured(model, [0, *(edges[1:] + edges[:-1]) / 2], sets)
