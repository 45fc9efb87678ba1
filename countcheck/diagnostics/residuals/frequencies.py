"""Observed against expected frequencies: the numbers of rootograms and calibration plots."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...model import Model
from ...models.abilities import Probabilities
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ...support.wording import short_number
from ..variables import Variable

_MOST_BARS = 40
_LONG_TAIL = 2  # times the distance from the lowest value to the 90th percentile
_MOST_BOUNDARIES = 8


def _at_most(model: Model, value: float) -> Array:
    """P(Y <= value) for each row."""
    trials = model.response.trials
    y = np.full(model.y.shape, value) if trials is None else np.minimum(value, trials)[None]
    return model.distribution.at_most(y)[0]


class Bars(NamedTuple):
    labels: list[str]
    observed: Array
    expected: Array


def bar_edges(y: Array, weights: Array, whole: bool) -> tuple[Array, list[str]]:
    """The upper ends of all bars but the last, which is open, and a label for every bar."""
    most, top = Variable("", y, weights).quantiles([0.98, 0.999]) if np.ptp(y) > _MOST_BARS else (y.max(), y.max())
    if y.min() >= 0 and most < _MOST_BARS:
        # One bar for each count shows the zeros, which is worth a longer open end.
        top = min(top, _MOST_BARS - 1)
    if not whole:
        return _ranges(y)
    bottom = 0.0 if 0 <= y.min() <= (top - y.min()) else y.min()
    step = max(1.0, np.ceil((top - bottom + 1) / _MOST_BARS))
    edges = np.arange(bottom + step - 1, max(top, bottom + step), step)
    labels = [f"{edge:,.0f}" if step == 1 else f"{edge - step + 1:,.0f}–{edge:,.0f}" for edge in edges]
    return edges, [f"≤ {edges[0]:,.0f}" if bottom else labels[0], *labels[1:], f"{edges[-1] + 1:,.0f}+"]


def _ranges(y: Array) -> tuple[Array, list[str]]:
    """For a measurement. Exact zeros and ones at the ends get bars of their own, and a long tail one open bar."""
    from_zero, to_one = y.min() == 0, y.min() >= 0 and y.max() == 1
    rest = y[y > 0] if from_zero and y.any() else y
    top = y.max() if to_one else min(y.max(), y.min() + _LONG_TAIL * (np.quantile(rest, 0.9) - y.min())) or y.max()
    edges = np.linspace(y.min(), top, int(np.clip(np.sqrt(len(rest)), 5, 25)) + 1)[1:-1]

    labels = [f"≤ {short_number(edge)}" for edge in edges] + [f"> {short_number(edges[-1])}"]
    if from_zero:
        edges, labels = np.append(0, edges), ["0", *labels]
    if to_one:
        edges, labels = np.append(edges, np.nextafter(1, 0)), [*labels[:-1], "< 1", "1"]
    return edges, labels


def bars(model: Model) -> Bars:
    """How often each value, or range of values, occurs and is expected to."""
    y, weights, levels = model.response.values, model.weights, model.response.levels
    if levels:
        edges, labels = np.unique(y)[:-1], list(levels)
    else:
        edges, labels = bar_edges(y, weights, model.kind.support.countable and bool((y == np.rint(y)).all()))
    if model.kind.response == "count" and model.can(Probabilities) and np.array_equal(edges, np.arange(len(edges))):
        below = np.cumsum([np.exp(model.distribution.logpmf(np.full((1, 1), edge)))[0] @ weights for edge in edges])
    else:
        below = np.array([_at_most(model, edge) @ weights for edge in edges])
    expected = np.maximum(np.diff([0, *below, weights.sum()]), 0)
    return Bars(labels, np.bincount(np.searchsorted(edges, y), weights, len(labels)), expected)


class Calibration(NamedTuple):
    event: str
    predicted: Array
    observed: Array
    lower: Array
    upper: Array
    size: Array


def calibrations(model: Model) -> list[Calibration]:
    """For each yes/no event, its share against its fitted probability, with Wilson's 95% limits."""
    response, y = model.response, model.response.values
    values = np.unique(y)
    if response.trials is not None:
        event = f"{response.name} = {response.levels[1]}" if response.levels else f"Successes in {response.name}"
        return [
            _calibration(
                event,
                y / response.trials,
                model.distribution.mean[0] / response.trials,
                model.weights * response.trials,
            )
        ]
    if not response.levels and (model.can(Probabilities) or len(values) > _MOST_BOUNDARIES + 1):
        raise CountcheckError("A calibration plot is for yes/no and ordinal outcomes. For counts, use the rootogram.")
    names = response.levels or [short_number(value) for value in values]
    boundaries = np.unique(np.linspace(0, len(values) - 2, min(len(values) - 1, _MOST_BOUNDARIES)).round().astype(int))
    return [
        _calibration(f"{response.name} above {names[j]}", y > values[j], 1 - _at_most(model, values[j]), model.weights)
        for j in boundaries
    ]


def _calibration(event: str, share: Array, chance: Array, weights: Array) -> Calibration:
    codes = Variable("", chance.round(12), weights).groups(int(np.clip(weights.sum() // 20, 3, 10))).codes
    size = np.bincount(codes, weights)
    predicted, seen = (np.bincount(codes, weights * each) / size for each in (chance, share))
    pull = special.ndtri(0.975) ** 2 / size
    margin = np.sqrt(np.maximum(pull * seen * (1 - seen) + pull**2 / 4, 0))
    lower, upper = ((seen + pull / 2 + side * margin) / (1 + pull) for side in (-1, 1))
    return Calibration(event, predicted, seen, lower, upper, size)
