"""The mean prediction over the data's rows, with one column set to each of its values."""

from typing import Any

import numpy as np
import pandas as pd

from ..adapters import as_model
from ..model import Model
from ..models.abilities import Estimates
from ..predictions.delta_method import LOGIT, Estimated, level_probabilities, mean_of, scale_of_mean
from ..predictions.new_rows import refuse_strata
from ..predictions.predicting import checked_level
from ..support.caching import memoised
from ..support.display import Table
from ..support.errors import CountcheckError
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.progress import with_progress
from ..support.wording import listed
from .averaging import (
    GRID_POINTS,
    MOST_DISTINCT_ROWS,
    Averager,
    check_columns,
    not_estimable,
    panels_of,
    quietly,
    values_of,
)

_MOST_BY_LEVELS = 12


@with_progress("Averaging")
@within_memory(SMALLER_MODEL)
def effects(model: Any, x: str, by: str | None = None, *, level: float = 0.95) -> pd.DataFrame:
    """The effect of one column, on the scale of the response.

    Every row of the data gets the same value of `x`, and the predictions are averaged. Counts are per unit of
    exposure, and successes per trial. With group terms, the average is also over the distribution of their
    effects.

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
    return effects_over(as_model(model), x, by, checked_level(level), MOST_DISTINCT_ROWS)


def effects_over(model: Model, x: str, by: str | None, level: float, most: int) -> pd.DataFrame:
    """Averaged over at most `most` distinct rows."""
    model.need(Estimates, "An effect")
    refuse_strata(model, "An effect", "Use countcheck.contrasts.")
    check_columns(model, x, by)
    with quietly():
        table, scale, notes = _effects(model, x, by, level, most)
    result = Table(table, copy=True)
    result.attrs = {"scale": scale, "notes": list(notes)}
    return result


@memoised
def _effects(model: Model, x: str, by: str | None, level: float, most: int) -> tuple[pd.DataFrame, str, list[str]]:
    values = values_of(model, x)
    panels = panels_of(model, by)
    if len(panels) * len(values) > _MOST_BY_LEVELS * GRID_POINTS * 4:
        raise CountcheckError(f"That would be {len(panels) * len(values):,} effects. Choose columns with fewer levels.")
    levels = model.response.levels if model.kind.response == "ordinal" else (None,)
    measure, scale = (
        (level_probabilities, LOGIT) if levels[0] is not None else (mean_of, scale_of_mean(model.source.family))
    )
    rows = []
    for label, setting, kept in panels:
        averager = Averager(model, [x, *setting], kept, most)
        for value, found in zip(values, averager([{x: value, **setting} for value in values], measure)):
            numbers = (
                np.full((3, len(levels)), np.nan)
                if found is None
                else (found.values, *Estimated.of(model.estimate, *found).limits(scale, level))
            )
            rows += [(value, label, *each) for each in zip(*numbers, levels)]
    table = pd.DataFrame(rows, columns=["value", "by", "estimate", "lower", "upper", "level"])
    if table["estimate"].isna().all():
        raise not_estimable(x)
    unused = [name for name, absent in (("by", by is None), ("level", levels[0] is None)) if absent]
    scale_text = _scale_text(model, averager.per_unit)
    return table.drop(columns=unused), scale_text, _notes(model, x, scale_text, level, table, most * averager.sampled)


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


def _notes(model: Model, x: str, scale: str, level: float, table: pd.DataFrame, sampled: int) -> list[str]:
    rows = f"{sampled:,} sampled rows" if sampled else "the data's rows"
    label = model.estimate.reported_errors.label
    notes = [
        f"{scale}, averaged over {rows}{' and over groups' if model.mixed else ''} with {x} set to each value. "
        f"{100 * level:g}% pointwise intervals{label and f' ({label})'}."
    ]
    offsets = {name for each in model.formulas["mean"].offsets for name in each.variables} | set(model.exposure_columns)
    if own := sorted(offsets - (set(model.exposure_columns) - set(model.covariates)) - {x}):
        notes.append(f"Each row keeps its own {listed(own)}.")
    if table["estimate"].isna().any():
        notes.append("An estimate is missing where it needs a combination of values that the data do not cover.")
    return notes
