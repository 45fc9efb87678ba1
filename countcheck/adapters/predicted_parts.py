"""From predicted means, probabilities and parameters to a family's linear predictors."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import as_factor, level_text, refuse_rows
from ..data.expressions import parse_expression, quote_name
from ..data.response import Response, encode_response, whole_counts
from ..families import Family
from ..families.links import predictor
from ..families.truncated import Truncated
from ..families.zero_modified import Hurdle
from ..models.parts import Part, constant_part
from ..models.preparing import refuse_outside_support
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, listed, quoted, with_rows
from .rows import Rows

_NEXT_TO_NOTHING = 1e-9


_SPELLINGS = {"theta": "size", "zero_probability": "zero", "zero probability": "zero"}


class Predictors(NamedTuple):
    family: Family
    parts: list[Part]
    response: Response


def _fixed(name: str, values: Array) -> Part:
    same = name != "mean" and np.ptp(values) == 0
    return Part(name, np.empty((1 if same else len(values), 0)), [], [], values[:1] if same else values)


def of_means(rows: Rows, family: Family, predicted: Any, parameters: dict[str, Any], strict: bool) -> Predictors:
    """For every family but the ratings. Unless `strict`, a predicted count of zero is only noted."""
    kind, index = family.kind, rows.index
    given = {_SPELLINGS.get(name, name): value for name, value in parameters.items() if value is not None}
    known, size = kind.given_as, {"count": ["exposure"], "binomial": ["trials"]}.get(kind.response, [])
    if unknown := [name for name in given if name not in (*known, *size)]:
        raise CountcheckError(f"'{kind.name}' has no parameter {quoted(unknown)}. It takes {listed([*known, *size])}.")
    if len({known[name].part for name in given if name in known}) < len(given.keys() & known.keys()):
        raise CountcheckError("size is 1 / alpha. Give only one of them.")
    values = {name: rows.numbers(value, name) for name, value in given.items()}
    response, mean = _response(rows, kind.response, values.get("trials")), rows.numbers(predicted, "predicted")
    others = {}
    for name in given.keys() & known.keys():
        each = known[name]
        span = f"above {each.lowest:g}" + (f" and below {each.highest:g}" if each.highest < np.inf else "")
        if name == "zero":
            values[name] = np.where(values[name] == 0, _NEXT_TO_NOTHING, values[name])
        refuse_rows(
            (values[name] <= each.lowest) | (values[name] >= each.highest),
            index,
            f"{name} is out of range",
            f"It must be {span}.",
        )
        others[each.part] = each.to_predictor(values[name])
    if kind.response == "binomial":
        refuse_rows((mean < 0) | (mean > 1), index, "predicted is outside 0 to 1", "Give the probability of a success.")
        _note_impossible(
            rows, ((mean == 0) & (response.values > 0)) | ((mean == 1) & (response.values < response.trials))
        )
        eta = predictor(family.link, mean.clip(_NEXT_TO_NOTHING, 1 - _NEXT_TO_NOTHING))
    elif kind.response == "count":
        eta = _count_predictor(rows, family, mean, response.values, values, others, strict)
    elif family.is_unitless:
        refuse_outside_support(kind, response, index)
        inside = (mean > kind.support.lowest) & (mean < kind.support.highest)
        remedy = f"Give the mean of the response, which is {replace(kind.support, masses=()).text}."
        refuse_rows(~inside, index, "predicted is out of range", remedy)
        eta = kind.support.opened(mean)
    else:
        eta = mean
    parts = [_fixed(name, others[name]) if name in others else constant_part(name) for name in kind.parts[1:]]
    return Predictors(family, [_fixed("mean", eta), *parts], response)


def _response(rows: Rows, kind: str, trials: Array | None) -> Response:
    frame = rows.frame[[rows.name]].iloc[rows.positions]
    name = None if trials is None else f"trials of {rows.name}"
    frame = frame if name is None else frame.assign(**{name: trials})
    return encode_response(parse_expression(quote_name(rows.name)), frame, kind, name, allow_constant=True)


def _note_impossible(rows: Rows, impossible: Array) -> None:
    if impossible.any():
        note = (
            f"In {counted(impossible.sum(), 'row')}, the predictions call impossible what was observed; it is "
            "given a chance of about 1e-9."
        )
        rows.notes.append(with_rows(note, rows.index[impossible]))


def _count_predictor(
    rows: Rows, family: Family, mean: Array, y: Array, values: dict[str, Array], others: dict[str, Array], strict: bool
) -> Array:
    kind, index = family.kind, rows.index
    refuse_rows(mean < 0, index, "predicted is negative", "Give the mean count, not its logarithm.")
    if "exposure" in values:
        refuse_rows(
            (values["exposure"] < 0) | ((values["exposure"] == 0) & (y > 0)),
            index,
            "exposure is zero or negative",
            "Correct those rows.",
        )
        mean = mean * values["exposure"]
    if strict:
        refuse_rows((mean == 0) & (y > 0), index, "predicted is zero for a count above zero", "Give a positive mean.")
    _note_impossible(rows, (mean == 0) & (y > 0))
    mean = np.maximum(mean, _NEXT_TO_NOTHING)
    positive_part = issubclass(kind, Truncated | Hurdle)
    if lacking := [part for part in kind.parts[1:] if part not in others and (part == "zero" or positive_part)]:
        wanted = "zero=, the probability that the model's zero part gives" if "zero" in lacking else "size="
        raise CountcheckError(f"'{kind.name}' cannot be worked out from the mean alone. Give {wanted}.")
    mean = mean / (1 - values.get("zero", 0.0))
    if not positive_part:
        return np.log(mean)
    refuse_rows(
        y < kind.support.lowest, index, "The response is zero", "A truncated family allows no zero: use a hurdle."
    )
    refuse_rows(
        mean <= 1,
        index,
        "predicted implies a mean of at most 1 for the positive counts",
        "Give the mean of the response itself.",
    )
    # Cutting off the zeros raises the mean, so the untruncated one lies below it.
    rest = [(np.full_like(mean, -50) if part == "zero" else others[part])[None] for part in kind.parts[1:]]
    low, high = np.log(mean) - 40, np.log(mean)
    for _ in range(50):
        middle = (low + high) / 2
        short = family.at([middle[None], *rest]).mean[0] < mean
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high


def of_ratings(rows: Rows, family: Family, predicted: Any, parameters: dict[str, Any]) -> Predictors:
    if parameters:
        raise CountcheckError(f"Ratings need only their probabilities. Remove {listed(parameters)}.")
    if np.ndim(predicted) != 2 and not isinstance(predicted, list):
        raise CountcheckError(
            "For ratings, predicted must have a column of probabilities for each level, lowest first."
        )
    table, index = rows.numbers(predicted, "predicted", matrix=True), rows.index
    bad = (table < 0).any(axis=1) | (np.abs(table.sum(axis=1) - 1) > 1e-3 * table.shape[1])
    refuse_rows(bad, index, "predicted is negative, or does not add up to 1,", "Give each level's own probability.")
    named = [level_text(each) for each in predicted.columns] if isinstance(predicted, pd.DataFrame) else []
    levels, labels = _levels(rows, table.shape[1], named)
    table = table[:, [named.index(level) for level in levels]] if set(named) == set(levels) else table
    codes = pd.Index(levels).get_indexer(labels)
    _note_impossible(rows, table[np.arange(len(codes)), codes] == 0)
    table = np.maximum(table, _NEXT_TO_NOTHING)
    table /= table.sum(axis=1, keepdims=True)
    whole = all(level.lstrip("-").isdigit() for level in levels) and list(levels) == sorted(levels, key=int)
    values = np.array(levels, dtype=float) if whole else np.arange(1.0, len(levels) + 1)
    if family.kind.threshold_sign > 0:
        thresholds = -np.diff(np.log(table), axis=1)
    else:
        thresholds = np.log(np.cumsum(table[:, :-1], axis=1)) - np.log(np.cumsum(table[:, :0:-1], axis=1)[:, ::-1])
    parts = [_fixed("mean", np.zeros(len(table))), *(_fixed("threshold", each) for each in thresholds.T)]
    family = replace(family, values=tuple(values.tolist()))
    return Predictors(family, parts, Response(rows.name, values[codes], None, tuple(levels)))


def _levels(rows: Rows, count: int, named: list[str]) -> tuple[list[str], Array]:
    """The levels in their order, and each row's. They may include some that were never observed."""
    observed = rows.frame[rows.name].iloc[rows.positions]
    factor = as_factor(observed)
    labels, numeric = np.array(factor.labels)[factor.codes], pd.api.types.is_numeric_dtype(observed)
    if numeric:
        whole_counts(
            np.abs(observed.to_numpy(dtype=float)), rows.name, rows.index, "response", "Ratings are whole numbers."
        )
    if factor.ordered and len(observed.cat.categories) == count:
        return [level_text(each) for each in observed.cat.categories], labels
    if (numeric or factor.ordered) and len(factor.levels) == count:
        return factor.labels, labels
    if set(factor.labels) <= set(named) and len(set(named)) == count:
        return sorted(named, key=float) if numeric else named, labels
    raise CountcheckError(
        f"predicted has {count} columns, which cannot be matched to the levels {quoted(factor.labels)}. Pass "
        "a DataFrame "
        "whose columns are the levels, lowest first, or make observed an ordered categorical."
    )
