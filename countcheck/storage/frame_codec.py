"""A frame as Arrow bytes and back, with its types and its index."""

import datetime
import decimal
import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..support import limits
from ..support.errors import CountcheckError

_READERS: dict[str, Any] = {"timestamp": pd.Timestamp, "date": datetime.date.fromisoformat, "decimal": decimal.Decimal}


def encode_frame(frame: pd.DataFrame) -> tuple[bytes, dict[str, Any]]:
    """An Arrow IPC file whose columns are the index levels and then the data, and their description."""
    levels = [frame.index.get_level_values(j) for j in range(frame.index.nlevels)]
    series = [pd.Series(level, name=level.name) for level in levels] + [frame[name] for name in frame.columns]
    columns, as_json, categoricals = {}, [], []
    for j, values in enumerate(series):
        values = values.reset_index(drop=True)
        if isinstance(values.dtype, pd.CategoricalDtype):
            levels_of = [_plain(level, values.name) for level in values.cat.categories]
            categoricals.append({"column": j, "levels": levels_of, "ordered": bool(values.cat.ordered)})
            values = values.cat.codes
        elif _needs_json(values):
            as_json.append(j)
            values = pd.Series([json.dumps(_plain(cell, values.name)) for cell in values], dtype=object)
        columns[f"c{j}"] = values
    try:
        table = pa.Table.from_pandas(pd.DataFrame(columns), preserve_index=False)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise CountcheckError(
            f"A column cannot be saved ({error}). Convert it to numbers or text, or drop it."
        ) from None
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    description = {
        "index": [_plain(level.name, "the index") for level in levels],
        "columns": list(frame.columns),
        "json_columns": as_json,
        "categoricals": categoricals,
        "object_columns": [j for j, values in enumerate(series) if values.dtype == object],
    }
    return sink.getvalue().to_pybytes(), description


def decode_frame(content: bytes, description: dict[str, Any]) -> pd.DataFrame:
    """Undo `encode_frame`."""
    reader = pa.ipc.open_file(pa.py_buffer(content))
    batches, cells = [], 0
    for i in range(reader.num_record_batches):
        batches.append(reader.get_batch(i))
        batches[-1].validate(full=True)
        cells += batches[-1].num_rows * batches[-1].num_columns
        if cells > limits.DESIGN_CELLS:
            raise ValueError("its data has too many cells")
    flat = pa.Table.from_batches(batches, reader.schema).to_pandas()
    series = [flat[f"c{j}"] for j in range(flat.shape[1])]
    for j in description["object_columns"]:
        series[j] = series[j].astype(object)
    for j in description["json_columns"]:
        series[j] = pd.Series([_restored(json.loads(text)) for text in series[j]], dtype=object)
    for each in description["categoricals"]:
        levels = pd.Index([_restored(level) for level in each["levels"]], tupleize_cols=False)
        series[each["column"]] = pd.Series(pd.Categorical.from_codes(series[each["column"]], levels, each["ordered"]))
    names = [_restored(name) for name in description["index"]]
    index = (
        pd.Index(series[0], tupleize_cols=False).rename(names[0])
        if len(names) == 1
        else pd.MultiIndex.from_arrays(series[: len(names)], names=names)
    )
    if index.dtype == np.int64 and index.equals(pd.RangeIndex(len(index))):
        index = pd.RangeIndex(len(index), name=index.name)
    frame = pd.DataFrame(dict(zip(description["columns"], series[len(names) :], strict=True)), index=flat.index)
    return frame.set_axis(index)


def _needs_json(values: pd.Series) -> bool:
    """Arrow holds one type in a column."""
    return values.dtype == object and pd.api.types.infer_dtype(values) not in (
        "string",
        "boolean",
        "bytes",
        "date",
        "time",
        "empty",
    )


def _plain(cell: Any, name: Any) -> Any:
    if isinstance(cell, np.generic | np.ndarray):
        cell = cell.tolist()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return None
    if isinstance(cell, str | bool | int | float):
        return cell
    if isinstance(cell, list | tuple):
        return {type(cell).__name__: [_plain(each, name) for each in cell]}
    if isinstance(cell, pd.Interval):
        return {"interval": [_plain(each, name) for each in (cell.left, cell.right, cell.closed)]}
    if isinstance(cell, dict):
        return {"dict": [_plain(list(item), name) for item in cell.items()]}
    for tag, kind in (("timestamp", datetime.datetime), ("date", datetime.date), ("decimal", decimal.Decimal)):
        if isinstance(cell, kind):
            return {tag: str(cell)}
    raise CountcheckError(
        f"Column '{name}' holds {type(cell).__name__} objects, which cannot be saved. Convert it to text, or drop it."
    )


def _restored(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    containers: dict[str, Any] = {
        "list": list,
        "tuple": tuple,
        "dict": dict,
        "interval": lambda parts: pd.Interval(*parts),
    }
    return containers[tag](map(_restored, content)) if tag in containers else _READERS[tag](content)
