"""Turning what users pass as data into a private pandas frame."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from ..support.arrays import Array
from ..support.errors import CountcheckError, did_you_mean
from ..support.wording import quoted


def private_frame(data: Any, copy: bool = True) -> pd.DataFrame:
    """A copy of `data` (a frame of any library, or a dict of columns) with unique text names."""
    frame = data.copy(deep=copy) if isinstance(data, pd.DataFrame) else _convert(data)
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = [".".join(str(part) for part in name if part != "") for name in frame.columns]
    frame.columns = pd.Index([str(name) for name in frame.columns])
    refuse_duplicate_names(frame.columns)
    if len(frame) == 0:
        raise CountcheckError("The data has no rows. Check the filter or the file that it came from.")
    return frame


def _convert(data: Any) -> pd.DataFrame:
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(dict(data), copy=True)
        except (ValueError, TypeError) as error:
            raise CountcheckError(f"The columns do not form a table ({error}). Give equal lengths.") from None
    try:
        foreign = nw.from_native(data)
    except TypeError:
        raise CountcheckError(
            f"The data must be a pandas, polars or Arrow frame, or a path, not {type(data).__name__}."
        ) from None
    except Exception as error:
        raise CountcheckError(f"The frame cannot be read ({error}). Are its column names unique?") from None
    return (foreign.collect() if isinstance(foreign, nw.LazyFrame) else foreign).to_pandas()


def refuse_duplicate_names(names: Iterable[str]) -> None:
    """Refuse a table in which two columns have one name."""
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise CountcheckError(f"Duplicate column names: {quoted(repeated)}. Give each column its own name.")


def column(frame: pd.DataFrame, name: Any) -> pd.Series:
    """The column called `name`."""
    need_column(frame, name)
    return frame[name]


def need_column(frame: pd.DataFrame, name: Any) -> None:
    """Refuse a name that is no column, and offer the nearest one."""
    if not isinstance(name, str):
        raise CountcheckError(f"Expected the name of a column, not a {type(name).__name__}.")
    if name not in frame.columns:
        raise CountcheckError(f"The data has no column '{name}'. {did_you_mean(name, frame.columns)}")


def row_mask(mask: Any, index: pd.Index, positions: Array) -> Array:
    """A boolean mask for the rows at `positions`, from one given for those rows or for all of `index`."""
    if isinstance(mask, pd.Series):
        used = index[positions]
        if mask.index.equals(index):
            mask = mask.iloc[positions]
        elif not mask.index.equals(used):
            if not (mask.index.is_unique and used.isin(mask.index).all()):
                raise CountcheckError("The mask's index does not match the data. Build it from the data.")
            mask = mask.reindex(used)
    values = np.asarray(mask)
    if values.ndim != 1 or len(values) not in (len(index), len(positions)):
        raise CountcheckError(f"The mask needs one True or False for each of the {len(positions):,} rows.")
    if len(values) != len(positions):
        values = values[positions]
    if values.dtype != bool and pd.api.types.infer_dtype(values, skipna=False) != "boolean":
        raise CountcheckError("The mask must hold only True and False. Fill its missing values first.")
    return values.astype(bool)
