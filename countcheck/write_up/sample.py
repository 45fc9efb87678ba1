"""The table of the sample."""

import numpy as np

from ..answers.focus import Aim, focus_columns
from ..diagnostics.variables import Variable, variable
from ..model import Model
from ..report.table_view import TableView
from ..support.arrays import Array
from ..support.wording import fixed, short_number

_MOST_ARMS = 4  # columns of the table
_MOST_LEVELS = 8  # rows for a factor


def sample_table(model: Model, aim: Aim) -> TableView:
    """The model's columns in the rows that it uses, split by a focus of few values."""
    focus = [variable(model, name) for name in focus_columns(model.frame, aim.focus)[:1]]
    split = next((x for x in focus if 1 < len(x.distinct) <= _MOST_ARMS), None)
    arms = {"All": model.weights}
    for value in split.distinct if split else ():
        assert split is not None
        arms[f"{aim.word(split.name)}: {aim.level_word(split.name, split.text(value))}"] = model.weights * (
            split.values == value
        )
    grouping = (*model.formulas["mean"].group_variables, *model.formulas["mean"].strata_variables)
    names = dict.fromkeys(
        [
            *model.response_columns,
            *model.covariates,
            *model.exposure_columns,
            *filter(None, [model.spec.trials]),
            *grouping,
        ]
    )
    rows = [["Observations", *(f"{each.sum():,.0f}" for each in arms.values())]]
    for name in (each for each in names if not split or each != split.name):
        is_a_rating = name == model.response.name and bool(model.response.levels)
        rows += _rows_of(
            variable(model, name),
            list(arms.values()),
            aim,
            is_a_rating or name in model.factor_columns,
            name in grouping,
        )
    return TableView("The sample", ["", *arms], "t" + "n" * len(arms), rows)


def _rows_of(x: Variable, arms: list[Array], aim: Aim, is_a_factor: bool, labels_groups: bool) -> list[list[str]]:
    word, present = aim.word(x.name), np.isfinite(x.values)
    arms = [each * present for each in arms]
    if x.is_time:
        return [[f"{word}, first to last", *(_span(x, each) for each in arms)]]
    is_a_factor |= x.is_factor_like
    if labels_groups or (is_a_factor and len(x.distinct) > _MOST_LEVELS):
        return [[f"{word}, distinct values", *(f"{len(np.unique(x.values[each > 0])):,}" for each in arms)]]
    if is_a_factor:
        return [
            [
                f"{word}: {aim.level_word(x.name, x.text(value))}, n (%)",
                *(_share(each @ (x.values == value), each.sum()) for each in arms),
            ]
            for value in x.distinct
        ]
    own = [(x.values[each > 0], each[each > 0]) for each in arms]
    return [
        [f"{word}, mean (SD)", *(_moments(*each) for each in own)],
        [f"{word}, median (quartiles)", *(_quartiles(*each) for each in own)],
    ]


def _span(x: Variable, weights: Array) -> str:
    values = x.values[weights > 0]
    return f"{x.text(values.min())} to {x.text(values.max())}" if len(values) else "–"


def _share(count: float, total: float) -> str:
    return f"{count:,.0f} ({fixed(100 * count / total, 0)})" if total else "–"


def _moments(values: Array, weights: Array) -> str:
    if not len(values):
        return "–"
    mean = np.average(values, weights=weights)
    deviation = np.sqrt(weights @ (values - mean) ** 2 / (weights.sum() - 1)) if weights.sum() > 1 else np.nan
    return f"{short_number(mean)} ({short_number(deviation)})"


def _quartiles(values: Array, weights: Array) -> str:
    if not len(values):
        return "–"
    # As numpy.quantile would give if each row were repeated by its weight.
    order, places = np.argsort(values), (weights.sum() - 1) * np.array([0.5, 0.25, 0.75])
    below, above = (
        values[order][np.searchsorted(np.cumsum(weights[order]), side(places), "right")] for side in (np.floor, np.ceil)
    )
    return "{} ({} to {})".format(*map(short_number, below + (above - below) * (places % 1)))
