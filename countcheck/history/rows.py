"""Matching rows between the user's arguments, a model and a session's data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.frames import row_mask
from ..model import Model
from ..models.preparing import prepare, usable_rows
from ..support.arrays import Array
from ..support.errors import CountcheckError, whole_number
from ..support.wording import listed


def positions_of(rows: Any, index: pd.Index, in_model: Array, by_position: bool = False) -> Array:
    """Positions from labels, a frame of rows, or a mask over `index` or over the rows `in_model`."""
    if isinstance(rows, pd.DataFrame):
        marked = rows.attrs.get("countcheck_positions", ())
        if len(marked) == len(rows) and max(marked, default=0) < len(index) and index[list(marked)].equals(rows.index):
            return np.array(marked, dtype=int)
        rows = rows.index
    single = not pd.api.types.is_list_like(rows) or (isinstance(rows, tuple) and index.nlevels > 1)
    labels = [rows] if single else list(rows)
    if labels and all(isinstance(label, bool | np.bool_) for label in labels):
        used = in_model if len(labels) != len(index) else np.arange(len(index))
        return used[row_mask(rows if isinstance(rows, pd.Series) else labels, index, used)]
    if by_position:
        return np.array([whole_number("A row position", each, 0, len(index) - 1) for each in labels], dtype=int)
    try:
        unknown = [label for label in labels if label not in index]
    except TypeError:
        unknown = labels
    if unknown:
        raise CountcheckError(
            f"The data has no row labelled {listed(unknown, 5)}. Give index labels or a boolean mask."
        )
    positions = np.flatnonzero(index.isin(labels))
    if len(positions) != len(set(labels)):
        raise CountcheckError("Those labels do not each name one row of this index. Give a boolean mask instead.")
    return positions


def located_in(model: Model, frame: pd.DataFrame) -> Model:
    """`model` on a copy of `frame`, which gains any columns that only the model has."""
    index, positions = frame.index, model.positions
    if not model.frame.index.equals(index):
        if index.is_unique and model.index.isin(index).all():
            positions = index.get_indexer(model.index)
        elif not model.frame.index.equals(pd.RangeIndex(len(index))):
            raise CountcheckError(
                "The model's rows are not rows of the session's data. Start a session with cc.Session(model)."
            )
    frame = frame.copy(deep=False)
    needed = [name for formula in model.formulas.values() for name in formula.variables]
    for name in [*needed, *model.spec.other_columns]:
        values = model.column(name)
        if name not in frame:
            frame[name] = values.set_axis(positions).reindex(range(len(frame))).set_axis(index)
        ours, theirs = (each.to_numpy(dtype=object, na_value=None) for each in (frame[name].iloc[positions], values))
        if (ours != theirs).any():
            raise CountcheckError(
                f"Column '{name}' differs between the model's data and the session's. Use the same data for both."
            )
    # Among the session's columns, a dot would stand for other terms.
    now = model.spec.formulas(frame.columns)
    expanded: dict[str, Any] = {
        "formula" if part == "mean" else part: formula.text
        for part, formula in model.formulas.items()
        if formula.text != now[part].text
    }
    return replace(model, spec=replace(model.spec, **expanded), frame=frame, positions=positions)


def is_on_a_subset(model: Model, available: Array) -> bool:
    """Whether the model was fitted, elsewhere, to fewer of the `available` rows than it could use."""
    if model.strata:  # Which rows say something depends on the response too.
        return len(prepare(model.spec, model.frame, available)[2]) > len(model.positions)
    return len(usable_rows(model.spec, model.formulas, model.frame, available)[1]) > len(model.positions)
