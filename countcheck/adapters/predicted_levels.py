"""Matching columns of probabilities to the labels of a yes/no outcome or a rating."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import as_factor, level_text, refuse_rows
from ..data.expressions import parse_expression, quote_name
from ..data.response import Response, encode_response, is_affirmative, whole_counts
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import quoted
from .rows import Rows

# Another order of the columns is taken to be the true one if it gains this much log-likelihood, and beats knowing only
# the labels' shares. Chance does that less than once in 20,000 times.
_CLEARLY_BETTER = 10.0
_LEAST_CHANCE = 1e-3  # keeps a few confident errors from deciding that
_DENIALS = {"no", "n", "false", "failure", "absent", "negative", "control"}


def yes_no_response(rows: Rows, names: Sequence[str] = ()) -> Response:
    """`names` are those of two columns of probabilities, which may know a label that these rows lack."""
    observed = rows.frame[rows.name].iloc[rows.positions]
    if rows.coding:
        return rows.coding.response.recoded(observed)
    response = encode_response(parse_expression(quote_name(rows.name)), observed.to_frame(), "binomial", None, True)
    if len(response.levels) == 2:
        return response
    (label,) = response.levels
    if label in names:
        return replace(response, levels=tuple(sorted(names, key=lambda each: (is_affirmative(each), each)))).recoded(
            observed
        )
    if is_affirmative(label) or label.casefold() in _DENIALS:
        return replace(
            response, levels=(f"not {label}", label) if is_affirmative(label) else (label, f"not {label}")
        ).recoded(observed)
    raise CountcheckError(
        f"Every row of '{rows.name}' is '{label}', so it is unknown whether that is the success. "
        "Make it a categorical with both levels."
    )


def chance_of_success(rows: Rows, predicted: Any) -> tuple[Array, Response]:
    """Of two columns. Without the labels as names, they follow the sorted labels, as ``predict_proba`` does."""
    table, names = _probabilities(rows, predicted)
    response = yes_no_response(rows, names)
    order = _by_name(names, response.levels)
    if order is None:
        values = as_factor(rows.frame[rows.name].iloc[rows.positions]).levels
        is_numeric = not any(isinstance(each, str) for each in values)
        ranked = (
            sorted(response.levels, key=float)
            if is_numeric and response.levels[0] != "False"
            else sorted(response.levels)
        )
        order = [ranked.index(each) for each in response.levels]
        _refuse_another_order(table[:, order], table[:, order[::-1]], response.values.astype(int), response.levels)
        if names:
            rows.notes.append(f"The column '{names[order[1]]}' was taken as the probability of {response.levels[1]}.")
    return table[:, order[1]], response


def note_if_reversed(rows: Rows, chance: Array, response: Response) -> None:
    table = np.column_stack([1 - chance, chance])
    if _is_clearly_better(table[:, ::-1], table, response.values.astype(int)):
        rows.notes.append(
            f"The predictions fit far better as the probability of {response.levels[0]} than of {response.levels[1]}. "
            "If that is what they are, pass 1 - predicted."
        )


def chances_of_ratings(rows: Rows, predicted: Any) -> tuple[Array, list[str], Array]:
    """A column for each level, lowest first; the levels; and each row's place among them."""
    table, names = _probabilities(rows, predicted)
    observed = rows.frame[rows.name].iloc[rows.positions]
    levels = list(rows.coding.response.levels) if rows.coding else _levels(rows, observed, table.shape[1], names)
    codes = (
        Response(rows.name, np.zeros(0), None, tuple(levels)).recoded(observed, range(len(levels))).values.astype(int)
    )
    if (order := _by_name(names, levels)) is not None:
        return table[:, order], levels, codes
    _refuse_another_order(table, table[:, np.argsort(np.argsort(levels))], codes, levels)
    return table, levels, codes


def refuse_labels(chances: Array) -> None:
    if np.isin(chances, (0, 1)).all():
        raise CountcheckError(
            "predicted holds only 0 and 1, which are classes and not probabilities. Pass those of predict_proba."
        )


def _probabilities(rows: Rows, predicted: Any) -> tuple[Array, list[str]]:
    """The table, and the names of its columns unless those only count them."""
    table = rows.numbers(predicted, "predicted", matrix=True)
    bad = (table < 0).any(axis=1) | (np.abs(table.sum(axis=1) - 1) > 1e-3 * table.shape[1])
    refuse_rows(
        bad, rows.index, "predicted is negative, or does not add up to 1,", "Give each level's own probability."
    )
    columns = rows.table(predicted).columns
    return table, [] if columns.equals(pd.RangeIndex(len(columns))) else [level_text(each) for each in columns]


def _by_name(names: Sequence[str], levels: Sequence[str]) -> list[int] | None:
    """Each level's column. A name may be the label in any case, or wrap it as prob_yes, P(yes) and p1 do."""
    if len(names) == len(levels) and set(names) == set(levels):
        return [names.index(level) for level in levels]
    stem = sum(1 for _ in takewhile(lambda letters: len(set(letters)) == 1, zip(*names)))
    for start in range(stem + 1):
        keys, wanted = [_key(name[start:]) for name in names], [_key(level) for level in levels]
        if len(set(keys)) == len(levels) == len(names) and set(keys) == set(wanted):
            return [keys.index(each) for each in wanted]
    return None


def _key(label: str) -> str:
    key = re.sub(r"(?<=\d)\.0$", "", label.casefold().strip(" )]'\""))
    return {"false": "0", "true": "1"}.get(key, key)


def _is_clearly_better(other: Array, table: Array, codes: Array) -> bool:
    ours, theirs = (
        np.log(np.maximum(each[np.arange(len(codes)), codes], _LEAST_CHANCE)).sum() for each in (table, other)
    )
    by_shares = np.log(np.bincount(codes)[codes] / len(codes)).sum()
    return bool(theirs > max(ours + _CLEARLY_BETTER, by_shares))


def _refuse_another_order(table: Array, other: Array, codes: Array, levels: Sequence[str]) -> None:
    if _is_clearly_better(other, table, codes):
        raise CountcheckError(
            "The columns of predicted do not name their labels, and fit far better in another order than the usual "
            f"one. Pass a DataFrame whose columns are named {quoted(levels)}, "
            "as in pd.DataFrame(p, columns=model.classes_)."
        )


def _levels(rows: Rows, observed: pd.Series, count: int, names: list[str]) -> list[str]:
    """In their order. They may include some that were never observed."""
    factor, numeric = as_factor(observed), pd.api.types.is_numeric_dtype(observed)
    if numeric:
        whole_counts(
            np.abs(observed.to_numpy(dtype=float)), rows.name, rows.index, "response", "Ratings are whole numbers."
        )
        names = names or [str(each) for each in range(count)] * ("0" in factor.labels)
    if factor.ordered and len(factor.declared) == count:
        return list(factor.declared)
    if (numeric or factor.ordered) and len(factor.levels) == count:
        return factor.labels
    if set(factor.labels) <= set(names) and len(set(names)) == count:
        if not numeric and names == sorted(names):
            rows.notes.append(
                f"The levels are taken in the order of the columns, which is also the alphabet's: {quoted(names)}."
            )
        return sorted(names, key=float) if numeric else names
    raise CountcheckError(
        f"predicted has {count} columns, which cannot be matched to the levels {quoted(factor.labels)}. Pass "
        "a DataFrame whose columns are the levels, lowest first, or make observed an ordered categorical."
    )
