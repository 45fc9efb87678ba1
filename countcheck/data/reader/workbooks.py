"""Workbooks, and the formats that store their own types."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...support import limits
from ...support.errors import CountcheckError, did_you_mean
from ...support.wording import quoted
from .grid import Row, to_frame
from .options import Log, Options

_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"<stata_dta>": "Stata",
    b"HEADER RECORD*******LIB": "SAS transport",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
}
_SUFFIXES = {".dta": "Stata", ".parquet": "Parquet", ".sas7bdat": "SAS", ".xpt": "SAS transport"}


def kind_of(content: bytes, source: Path) -> str | None:
    """The binary format, by the content before the name; None for text."""
    if content.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
        raise CountcheckError(f"'{source}' is compressed. Unpack it first.")
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return "Parquet"
    known = (kind for signature, kind in _SIGNATURES.items() if content.startswith(signature))
    return next(known, _SUFFIXES.get(source.suffix.lower()))


def read(kind: str, content: bytes, source: Path, options: Options, log: Log) -> pd.DataFrame:
    """The table in a file of that kind."""
    log.note(f"Format: {kind}.")
    try:
        if kind != "workbook":
            return _typed_table(kind, io.BytesIO(content), options, log)
        rows = _sheet_rows(io.BytesIO(content), options.sheet, log)
    except (CountcheckError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Each library fails in its own way, and Rust's panics are no Exception.
        raise CountcheckError(
            f"'{source}' cannot be read as a {kind} file ({str(error)[:200]}). It may be damaged or protected by "
            "a password: save it again, or export it as CSV."
        ) from None
    return to_frame(rows, options, log)


def _refuse_huge(size: float, limit: int, unit: str) -> None:
    if size > limit:
        raise CountcheckError(
            f"The file unpacks to over {limit:,} {unit}. Save only the rows and columns that you need."
        )


def _sheet_rows(stream: io.BytesIO, wanted: str | int | None, log: Log) -> list[Row]:
    from python_calamine import CalamineWorkbook

    if stream.getvalue().startswith(b"PK"):
        _refuse_huge(sum(each.file_size for each in zipfile.ZipFile(stream).infolist()), limits.UNPACKED_BYTES, "bytes")
        stream.seek(0)
    book = CalamineWorkbook.from_filelike(stream)
    names = book.sheet_names
    if wanted is None:
        sizes = {name: (sheet.height, sheet.width) for name in names for sheet in [book.get_sheet_by_name(name)]}
        tables = (
            [name for name in names if min(sizes[name]) > 1]
            or [name for name in names if sizes[name][0] > 1]
            or names[:1]
        )
        if len(tables) > 1:
            raise CountcheckError(
                f"The workbook has tables on the sheets {quoted(tables)}. Choose one, as in sheet='{tables[0]}'."
            )
        wanted = tables[0]
    elif isinstance(wanted, int) and 0 <= wanted < len(names):
        wanted = names[wanted]
    elif wanted not in names:
        raise CountcheckError(f"The workbook has no sheet {wanted!r}. {did_you_mean(wanted, names)}")
    log.note(f"Sheet: '{wanted}'.")
    sheet = book.get_sheet_by_name(str(wanted))
    first = sheet.start[0] if sheet.start else 0
    return [Row(first + i + 1, cells) for i, cells in enumerate(sheet.to_python())]


def _typed_table(kind: str, stream: io.BytesIO, options: Options, log: Log) -> pd.DataFrame:
    if kind == "Parquet":
        from pyarrow import parquet

        table = parquet.ParquetFile(stream)
        _refuse_huge(table.metadata.num_rows * table.metadata.num_columns, limits.DESIGN_CELLS, "cells")
        return table.read().to_pandas()
    if kind == "Stata":
        frame = pd.read_stata(stream)
        labelled = list(frame.select_dtypes("category"))
        if labelled:
            log.note(f"Value labels became ordered levels in {quoted(labelled)}.")
    else:
        transport = kind == "SAS transport"
        frame = pd.read_sas(
            stream,
            format="xport" if transport else "sas7bdat",
            encoding=options.encoding or (None if transport else "infer"),
        )
    for name in frame.columns:
        if pd.api.types.is_float_dtype(frame[name]):
            # pandas reads the zero of a transport file as 5.4e-79.
            frame[name] = frame[name].mask(frame[name].abs() < 1e-78 * (kind == "SAS transport"), 0.0)
        elif pd.api.types.is_object_dtype(frame[name]) or isinstance(frame[name].dtype, pd.StringDtype):
            frame[name] = frame[name].map(_stored_text)
    return frame


def _stored_text(value: Any) -> Any:
    """Both packages pad text, and write a missing value as empty."""
    text = value.decode("utf-8") if isinstance(value, bytes) else value
    return text.strip() or np.nan if isinstance(text, str) else text
