"""From predicted means, probabilities and parameters to a family's linear predictors."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..data.columns import refuse_rows
from ..data.expressions import parse_expression, quote_name
from ..data.response import Response, encode_response
from ..families import Family
from ..families.links import predictor
from ..families.truncated import Truncated
from ..families.zero_modified import Hurdle
from ..models.parts import Part, fixed_part
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, listed, quoted, with_rows
from .measurement_parts import given_parts, measurement_parts
from .predicted_levels import chance_of_success, chances_of_ratings, note_if_reversed, refuse_labels, yes_no_response
from .rows import Rows

_NEXT_TO_NOTHING = 1e-9


_SPELLINGS = {"theta": "size", "zero_probability": "zero", "zero probability": "zero", "sample_weight": "weights"}


class Predictors(NamedTuple):
    family: Family
    parts: list[Part]
    response: Response
    weights: Array | None = None  # that divide each row's variance


def of_means(rows: Rows, family: Family, predicted: Any, parameters: dict[str, Any], strict: bool) -> Predictors:
    """For every family but the ratings. `strict` also refuses what an estimator may rightly predict: a certainty."""
    kind, index = family.kind, rows.index
    given = {_SPELLINGS.get(name, name): value for name, value in parameters.items() if value is not None}
    known = kind.given_as
    size = (
        ["exposure"] * kind.takes("exposure")
        + ["trials"] * (kind.response == "binomial")
        + ["weights"] * bool(kind.per_log_weight)
    )
    if unknown := [name for name in given if name not in (*known, *size)]:
        raise CountcheckError(f"'{kind.name}' has no parameter {quoted(unknown)}. It takes {listed([*known, *size])}.")
    if len({known[name].part for name in given if name in known}) < len(given.keys() & known.keys()):
        raise CountcheckError(f"{listed(name for name in known if name in given)} say the same. Give only one of them.")
    values = {name: rows.numbers(value, name) for name, value in given.items()}
    response, mean = _response_and_mean(rows, kind.response, predicted, values.get("trials"), strict)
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
    else:
        parts = measurement_parts(rows, family, mean, response, others, values.get("weights"), values.get("exposure"))
        return Predictors(family, parts, response, values.get("weights"))
    return Predictors(family, given_parts(family, eta, others), response)


def _width(predicted: Any) -> int:
    if isinstance(predicted, list) and predicted and isinstance(predicted[0], str):
        return len(predicted)
    with suppress(ValueError):
        return (*np.shape(predicted), 1, 1)[1]
    return 1


def _response_and_mean(
    rows: Rows, kind: str, predicted: Any, trials: Array | None, strict: bool
) -> tuple[Response, Array]:
    if kind == "binomial" and trials is None:
        if _width(predicted) == 2:
            mean, response = chance_of_success(rows, predicted)
        else:
            mean, response = rows.numbers(predicted, "predicted"), yes_no_response(rows)
            note_if_reversed(rows, mean, response)
        if strict:
            refuse_labels(mean)
        return response, mean
    frame = rows.frame[[rows.name]].iloc[rows.positions]
    name = None if trials is None else f"trials of {rows.name}"
    frame = frame if name is None else frame.assign(**{name: trials})
    response = encode_response(parse_expression(quote_name(rows.name)), frame, kind, name, allow_constant=True)
    is_a_pair = kind == "binomial" and _width(predicted) == 2
    return response, rows.numbers(predicted, "predicted", is_a_pair).reshape(len(frame), -1)[:, -1]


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


def of_ratings(rows: Rows, family: Family, predicted: Any, parameters: dict[str, Any], strict: bool) -> Predictors:
    if parameters:
        raise CountcheckError(f"Ratings need only their probabilities. Remove {listed(parameters)}.")
    if _width(predicted) < 2:
        raise CountcheckError(
            "For ratings, predicted must have a column of probabilities for each level, lowest first."
        )
    table, levels, codes = chances_of_ratings(rows, predicted)
    if strict:
        refuse_labels(table)
    _note_impossible(rows, table[np.arange(len(codes)), codes] == 0)
    table = np.maximum(table, _NEXT_TO_NOTHING)
    table /= table.sum(axis=1, keepdims=True)
    whole = all(level.lstrip("-").isdigit() for level in levels) and list(levels) == sorted(levels, key=int)
    values = np.array(levels, dtype=float) if whole else np.arange(1.0, len(levels) + 1)
    if family.kind.threshold_sign > 0:
        thresholds = -np.diff(np.log(table), axis=1)
    else:
        thresholds = np.log(np.cumsum(table[:, :-1], axis=1)) - np.log(np.cumsum(table[:, :0:-1], axis=1)[:, ::-1])
    parts = [fixed_part("mean", np.zeros(len(table))), *(fixed_part("threshold", each) for each in thresholds.T)]
    family = replace(family, values=tuple(values.tolist()))
    return Predictors(family, parts, Response(rows.name, values[codes], None, tuple(levels)))
