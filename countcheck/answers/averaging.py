"""The mean prediction over a model's rows, with some columns set to the same value in all."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..diagnostics.variables import variable
from ..model import Model
from ..models.estimation import Estimate
from ..predictions.delta_method import Average, Measure, Predicted, mean_of
from ..predictions.new_rows import NewRows, row_maker
from ..support.arrays import Array, chunks
from ..support.errors import CountcheckError, CountcheckWarning
from ..support.parallel import single_threaded_blas
from ..support.randomness import generator
from ..support.wording import listed

GRID_POINTS = 41
_MOST_VALUES = 12
_MOST_PANELS = 5  # a measurement with more values gets three
MOST_DISTINCT_ROWS = 20_000
# From this many times the rows that are kept, a sample that is mostly distinct spares sorting them all.
_SAMPLED_FIRST, _MOSTLY_DISTINCT = 10, 0.9


class Averager:
    """Averages a model's predictions over its rows, and over the distribution of any group effects.

    The fitted effects would not do: they are shrunken, and in small groups give too low a mean.
    """

    def __init__(
        self, model: Model, varied: Sequence[str], kept: Array | None = None, most: int = MOST_DISTINCT_ROWS
    ) -> None:
        self.model, self.maker = model, row_maker(model)
        self.mean_outcome: Measure = model.power.centre_of if model.power else mean_of
        weights = (
            model.weights
            * (1 if kept is None else kept)
            * (1 if model.response.trials is None else model.response.trials)
        )
        needed = self.maker.variables
        positions, weights = model.positions[weights > 0], weights[weights > 0]
        self.per_unit = [name for name in model.exposure_columns if name not in model.covariates]
        others = [name for name in needed if name not in (*varied, *self.per_unit)]
        frame = model.frame[needed]
        if len(positions) > _SAMPLED_FIRST * most:
            some = np.sort(generator(0, "averaged rows").choice(len(positions), 2 * most, replace=False))
            if len(_distinct_rows(frame[others], positions[some])[0]) > _MOSTLY_DISTINCT * len(some):
                positions, weights = positions[some], weights[some]
        first, owner = _distinct_rows(frame[others], positions)
        totals = np.bincount(owner, weights)
        # Hashes are in no order that matters, so the first ones are a fair sample.
        self.sampled = len(first) > most
        self.rows = frame.iloc[positions[first[:most]]].assign(**dict.fromkeys(self.per_unit, 1.0))
        self.weights = totals[:most] / totals[:most].sum()

    def stacked(self, settings: Sequence[dict[str, Any]]) -> NewRows:
        """The rows once for each setting."""
        size = len(self.rows)
        frame = self.rows.iloc[np.tile(np.arange(size), len(settings))].copy()
        for name in settings[0]:
            frame[name] = pd.Series([each[name] for each in settings]).repeat(size).array
        return self.maker(frame).over_groups()

    def __call__(self, settings: Sequence[dict[str, Any]], measure: Measure) -> Iterator[Average | None]:
        """None for a setting that the fitted rows do not determine."""
        size = len(self.rows)
        for some in chunks(len(settings), 50_000 // size):
            rows = self.stacked(settings[some])
            for piece in chunks(rows.problem.n_rows, size):
                predicted = self._predicted(self.model.estimate, rows.take(piece))
                proper = predicted.problem.family.at(predicted.eta, predicted.problem.trials).is_proper.all()
                yield predicted.averaged(measure, self.weights) if proper and rows.estimable[piece].all() else None

    def _predicted(self, fit: Estimate, rows: NewRows) -> Predicted:
        predicted = Predicted(fit, rows)
        if self.model.power and not self.model.power.has_a_mean:
            predicted.eta_variance *= 0  # The median over groups is that of the middle group.
        return predicted

    def under(self, fit: Estimate, settings: Sequence[dict[str, Any]]) -> Array:
        """The mean response for each setting, at other estimates of the same model."""
        return (
            self._predicted(fit, self.stacked(settings)).values(self.mean_outcome).reshape(len(settings), -1)
            @ self.weights
        )


def _distinct_rows(frame: pd.DataFrame, positions: Array) -> tuple[Array, Array]:
    """The first of each set of equal rows, and each row's set."""
    rows = frame.iloc[positions]
    keys = pd.util.hash_pandas_object(rows, index=False).to_numpy() if rows.shape[1] else np.zeros(len(rows))
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def values_of(model: Model, name: str, shares: Sequence[float] | None = None) -> list[Any]:
    """The values to set a column to: all if they are few, and otherwise a grid, or the quantiles at `shares`."""
    series, x = model.column(name), variable(model, name)
    if x.levels is not None or len(x.distinct) <= (_MOST_VALUES if shares is None else _MOST_PANELS):
        return series.iloc[np.unique(x.values, return_index=True)[1]].tolist()
    points = (
        np.linspace(x.distinct[0], x.distinct[-1], GRID_POINTS)
        if shares is None
        else np.unique(x.quantiles(list(shares)))
    )
    if shares is None and len(x.distinct) <= GRID_POINTS and np.diff(x.distinct).max() <= 3 * np.diff(x.distinct).min():
        points = x.distinct
    return pd.to_datetime(points.round(), unit="ms").tolist() if x.is_time else points.tolist()


