"""The mean prediction over the data's rows, with one column set to each of its values."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..adapters import as_model
from ..diagnostics.variables import variable
from ..model import Model
from ..models.abilities import Estimates
from ..predictions.delta_method import LOGIT, Estimated, Measure, Predicted, level_probabilities, mean_of, scale_of_mean
from ..predictions.new_rows import NewRows, row_maker
from ..predictions.predicting import checked_level
from ..support.arrays import Array, chunks
from ..support.caching import memoised
from ..support.display import Table
from ..support.errors import CountcheckError, CountcheckWarning
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.parallel import single_threaded_blas
from ..support.wording import listed

_GRID_POINTS = 41
_MOST_VALUES = 12
_MOST_BY_LEVELS = 12
_MOST_DISTINCT_ROWS = 20_000


@within_memory(SMALLER_MODEL)
def effects(model: Any, x: str, by: str | None = None, *, level: float = 0.95) -> pd.DataFrame:
    """The effect of one column, on the scale of the response.

    Every row of the data gets the same value of `x`, and the predictions are averaged. Counts are per unit of
    exposure, and successes per trial. Rows keep their own groups' fitted effects.

    Parameters
    ----------
    model : Model or statsmodels result
    x : str
        A column of the model. A measurement gets a grid over its range.
    by : str, optional
        A second column. If the model uses it, it is set too: a measurement to its 10th, 50th and 90th percentile.
        Otherwise the rows of each of its groups are averaged apart.
    level : float
        Of the pointwise intervals.

    Returns
    -------
    pandas.DataFrame
        value, by (if given), estimate, lower and upper. Ratings have a row for each level's probability, which the
        last column, level, names. ``attrs["scale"]`` says what the estimate is.
    """
    model, level = as_model(model), checked_level(level)
    model.need(Estimates, "An effect")
    _check_columns(model, x, by)
    with single_threaded_blas(), np.errstate(all="ignore"), warnings.catch_warnings():
        # The grid stays within the data, though not within that of each curve's own group.
        warnings.simplefilter("ignore", CountcheckWarning)
        table, scale, notes = _effects(model, x, by, level)
    result = Table(table, copy=True)
    result.attrs = {"scale": scale, "notes": list(notes)}
    return result


def _check_columns(model: Model, x: str, by: str | None) -> None:
    for name in (x, by) if by is not None else (x,):
        model.column(name)
    if x in model.formulas["mean"].group_variables and x not in model.covariates:
        raise CountcheckError(f"'{x}' labels groups. See model.group_effects, or countcheck.charts.group_effects.")
    if x not in model.covariates:
        choices = f"Choose from: {listed(model.covariates, 20)}." if model.covariates else "Add it to the formula."
        raise CountcheckError(f"'{x}' is not among the model's terms, so it has no effect there. {choices}")
    if by == x:
        raise CountcheckError(f"by= must be another column than '{x}'. Choose one, or leave it out.")


class Averager:
    """Averages a model's predictions over its rows, with some columns set."""

    def __init__(self, model: Model, varied: Sequence[str], kept: Array | None = None) -> None:
        self.model, self.maker = model, row_maker(model)
        weights = (
            model.weights
            * (1 if kept is None else kept)
            * (1 if model.response.trials is None else model.response.trials)
        )
        needed = list(dict.fromkeys([*self.maker.variables, *model.formulas["mean"].group_variables]))
        rows, weights = model.frame[needed].iloc[model.positions[weights > 0]], weights[weights > 0]
        self.per_unit = [name for name in model.exposure_columns if name not in model.covariates]
        others = [name for name in needed if name not in (*varied, *self.per_unit)]
        keys = pd.util.hash_pandas_object(rows[others], index=False).to_numpy() if others else np.zeros(len(rows))
        _, first, owner = np.unique(keys, return_index=True, return_inverse=True)
        totals = np.bincount(owner, weights)
        # Hashes are in no order that matters, so the first ones are a fair sample.
        self.sampled = len(first) > _MOST_DISTINCT_ROWS
        self.rows = rows.iloc[first[:_MOST_DISTINCT_ROWS]].assign(**dict.fromkeys(self.per_unit, 1.0))
        self.weights = totals[:_MOST_DISTINCT_ROWS] / totals[:_MOST_DISTINCT_ROWS].sum()

    def stacked(self, settings: Sequence[dict[str, Any]]) -> NewRows:
        """The rows once for each setting."""
        size = len(self.rows)
        frame = self.rows.iloc[np.tile(np.arange(size), len(settings))].copy()
        for name in settings[0]:
            frame[name] = pd.Series([each[name] for each in settings]).repeat(size).array
        return self.maker(frame)

    def __call__(self, settings: Sequence[dict[str, Any]], measure: Measure) -> Iterator[Estimated | None]:
        """None for a setting that the fitted rows do not determine."""
        size = len(self.rows)
        for some in chunks(len(settings), 50_000 // size):
            rows = self.stacked(settings[some])
            for piece in chunks(rows.problem.n_rows, size):
                predicted = Predicted(self.model.estimate, rows.take(piece))
                proper = predicted.problem.family.at(predicted.eta, predicted.problem.trials).is_proper.all()
                yield predicted.averaged(measure, self.weights) if proper and rows.estimable[piece].all() else None


def values_of(model: Model, name: str, shares: Sequence[float] | None = None) -> list[Any]:
    """The values to set a column to: all if they are few, and otherwise a grid, or the quantiles at `shares`."""
    series, x = model.column(name), variable(model, name)
    if x.levels is not None or len(x.distinct) <= (_MOST_VALUES if shares is None else 5):
        return series.iloc[np.unique(x.values, return_index=True)[1]].tolist()
    points = (
        np.linspace(x.distinct[0], x.distinct[-1], _GRID_POINTS)
        if shares is None
        else np.unique(x.quantiles(list(shares)))
    )
    if (
        shares is None
        and len(x.distinct) <= _GRID_POINTS
        and np.diff(x.distinct).max() <= 3 * np.diff(x.distinct).min()
    ):
        points = x.distinct
    return pd.to_datetime(points.round(), unit="ms").tolist() if x.is_time else points.tolist()


@memoised
def _effects(model: Model, x: str, by: str | None, level: float) -> tuple[pd.DataFrame, str, list[str]]:
    values = values_of(model, x)
    panels: list[tuple[Any, dict[str, Any], Array | None]] = [(None, {}, None)]
    if by is not None and by in model.covariates:
        panels = [(each, {by: each}, None) for each in values_of(model, by, (0.1, 0.5, 0.9))]
    elif by is not None:
        grouping = variable(model, by)
        groups = grouping.groups(
            len(grouping.distinct) if grouping.levels is not None or len(grouping.distinct) <= 5 else 3
        )
        panels = [(label, {}, groups.codes == j) for j, label in enumerate(groups.labels)]
    if len(panels) * len(values) > _MOST_BY_LEVELS * _GRID_POINTS * 4:
        raise CountcheckError(f"That would be {len(panels) * len(values):,} effects. Choose columns with fewer levels.")
    levels = model.response.levels if model.kind.response == "ordinal" else (None,)
    measure, scale = (
        (level_probabilities, LOGIT) if levels[0] is not None else (mean_of, scale_of_mean(model.distribution.family))
    )
    rows = []
    for label, setting, kept in panels:
        averager = Averager(model, [x, *setting], kept)
        for value, found in zip(values, averager([{x: value, **setting} for value in values], measure)):
            numbers = (
                np.full((3, len(levels)), np.nan)
                if found is None
                else (found.value, *found.limits(scale, model.estimate.reported_errors.df, level))
            )
            rows += [(value, label, *each) for each in zip(*numbers, levels)]
    table = pd.DataFrame(rows, columns=["value", "by", "estimate", "lower", "upper", "level"])
    if table["estimate"].isna().all():
        raise CountcheckError(
            f"The effect of '{x}' cannot be told from those of the other terms: the data never vary it while they stay "
            "the same. Remove the term that it is nested in, or make that a group term."
        )
    unused = [name for name, absent in (("by", by is None), ("level", levels[0] is None)) if absent]
    scale_text = _scale_text(model, averager.per_unit)
    return table.drop(columns=unused), scale_text, _notes(model, x, scale_text, level, table, averager.sampled)


def _scale_text(model: Model, per_unit: list[str]) -> str:
    response = model.response
    if model.kind.response == "ordinal":
        return f"Probability of each level of {response.name}"
    if model.kind.response == "binomial":
        return (
            f"Probability that {response.name} is {response.levels[1]}"
            if response.levels
            else "Probability of a success"
        )
    return f"Mean {response.name}" + (f" per unit of {listed(per_unit)}" if per_unit else "")


def _notes(model: Model, x: str, scale: str, level: float, table: pd.DataFrame, sampled: bool) -> list[str]:
    rows = f"{_MOST_DISTINCT_ROWS:,} sampled rows" if sampled else "the data's rows"
    label = model.estimate.reported_errors.label
    notes = [
        f"{scale}, averaged over {rows}{' and their groups' if model.mixed else ''} with {x} set to each value. "
        f"{100 * level:g}% pointwise intervals{label and f' ({label})'}."
    ]
    offsets = {name for each in model.formulas["mean"].offsets for name in each.variables} | set(model.exposure_columns)
    if own := sorted(offsets - (set(model.exposure_columns) - set(model.covariates)) - {x}):
        notes.append(f"Each row keeps its own {listed(own)}.")
    if table["estimate"].isna().any():
        notes.append("An estimate is missing where it needs a combination of values that the data do not cover.")
    return notes
