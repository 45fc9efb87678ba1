"""Predictions and their intervals."""

import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..data.columns import finite_numbers, interpret, refuse_rows
from ..data.design import gaps_in
from ..data.loading import as_frame
from ..data.response import whole_counts
from ..families.base import Distribution
from ..families.cumulative import Cumulative
from ..families.quantiles import quantile
from ..models.abilities import Estimates
from ..models.fitted import Fitted
from ..support.arrays import Array, chunks
from ..support.errors import CountcheckError, one_of, warn
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.progress import with_progress
from ..support.wording import quoted, with_rows
from .delta_method import Estimated, Predicted, first_predictor, mean_of, scale_of_mean
from .new_rows import own_rows, refuse_strata, row_maker

KINDS_OF_PREDICTION = ("mean", "link", "probabilities")
_ROWS_AT_ONCE = 50_000
_MOST_PROBABILITIES = 50_000_000
_NEGLIGIBLE = np.log(1e-9)


class _Batch(NamedTuple):
    places: Array  # among all rows asked about
    predicted: Predicted


def _batches(model: Fitted, data: Any, with_trials: bool) -> tuple[pd.Index, list[_Batch]]:
    """The index of the result, and the rows that have a prediction."""
    fit = model.need(Estimates, "This prediction").estimate
    if data is None:
        return model.index, [_Batch(np.arange(len(model.index)), Predicted(fit, own_rows(model)))]
    frame, maker = as_frame(data), row_maker(model)
    grouping = model.formulas["mean"].group_variables
    if absent := [name for name in grouping if name not in frame]:
        warn(f"The data has no column {quoted(absent)}, so the predictions are averages over those groups.")
    expressions = [each for formula in model.formulas.values() for each in formula.expressions]
    needed = [*filter(None, [model.spec.exposure]), *(name for name in grouping if name not in absent)]
    trials = _trials(model, frame) if with_trials else None
    complete = ~np.logical_or.reduce([np.zeros(len(frame), dtype=bool), *gaps_in(frame, expressions, needed).values()])
    places, batches = np.flatnonzero(complete & (True if trials is None else ~np.isnan(trials))), []
    for some in (places[each] for each in chunks(len(places), _ROWS_AT_ONCE)):
        rows = maker(frame.iloc[some], None if trials is None else trials[some])
        if not rows.estimable.all():
            message = "Some rows combine values in a way that the fitted rows never did, so they have no prediction."
            warn(with_rows(message, frame.index[some[~rows.estimable]]))
            some = some[rows.estimable]
            rows = maker(frame.iloc[some], None if trials is None else trials[some]) if len(some) else rows
        if len(some):
            batches.append(_Batch(some, Predicted(fit, rows)))
            refuse_improper_rows(batches[-1].predicted, frame.index[some])
    return frame.index, batches


def refuse_improper_rows(predicted: Predicted, index: pd.Index) -> None:
    distribution = predicted.problem.family.at(predicted.eta, predicted.problem.trials)
    if isinstance(distribution, Cumulative) and not distribution.is_proper.all():
        remedy = "They lie beyond the fitted rows. Leave them out, or fit family='adjacent'."
        refuse_rows(
            np.broadcast_to(distribution.crossed.max(axis=(0, 1)), len(index)), index, "The thresholds cross", remedy
        )
    if distribution.family.link == "inverse":
        remedy = "They lie beyond the fitted rows. Leave them out, or fit link='log'."
        refuse_rows(distribution.improper_rows[0], index, "The inverse link gives no positive mean", remedy)


def _trials(model: Fitted, frame: pd.DataFrame) -> Array | None:
    """NaN where missing."""
    response = model.formulas["mean"].response
    assert response is not None
    if model.spec.trials is None and response.function != "cbind":
        return None
    names = [model.spec.trials] if model.spec.trials else list(response.variables)
    present = frame.reindex(columns=[name for name in names if name in frame]).notna().all(axis=1).to_numpy()

    def totals(stand_in: float) -> Array:
        rows = frame[present].assign(**{name: stand_in for name in names if name not in frame})
        if model.spec.trials:
            return finite_numbers(interpret(rows[names[0]]), names[0], rows.index, "number of trials")
        return response.evaluate(rows).sum(axis=1)

    # In cbind(y, n - y), the total needs n alone.
    if not np.array_equal(totals(0.0), totals(1.0)) and not set(names) <= set(frame.columns):
        raise CountcheckError(
            f"The data lacks {quoted(name for name in names if name not in frame)}, which gives the trials. "
            "Add it; with one trial, the prediction is the probability of a success."
        )
    trials = np.full(len(frame), np.nan)
    trials[present] = whole_counts(totals(0.0), names[0], frame.index[present], "number of trials")
    return trials


