"""Where a frame came from, as `read_table` records it in ``attrs``."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..support.arrays import Array


def _fingerprint(frame: pd.DataFrame) -> int | None:
    digest = zlib.crc32(repr((list(frame.columns), frame.dtypes.tolist())).encode())
    try:
        for values in (frame.index.to_series(), *(column for _, column in frame.items())):
            digest = zlib.crc32(np.ascontiguousarray(_as_numbers(values)).view(np.uint8).data, digest)
    except (TypeError, ValueError):
        return None
    return digest


def _as_numbers(values: pd.Series) -> Array:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return values.to_numpy()
    is_text = isinstance(values.dtype, pd.StringDtype)
    return pd.util.hash_pandas_object(values, index=False, categorize=is_text).to_numpy()


def stamp(frame: pd.DataFrame, source: Path, notes: list[str], options: dict[str, Any]) -> None:
    frame.attrs = {
        "notes": notes,
        "source": str(source.absolute()),
        "options": options,
        "fingerprint": _fingerprint(frame),
    }


def reading_record(frame: pd.DataFrame) -> dict[str, Any]:
    """What `read_table` recorded, or nothing. pandas passes it on to every frame derived from that one."""
    record = {name: frame.attrs.get(name) for name in ("notes", "source", "options", "fingerprint")}
    return record if [type(value) for value in record.values()][:3] == [list, str, dict] else {}


def as_read(frame: pd.DataFrame) -> dict[str, Any]:
    """The record, only if reading the file again would give this very frame."""
    record = reading_record(frame)
    return (
        record if record and record["fingerprint"] is not None and record["fingerprint"] == _fingerprint(frame) else {}
    )


def reading_summary(frame: pd.DataFrame) -> str:
    """The inferences in one note; empty if the frame is not a file as read."""
    record = as_read(frame)
    return f"Read '{Path(record['source']).name}'. {' '.join(record['notes'])}" if record else ""
