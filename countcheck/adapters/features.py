"""An estimator's X, which it gets as the user gave it."""

import copy
import os
from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from ..data.columns import as_factor, level_text
from ..data.frames import column
from ..data.loading import as_frame
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, quoted
from .rows import Rows, as_pandas


class Features:
    """`native` is a private copy of X, and `frame` the columns along which to look for errors."""

    def __init__(self, X: Any) -> None:
        self.has_an_index = isinstance(X, pd.DataFrame | pd.Series | str | os.PathLike)
        X = as_frame(X) if isinstance(X, str | os.PathLike | Mapping) else X
        foreign = None if self.has_an_index else nw.from_native(X, pass_through=True, allow_series=True)
        foreign = foreign.collect() if isinstance(foreign, nw.LazyFrame) else foreign
        self._foreign = (
            foreign if isinstance(foreign, nw.DataFrame | nw.Series) and not isinstance(X, pd.DataFrame) else None
        )
        if self._foreign is not None:
            self.native = self._foreign.to_native()
        elif isinstance(X, list | tuple | np.ndarray | pd.DataFrame | pd.Series):
            self.native = copy.copy(X)
        elif hasattr(X, "tocsr"):
            self.native = X.tocsr(copy=True)
        else:
            raise CountcheckError(f"X must be a frame, an array, a sparse matrix or a list, not a {type(X).__name__}.")
        table = as_pandas(self.native)
        self.has_names = isinstance(table, pd.DataFrame)
        self.frame: pd.DataFrame = table if self.has_names else _columns_of(table)

    def refuse_other_rows(self, rows: Rows) -> None:
        if len(self.frame) != len(rows.frame):
            raise CountcheckError(
                f"X has {counted(len(self.frame), 'row')}, and y has {len(rows.frame):,}. Pass the same rows."
            )
        if self.has_an_index and not any(isinstance(each.index, pd.RangeIndex) for each in (self.frame, rows.frame)):
            rows.aligned(self.frame, "X", True)

    def take(self, positions: Array) -> Any:
        if self._foreign is not None:
            return self._foreign[positions.tolist()].to_native()
        if isinstance(self.native, list | tuple):
            return [self.native[each] for each in positions]
        return (
            self.native.iloc[positions] if isinstance(self.native, pd.DataFrame | pd.Series) else self.native[positions]
        )

    def of_new_rows(self, new: Any) -> Any:
        """The same columns, with the same types and in the same library."""
        if not self.has_names:
            raise CountcheckError("X had no column names. Predict for the new rows yourself, and use from_predictions.")
        fresh = as_frame(new)
        inputs = pd.DataFrame({name: _typed_like(column(fresh, str(name)), old) for name, old in self.frame.items()})
        if not isinstance(self._foreign, nw.DataFrame):
            return inputs
        built = nw.from_arrow(nw.from_native(inputs).to_arrow(), backend=self._foreign.implementation)
        labelled = {name: kind for name, kind in self._foreign.schema.items() if kind == nw.Enum}
        return built.with_columns(
            nw.col(name).cast(nw.String).cast(kind) for name, kind in labelled.items()
        ).to_native()


def _columns_of(X: Any) -> pd.DataFrame:
    """Sparse matrices, texts and images have none that could be read."""
    if hasattr(X, "tocsr"):
        return pd.DataFrame(index=range(X.shape[0]))
    if isinstance(X, pd.Series):
        return pd.DataFrame(index=X.index)
    table = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    return pd.DataFrame(table).infer_objects().add_prefix("x") if table.ndim == 2 else pd.DataFrame(index=range(len(X)))


def _typed_like(new: pd.Series, old: pd.Series) -> pd.Series:
    """A file keeps no categories, and an estimator may know them only by their codes."""
    if not isinstance(old.dtype, pd.CategoricalDtype):
        return new.astype(object) if isinstance(new.dtype, pd.CategoricalDtype) and old.dtype == object else new
    factor, known = as_factor(new), {level_text(each): j for j, each in enumerate(old.cat.categories)}
    if unseen := [label for label in factor.labels if label not in known]:
        raise CountcheckError(
            f"'{new.name}' has the level {quoted(unseen, 5)}, which X did not have. Leave those rows out, or add it to "
            "the categories of X."
        )
    codes = np.array([*(known[label] for label in factor.labels), -1])[factor.codes]
    return pd.Series(pd.Categorical.from_codes(codes, dtype=old.dtype), new.index)
