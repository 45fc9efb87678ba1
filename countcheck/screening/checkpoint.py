"""The file from which an interrupted screen resumes."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ..support.errors import CountcheckError
from ..support.files import PathLike, as_path

Outcome = dict[str, Any]


@contextmanager
def journal(
    path: PathLike | None, settings: dict[str, Any], frame: pd.DataFrame
) -> Iterator[tuple[list[Outcome], Any]]:
    """The records of an earlier run, and a function that adds more. Each line of the file is one batch."""
    if path is None:
        yield [], lambda batch: None
        return
    digest = hashlib.sha256(json.dumps([settings, list(frame.columns)]).encode())
    digest.update(pd.util.hash_pandas_object(frame.astype(str)).to_numpy().tobytes())
    heading = json.dumps({"format": "countcheck-screen", "version": 1, "run": digest.hexdigest()}).encode() + b"\n"
    try:
        handle = open(as_path(path), "a+b")  # noqa: SIM115 (closed below; only opening may be blamed on the path)
    except OSError as error:
        raise CountcheckError(f"Cannot open the checkpoint '{path}': {error.strerror}. Check its folder.") from None
    with handle:
        handle.seek(0)
        content = handle.read()
        if not (content.startswith(heading) or heading.startswith(content)):
            raise CountcheckError(
                f"'{path}' is not the checkpoint of this data and these settings. Choose another file, or delete it."
            )
        records: list[Outcome] = []
        whole = len(heading)
        for line in content[whole:].split(b"\n")[:-1]:
            try:
                batch = json.loads(line)
                if len(batch) % len(settings["families"]) or not all(
                    {"response", "family"} <= record.keys() for record in batch
                ):
                    break
            except (ValueError, TypeError, AttributeError):
                break
            records, whole = records + batch, whole + len(line) + 1
        # Whatever follows the last whole line was cut off by the interruption, and is done again.
        handle.truncate(whole if records else 0)

        def append(batch: list[Outcome]) -> None:
            handle.write((b"" if handle.seek(0, os.SEEK_END) else heading) + json.dumps(batch).encode() + b"\n")
            handle.flush()

        yield records, append
