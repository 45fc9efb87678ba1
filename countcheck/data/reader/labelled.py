"""Finishing a table whose types were stored: padding, missing codes, and value labels."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ...support.errors import CountcheckError, did_you_mean
from ...support.wording import counted, listed, quoted
from ..columns import level_text
from .options import Log, Options

Labels = Mapping[Any, str]


@dataclass
class Stored:
    frame: pd.DataFrame
    labels: Mapping[str, Labels] = field(default_factory=dict)  # of each column's values
    padded: bool = False  # whether the format pads text, and writes missing text as empty


def finished(stored: Stored, options: Options, log: Log) -> pd.DataFrame:
    frame, factors = stored.frame, []
    for name in options.text_columns:
        if name not in frame:
            raise CountcheckError(f"The file has no column '{name}'. {did_you_mean(name, map(str, frame.columns))}")
    if unused := [
        name for name in options.given if name in ("sep", "decimal", "thousands", "header", "header_rows", "footer")
    ]:
        log.warn(f"The file stores its own layout, so {listed(unused)} had no effect.")
    for place, name in enumerate(frame.columns):
        column, labels = frame.iloc[:, place], stored.labels.get(name, {})
        if stored.padded and types.infer_dtype(column) == "string":
            column = column.str.strip().replace("", np.nan)
        if options.na_values is not None:
            column = _without_codes(column, labels, options, log)
        if name in options.text_columns:
            column = column.astype(object).map(level_text, na_action="ignore")
        elif labels and options.value_labels and not types.is_datetime64_any_dtype(column):
            column = _with_labels(column, labels, log)
            factors += [name] * isinstance(column.dtype, pd.CategoricalDtype)
        frame.isetitem(place, column)
    if factors:
        log.note(f"Value labels became ordered levels in {quoted(factors)}; value_labels=False keeps the numbers.")
    return frame


def _without_codes(column: pd.Series, labels: Labels, options: Options, log: Log) -> pd.Series:
    """`na_values` may name a stored value or its label."""
    codes = [
        *options.missing_numbers,
        *options.missing,
        *(code for code, text in labels.items() if text in options.missing),
    ]
    if types.is_bool_dtype(column) or types.is_datetime64_any_dtype(column) or types.infer_dtype(column) == "mixed":
        return column
    if types.is_numeric_dtype(column):
        numbers = np.array([code for code in codes if not isinstance(code, str)], dtype=float)
        # A code such as 99.9 differs in its last digits once it is stored in single precision.
        gone = column.isin([*numbers, *numbers.astype(np.float32).astype(float)])
    else:
        gone = column.isin(codes)
    if not gone.any():
        return column
    log.note(f"'{column.name}' has {counted(gone.sum(), 'value')} from na_values, now missing.")
    column = column.mask(gone)
    return column.cat.remove_unused_categories() if isinstance(column.dtype, pd.CategoricalDtype) else column


def _with_labels(column: pd.Series, labels: Labels, log: Log) -> pd.Series:
    """A factor if every value has a label. Labels on a few values, such as '90 or older', only annotate numbers."""
    values = sorted(column.dropna().unique().tolist())
    known = {value: str(labels[value]) for value in values if value in labels}
    if len(known) < len(values) or not values:
        if known:
            shown = listed((f"{level_text(value)} is '{text}'" for value, text in known.items()), 5)
            log.note(f"'{column.name}' keeps its stored values, as only some have a label: {shown}.")
        return column
    times = Counter(known.values())
    levels = [text if times[text] == 1 else f"{text} ({level_text(value)})" for value, text in known.items()]
    if repeated := [text for text in times if times[text] > 1]:
        log.note(f"In '{column.name}', several values have the label {quoted(repeated)}. They are kept apart.")
    codes = pd.Index(values).get_indexer(column)
    return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=True), column.index, name=column.name)
