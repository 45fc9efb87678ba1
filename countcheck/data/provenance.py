"""Where a frame came from, as `read_table` records it in ``attrs``."""

import zlib
from pathlib import Path
from typing import Any

import pandas as pd


def _fingerprint(frame: pd.DataFrame) -> int | None:
    try:
        rows = pd.util.hash_pandas_object(frame, categorize=False).to_numpy()
    except (TypeError, ValueError):
        return None
    return zlib.crc32(rows.tobytes() + repr(list(frame.columns)).encode())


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