@within_memory(SMALLER_MODEL)
def predict(model: Fitted, data: Any, kind: str) -> pd.Series | pd.DataFrame:
    one_of("kind of prediction", kind, KINDS_OF_PREDICTION)
    if data is None and kind == "mean":
        return model.fitted.rename(kind)
    if kind != "link":
        refuse_strata(model, "That prediction", "Use kind='link' to compare rows, or countcheck.contrasts.")
    index, batches = _batches(model, data, kind != "link")
    with np.errstate(all="ignore"):
        if kind == "probabilities":
            return _probabilities(model, index, batches)
        values = np.full(len(index), np.nan)
        for places, predicted in batches:
            values[places] = (
                predicted.values(mean_of)[0] if kind == "mean" else predicted.eta[0][0] + _centre_of_link(model)
            )
    return pd.Series(values, index=index, name=kind)


def _centre_of_link(model: Fitted) -> float:
    """Beside thresholds, xb is fitted about its mean. Users know it without that shift."""
    fit = model.estimate
    block = fit.problem.blocks[0]
    return float(block.centre @ block.to_user @ fit.beta[fit.problem.slices[0]])


def _probabilities(model: Fitted, index: pd.Index, batches: list[_Batch]) -> pd.DataFrame:
    family, labels = model.source.family, model.response.levels
    if not model.kind.support.countable:
        raise CountcheckError(
            "A measurement has no probabilities of single values. Use predict_interval(of='observation')."
        )
    distributions = [batch.predicted.distribution() for batch in batches]
    if labels:
        support = np.array(family.values or (0.0, 1.0))
    else:
        tops = [_highest_likely(each) for each in (model.estimate.conditional, *distributions)]
        support = np.arange(model.kind.support.lowest, max(*tops, model.response.values.max()) + 1.0)
    if len(support) * len(index) > _MOST_PROBABILITIES or (not labels and len(support) > 10_000):
        raise CountcheckError(
            f"That would be {len(support):,} probabilities for each of {len(index):,} rows. "
            "Use predict_interval(of='observation'), or fewer rows."
        )
    table = np.full((len(index), len(support)), np.nan)
    for (places, _), distribution in zip(batches, distributions):
        most = np.inf if distribution.trials is None else distribution.trials
        for j, value in enumerate(support):
            at = np.broadcast_to(np.minimum(value, most), (1, len(places)))
            table[places, j] = np.where(value <= most, np.exp(distribution.logpmf(at)[0]), 0.0)
    return pd.DataFrame(table, index=index, columns=list(labels) or support.astype(int))


def _highest_likely(distribution: Distribution) -> float:
    if distribution.trials is not None:
        return float(distribution.trials.max())
    top = np.ceil(distribution.mean.max()) + 1
    while top < 10_000 and distribution.interval(np.full(distribution.mean.shape, top)).above.max() > _NEGLIGIBLE:
        top = np.ceil(1.3 * top)
    return float(top)


def checked_level(level: Any) -> float:
    if isinstance(level, bool) or not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise CountcheckError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


@with_progress("Predicting")
@within_memory(SMALLER_MODEL)
def predict_interval(model: Fitted, data: Any, level: float, of: str) -> pd.DataFrame:
    level, limits_of = checked_level(level), {"mean": _of_mean, "observation": _of_observation}
    one_of("kind of interval", of, limits_of)
    refuse_strata(model, "An interval for a prediction", "Use countcheck.contrasts.")
    index, batches = _batches(model, data, True)
    table = np.full((len(index), 3), np.nan)
    with np.errstate(all="ignore"):
        for places, predicted in batches:
            table[places] = np.column_stack([predicted.values(mean_of)[0], *limits_of[of](predicted, level)])
    return pd.DataFrame(table, index=index, columns=["estimate", "lower", "upper"])


def _of_mean(predicted: Predicted, level: float) -> tuple[Array, Array]:
    problem = predicted.problem
    trials = 1.0 if problem.trials is None else problem.trials
    *totals, df = predicted.each_row(mean_of)
    value, error, unbounded = (values / np.maximum(trials, 1) for values in totals)
    each = Estimated(value, error, unbounded, df)
    lower, upper = each.limits(scale_of_mean(problem.family), level)
    return lower * trials, upper * trials


def _of_observation(predicted: Predicted, level: float) -> tuple[Array, Array]:
    """Quantiles of a new observation, allowing for the doubt about its first predictor."""
    fit, first = predicted.fit, predicted.each_row(first_predictor)
    doubt = np.square(first.error)[None]
    if fit.problem.family.kind.least_squares:
        own = predicted.problem.family.at(predicted.eta).variance * fit.unbiasing
        margin = special.stdtrit(first.df, (1 + level) / 2) * np.sqrt(own + predicted.eta_variance + doubt)
        return (predicted.eta[0] - margin)[0], (predicted.eta[0] + margin)[0]
    distribution = predicted.distribution(np.minimum(doubt, 25))
    return quantile(distribution, (1 - level) / 2), quantile(distribution, (1 + level) / 2)
