"""Functional residuals summed by column of a heat map, and their trend. Nothing is sampled."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...model import Model
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ..variables import FITTED, Groups, Variable
from .functional import observed

COLUMNS = 30
NORMAL_EDGES = np.linspace(-4, 4, 41)
CELL_EDGES = {"normal": np.concatenate([[0], special.ndtr(NORMAL_EDGES), [1]]), "uniform": np.linspace(0, 1, 41)}
_LEAST_FILLED, _RANGES = 0.25, 10
_MOST_TREND_ROWS = 2_000_000
_RUNS = 5_000  # a window spans 1,500 of them, so their means give the same line as the rows


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns of a heat map. A row with no x has the code ``len(middle)``."""

    codes: Array
    left: Array
    middle: Array
    right: Array
    discrete: bool
    log: bool = False
    labels: list[str] | None = None


def columns_of(x: Variable, to_scale: bool = False) -> Columns:
    """One column for each level or distinct value if there are few, and equal steps otherwise.

    Fitted values in clusters far apart would leave the plot nearly empty, and get ranges with equal numbers of rows.
    """
    if not len(x.distinct):
        raise CountcheckError(f"'{x.name}' is missing in every row used. Choose another column.")
    if x.levels is not None:
        return _labelled(x.groups(COLUMNS))
    columns = _scaled(x)
    if to_scale or x.name != FITTED:
        return columns
    left, right = np.log([columns.left, columns.right]) if columns.log else (columns.left, columns.right)
    widths, span = right - left, right[-1] - left[0]
    used = np.bincount(columns.codes, minlength=len(widths))[: len(widths)] > 0
    return _labelled(x.groups(_RANGES)) if widths[used].sum() < _LEAST_FILLED * span else columns


def _labelled(groups: Groups) -> Columns:
    places = np.arange(groups.count, dtype=float)
    return Columns(groups.codes, places - 0.45, places, places + 0.45, True, labels=groups.labels)


def _scaled(x: Variable) -> Columns:
    distinct, present = x.distinct, np.isfinite(x.values)
    log = x.log
    place, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
    places = place(distinct)
    if len(distinct) <= COLUMNS:
        gaps = np.diff(places) if len(places) > 1 else np.array([abs(places[0]) or 1.0])
        room = np.minimum(np.append(gaps, np.inf)[: len(places)], np.append(np.inf, gaps)[-len(places) :])
        half = np.minimum(room, max(np.median(gaps), np.ptp(places) / 60)) / 2
        codes = np.where(present, np.searchsorted(distinct, x.values), len(distinct))
        return Columns(codes, back(places - half), distinct, back(places + half), True, log)
    edges = np.linspace(places[0], places[-1], COLUMNS + 1)
    if not log and (distinct == np.rint(distinct)).all():
        # Whole steps keep columns from holding unequal numbers of possible values.
        step = np.ceil((distinct[-1] - distinct[0] + 1) / COLUMNS)
        edges = np.arange(distinct[0] - 0.5, distinct[-1] + step, step)
    inner = np.searchsorted(back(edges[1:-1]), x.values, "right")
    middle = back((edges[:-1] + edges[1:]) / 2)
    return Columns(np.where(present, inner, len(middle)), back(edges[:-1]), middle, back(edges[1:]), False, log)


def expected_residuals(model: Model, scale: str) -> Array:
    """Each row's mean residual on that scale. Unlike a midpoint's normal score, it is unbiased."""
    functional = observed(model)
    return functional.hermite[0][0] if scale == "normal" else (functional.lower[0] + functional.upper[0]) / 2


def trend(x: Variable, columns: Columns, values: Array) -> tuple[Array, Array]:
    """Group means where x has few values, and otherwise LOWESS without robustness iterations."""
    count = len(columns.middle)
    sizes = np.bincount(columns.codes, x.weights, count + 1)[:count]
    if columns.discrete:
        totals = np.bincount(columns.codes, x.weights * values, count + 1)[:count]
        return columns.middle[sizes > 0], totals[sizes > 0] / sizes[sizes > 0]
    from statsmodels.nonparametric.smoothers_lowess import lowess

    rows = np.flatnonzero(columns.codes < count)
    copies = x.weights[rows] * min(1.0, _MOST_TREND_ROWS / x.weights[rows].sum())
    rows = np.repeat(rows, np.maximum(np.rint(copies), 1).astype(np.intp))
    places = np.log(x.values[rows]) if columns.log else x.values[rows]
    cells = np.unique(np.rint((places - places.min()) / np.ptp(places) * 2 * COLUMNS), return_inverse=True)[1]
    at = np.bincount(cells, places) / np.bincount(cells)
    # The window must reach beyond the largest block of tied values.
    ties = np.unique(places, return_counts=True)[1].max() / len(places)
    window = min(1.0, max(0.3, 100 / len(places), ties + 0.1)) if len(places) > 150 else max(2 / 3, min(1, ties + 0.1))
    unit = np.ptp(places)
    places, heights = _in_runs(places, values[rows])
    line = lowess(heights, (places - at[0]) / unit, frac=window, it=0, xvals=(at - at[0]) / unit)
    known = np.isfinite(line)
    return (np.exp(at) if columns.log else at)[known], line[known]


def _in_runs(places: Array, values: Array) -> tuple[Array, Array]:
    """Of very many points, the means of equal runs of neighbours."""
    if len(places) <= 4 * _RUNS:
        return places, values
    order, starts = np.argsort(places), np.linspace(0, len(places), _RUNS + 1).astype(np.intp)
    x, y = (np.add.reduceat(each[order], starts[:-1]) / np.diff(starts) for each in (places, values))
    return x, y


def curve_deviations(model: Model, scale: str) -> Array:
    """The SD of one row's Res(t) at each cell edge. Discrete rows vary less than the binomial t(1 - t)."""
    edges, some = CELL_EDGES[scale], slice(None, None, 1 + len(model.index) // 5_000)
    values = observed(model).at(edges, some)
    # E Res(t) = t, so the variance is t(1 - t) less the mean of Res(t)(1 - Res(t)), which misfit hardly moves.
    shortfall = np.average(values * (1 - values), axis=0, weights=model.weights[some])
    return np.sqrt(np.maximum(edges * (1 - edges) - shortfall, 0.02 * edges * (1 - edges)))
