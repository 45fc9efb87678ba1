"""Matching the arrays that users pass to the rows of their data."""

import os
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from ..data.columns import refuse_rows
from ..data.frames import column
from ..data.loading import as_frame
from ..data.response import Response
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, with_rows


class Coding(NamedTuple):
    """How a model coded its response's labels, which other rows must follow."""

    response: Response
    numbers: tuple[float, ...]  # of a rating's levels


class Rows:
    """A private frame that holds the observations, under `name`, and the `positions` of those that are not missing."""

    def __init__(self, observed: Any, data: Any, has_an_index: bool | None = None) -> None:
        """Only pandas frames, and the lines of a file, have an index for a Series to disagree with."""
        frame, is_a_series = None if data is None else as_frame(data), isinstance(observed, pd.Series)
        if isinstance(observed, str):
            if frame is None:
                raise CountcheckError(f"'{observed}' names a column, so pass data= too.")
            observed = column(frame, observed)
        values = one_column(observed, "observed")
        has_an_index = isinstance(data, pd.DataFrame | str | os.PathLike) if has_an_index is None else has_an_index
        self.frame = pd.DataFrame(index=values.index) if frame is None else frame
        if not has_an_index and len(self.frame) == len(values):
            self.frame.index = values.index
        self.labelled = has_an_index or is_a_series
        self.coding: Coding | None = None
        values = self.aligned(
            values, "observed", isinstance(observed, pd.Series) and not isinstance(values.index, pd.RangeIndex)
        )
        self.name = self._stored("observed" if values.name is None else str(values.name), values)
        self.positions, self.notes = np.flatnonzero(values.notna()), []
        if len(self.positions) < 2:
            raise CountcheckError("observed has fewer than two values that are not missing. Check the column.")
        if missing := len(values) - len(self.positions):
            message = f"Dropped {counted(missing, 'row')} with no observed value."
            self.notes.append(with_rows(message, self.frame.index[values.isna()]))

    @property
    def index(self) -> pd.Index:
        return self.frame.index[self.positions]

    def _stored(self, name: str, values: pd.Series) -> str:
        """The column that holds these values; it is added if there is none."""
        plain = values.to_numpy(dtype=object, na_value=None)
        for existing in sorted(self.frame, key=lambda each: each != name):
            held = self.frame[existing]
            if held.equals(values) or (
                all(held.head(50).to_numpy(dtype=object, na_value=None) == plain[:50])
                and all(held.to_numpy(dtype=object, na_value=None) == plain)
            ):
                return str(existing)
        while name in self.frame:
            name += "_"
        self.frame[name] = values.array
        return name

    def aligned(self, values: Any, what: str, labelled: bool) -> Any:
        index = self.frame.index
        if len(values) != len(index):
            message = (
                f"{what} has {counted(len(values), 'row')}, and there are {len(index):,} to check. Give one for each."
            )
            lacking = index.difference(values.index, sort=False) if labelled else index[len(values) :]
            raise CountcheckError(with_rows(message, lacking) if len(lacking) else message)
        if labelled and self.labelled and not values.index.equals(index):
            message = (
                f"The index of {what} is not that of the data. Put its rows in the same order, or pass a plain array."
            )
            raise CountcheckError(with_rows(message, index[[a != b for a, b in zip(index, values.index)]]))
        return values.set_axis(index)

    def table(self, given: Any) -> pd.DataFrame:
        """A matrix, a frame of any library, or a list of the data's columns, with the names that it has."""
        if isinstance(given, list) and all(isinstance(each, str) for each in given):
            return pd.concat([column(self.frame, name) for name in given], axis=1)
        given = as_pandas(given)
        return given if isinstance(given, pd.DataFrame) else pd.DataFrame(np.asarray(given))

    def numbers(self, given: Any, what: str, matrix: bool = False) -> Array:
        """A number, a column's name, or a value for each row, on the rows with an observation."""
        if isinstance(given, str):
            given = column(self.frame, given)

        if np.isscalar(given):
            given = np.full(len(self.frame), given)
        try:
            table = self.table(given) if matrix else one_column(given, what)
            table = self.aligned(table, what, isinstance(given, pd.Series | pd.DataFrame))
            values = table.iloc[self.positions].to_numpy(dtype=float, na_value=np.nan)
        except CountcheckError:
            raise
        except (TypeError, ValueError):
            raise CountcheckError(f"{what} must hold numbers. Convert it, or name a numeric column.") from None
        bad = ~np.isfinite(values).reshape(len(values), -1).all(axis=1)
        refuse_rows(bad, self.index, f"{what} is missing or infinite", "Give it for those rows, or leave them out.")
        return values


def as_pandas(values: Any) -> Any:
    """A frame or a column of another library, with its types; anything else as it is."""
    if isinstance(values, pa.Array):
        return values.to_pandas()
    foreign = (
        None
        if isinstance(values, pd.Series | pd.DataFrame)
        else nw.from_native(values, pass_through=True, allow_series=True)
    )
    return foreign.to_pandas() if isinstance(foreign, nw.Series | nw.DataFrame) else values


def one_column(values: Any, what: str) -> pd.Series:
    if (converted := as_pandas(values)) is not values:
        values = converted.rename(converted.name or None) if isinstance(converted, pd.Series) else converted
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    if isinstance(values, pd.Series | pd.Categorical):
        return pd.Series(values)
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.zeros(())
    if array.ndim not in (1, 2) or array.shape[1:] not in ((), (1,)):
        raise CountcheckError(f"{what} must have one value for each row, not the shape {array.shape}. Pass one column.")
    return pd.Series(array.ravel(), name=getattr(values, "name", None) or None)