class Panel(NamedTuple):
    """One value of ``by=``: a setting if the model uses that column, and otherwise some of the rows."""

    label: Any
    setting: dict[str, Any]
    kept: Array | None


def panels_of(model: Model, by: str | None) -> list[Panel]:
    if by is None:
        return [Panel(None, {}, None)]
    if by in model.covariates:
        return [Panel(each, {by: each}, None) for each in values_of(model, by, (0.1, 0.5, 0.9))]
    grouping = variable(model, by)
    few = grouping.levels is not None or len(grouping.distinct) <= _MOST_PANELS
    groups = grouping.groups(len(grouping.distinct) if few else 3)
    return [Panel(label, {}, groups.codes == j) for j, label in enumerate(groups.labels)]


@contextmanager
def quietly() -> Iterator[None]:
    """For values that stay within the data, though not within that of each curve's own group."""
    with single_threaded_blas(), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", CountcheckWarning)
        yield


def check_columns(model: Model, x: str, by: str | None) -> None:
    for name in (x, by) if by is not None else (x,):
        model.column(name)
    if x in model.formulas["mean"].group_variables and x not in model.covariates:
        raise CountcheckError(f"'{x}' labels groups. See model.group_effects, or countcheck.charts.group_effects.")
    if x not in model.covariates:
        choices = f"Choose from: {listed(model.covariates, 20)}." if model.covariates else "Add it to the formula."
        raise CountcheckError(f"'{x}' is not among the model's terms, so it has no effect there. {choices}")
    if by == x:
        raise CountcheckError(f"by= must be another column than '{x}'. Choose one, or leave it out.")


def not_estimable(x: str) -> CountcheckError:
    return CountcheckError(
        f"The effect of '{x}' cannot be told from those of the other terms: the data never vary it while they stay "
        "the same. Remove the term that it is nested in, or make that a group term."
    )


class RelativeAverager(Averager):
    """Strata leave no level, only comparisons. Here an average is the exponential of the mean predictor, less that
    of the first setting."""

    def _directions(self, settings: Sequence[dict[str, Any]]) -> Array:
        basis = self.stacked(settings).problem.blocks[0].basis.reshape(len(settings), len(self.weights), -1)
        return self.weights @ (basis - basis[0])

    def __call__(self, settings: Sequence[dict[str, Any]], measure: Measure) -> Iterator[Average | None]:
        for j, direction in enumerate(self._directions(settings)):
            value = np.exp(direction @ self.model.estimate.beta)
            # A column that the strata absorb moves nothing.
            yield None if j and np.abs(direction).max() < 1e-10 else Average(value[None], value * direction[None])

    def under(self, fit: Estimate, settings: Sequence[dict[str, Any]]) -> Array:
        return np.exp(self._directions(settings) @ fit.beta)
