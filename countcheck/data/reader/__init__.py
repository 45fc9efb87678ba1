"""Reading a table from a file as people save it."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ...support.errors import CountcheckError, CountcheckWarning
from ...support.files import PathLike, as_path
from ..frames import private_frame
from ..provenance import stamp
from . import binary, text
from .options import Log, Options


def read_table(
    path: PathLike,
    sheet: str | int | None = None,
    *,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header: int | bool | None = None,
    footer: int | None = None,
    na_values: Iterable[str] | None = None,
    text_columns: Iterable[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, Stata or SAS file.

    Whatever is not given is inferred, and each inference is listed in ``df.attrs["notes"]``.

    Parameters
    ----------
    path : str or path
    sheet : str or int, optional
        A workbook's sheet, by name or from 0. Needed if several hold tables.
    encoding, sep, decimal, thousands : str, optional
        ``thousands=""`` means that there is no thousands separator.
    header : int or False, optional
        How many rows stand above the column names, empty ones included; False if there are no names.
    footer : int, optional
        How many non-empty rows to leave out at the end.
    na_values : list of str, optional
        The cells that mean missing, in place of NA, N/A, NaN, #N/A and ".". An empty cell always does.
    text_columns : list of str
        Columns to keep as text.

    Returns
    -------
    pandas.DataFrame

    Raises
    ------
    CountcheckError
        If the file cannot be read, or can be read in two ways.

    Warns
    -----
    CountcheckWarning
        For what deserves a look, such as a word in a numeric column.
    """
    source, log = as_path(path), Log()
    options = Options.checked(sheet, encoding, sep, decimal, thousands, header, footer, na_values, text_columns)
    frame = private_frame(_read(source, options, log))
    stamp(frame, source, log.notes, options.given)
    for trouble in log.troubles:
        warnings.warn(trouble, CountcheckWarning, stacklevel=2)
    return frame


def _read(source: Path, options: Options, log: Log) -> pd.DataFrame:
    try:
        content = source.read_bytes()
    except OSError as error:
        raise CountcheckError(f"Cannot read '{source}': {error.strerror or error}. Check the path.") from None
    if not content.strip():
        raise CountcheckError(f"'{source}' is empty. Save it again with its data.")
    kind = binary.kind_of(content, source)
    if options.sheet is not None and kind != "workbook":
        raise CountcheckError(f"'{source}' is not a workbook, so it has no sheets. Remove the sheet option.")
    return text.read(content, options, log) if kind is None else binary.read(kind, content, source, options, log)
