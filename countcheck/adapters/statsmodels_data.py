"""Matching a statsmodels fit to the data: its rows, and its response as the user knows it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import level_text
from ..data.expressions import parse_expression, quote_name
from ..data.loading import as_frame
from ..data.response import Response, encode_response
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted
from .adoption import Adoption


def locate_rows(outside: Any, data: Any) -> tuple[pd.DataFrame, Array]:
    """A private frame, and the positions in it of the rows that statsmodels used."""
    count, labels = len(outside.endog), getattr(outside.data, "row_labels", None)
    labels = pd.Index(labels) if labels is not None and len(labels) == count else None
    source = getattr(outside.data, "frame", None) if data is None else data
    if source is None:
        return pd.DataFrame(index=pd.RangeIndex(count) if labels is None else labels), np.arange(count)
    frame = as_frame(source)
    kept = np.delete(np.arange(len(frame)), [i for i in getattr(outside.data, "missing_row_idx", []) if i < len(frame)])
    for positions in (np.arange(len(frame)), kept):
        if len(positions) == count and (labels is None or labels.equals(frame.index[positions])):
            return frame, positions
    if labels is not None and frame.index.is_unique and labels.isin(frame.index).all():
        return frame, frame.index.get_indexer(labels)
    raise CountcheckError(
        f"The {count:,} rows of the statsmodels fit cannot be matched to the {len(frame):,} rows of data. "
        "Pass the frame that the model was fitted to, with its index unchanged."
    )


def refuse_other_data(outside: Any, adoption: Adoption, frame: pd.DataFrame, positions: Array) -> None:
    """Every column that the fit and `frame` both have must agree, row by row."""
    rows, own = frame.iloc[positions], getattr(outside.data, "frame", None)
    fitted = {name: part.matrix[:, j] for part in adoption.parts[:1] for j, name in enumerate(part.columns)}
    if isinstance(getattr(outside, "formula", None), str) and own is not None:
        own, own_positions = locate_rows(outside, None)
        fitted = {name: own[name].iloc[own_positions].to_numpy() for name in own if _is_named(name, outside.formula)}
    elif not hasattr(outside.data.orig_exog, "columns"):
        fitted = {}  # statsmodels made up the names.
    if own is None and getattr(outside.data.orig_endog, "name", None) in frame:
        fitted = {outside.data.orig_endog.name: np.asarray(outside.data.orig_endog), **fitted}
    for name, values in fitted.items():
        # A column may have been scaled or recoded for the fit, which keeps its order or its groups.
        if name in rows and (count := _disagreements(pd.Series(values), rows[name].reset_index(drop=True))):
            raise CountcheckError(
                f"The data does not match the fit: '{name}' differs in {counted(count, 'row')}. Pass the frame that "
                "the model was fitted to, in the same order."
            )
    if own is None and not any(name in rows for name in fitted):
        for values in (adoption.response.values, *adoption.parts[0].matrix.T):
            _refuse_shuffled(values, rows)


def _is_named(name: str, formula: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}(?![\w(])", formula))


def _disagreements(fitted: pd.Series, given: pd.Series) -> int:
    """How many rows differ; none if one column is a recoding of the other, or rises with it."""
    if all(map(pd.api.types.is_numeric_dtype, (fitted, given))):
        first, second = (each.to_numpy(dtype=float, na_value=np.nan) for each in (fitted, given))
        differs = ~np.isclose(first, second, 1e-6, 1e-9, equal_nan=True)
        steps = np.diff(first[np.lexsort((first, second))])
        return 0 if (steps >= 0).all() and fitted.nunique() == given.nunique() else int(differs.sum())
    pairs = pd.DataFrame({"fitted": pd.factorize(fitted)[0], "given": pd.factorize(given)[0]})
    return int((pairs["fitted"] != pairs["given"]).sum())


def _refuse_shuffled(values: Array, rows: pd.DataFrame) -> None:
    """Arrays have no names, but a column with the very same values in another order gives the mistake away."""
    numbers = {
        name: column.to_numpy(dtype=float, na_value=np.nan) for name, column in rows.select_dtypes("number").items()
    }
    alike = [name for name, column in numbers.items() if np.array_equal(np.sort(column), np.sort(values))]
    if len(np.unique(values)) > 2 and alike and not any(np.array_equal(numbers[name], values) for name in alike):
        raise CountcheckError(
            f"The data does not match the fit: '{alike[0]}' has the fit's values in another order. Pass the frame "
            "that the model was fitted to, in the same order."
        )


def written_response(outside: Any, response: Response, frame: pd.DataFrame, positions: Array) -> str | None:
    """The left side of a formula that gives this response from the user's own columns, in the same direction."""
    if response.trials is None:
        own = [quote_name(response.name)] if response.levels else []
    else:
        names = outside.endog_names
        pair = [] if isinstance(names, str) else [f"cbind({', '.join(map(quote_name, map(str, names)))})"]
        if pair and not set(names) <= set(frame.columns):
            pair = [f"cbind({', '.join(map(str, names))})"]
        labels = ", ".join(repr(level_text(level)) for level in response.levels)
        written = [quote_name(response.name)] + [response.name] * (response.name not in frame)
        own = (
            [*written, *(f"ordered({each}, levels=[{labels}])" for each in written), *pair] if response.levels else pair
        )
    for text in own:
        try:
            found = encode_response(
                parse_expression(text),
                frame.iloc[positions],
                "ordinal" if response.trials is None else "binomial",
                None,
            )
        except CountcheckError:
            continue
        if np.array_equal(found.values, response.values) and np.array_equal(found.trials, response.trials):  # type: ignore[arg-type]
            return text
    return None
