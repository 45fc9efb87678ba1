"""Reading a table from a file as people save it."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ...support.errors import CountcheckError, warn
from ...support.files import PathLike, as_path
from ...support.memory import within_memory
from ...support.progress import with_progress
from ..frames import private_frame
from ..missing_codes import missing_code_note
from ..provenance import stamp
from . import r_files, stored, text, workbooks
from .formats import Format, format_of
from .grid import to_frame
from .labelled import finished
from .options import Log, Options
from .unpacking import unpacked

_STORED = {
    Format.PARQUET: stored.parquet,
    Format.FEATHER: stored.feather,
    Format.STATA: stored.stata,
    Format.SAS: stored.sas,
    Format.SAS_TRANSPORT: stored.sas_transport,
    Format.SPSS: stored.spss,
    Format.SPSS_PORTABLE: stored.spss_portable,
    Format.R: r_files.read,
}


@with_progress("Reading")
@within_memory("Save only the rows and columns that you need, best as Parquet.")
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
    na_values: Iterable[str | float] | None = None,
    text_columns: Iterable[str] = (),
    header_rows: int | None = None,
    value_labels: bool = True,
) -> pd.DataFrame:
    """Read a text, Excel, Parquet, Feather, Stata, SAS, SPSS or R file, compressed or not.

    Whatever is not given is inferred, and each inference is listed in ``df.attrs["notes"]``.

    Parameters
    ----------
    path : str or path
    sheet : str or int, optional
        A workbook's sheet or an .RData file's data frame, by name or from 0. Needed if several hold tables.
    encoding, sep, decimal, thousands : str, optional
        ``thousands=""`` means that there is no thousands separator.
    header : int or False, optional
        How many rows stand above the column names, empty ones included; False if there are no names.
    footer : int, optional
        How many non-empty rows to leave out at the end.
    na_values : list of str or numbers, optional
        The cells that mean missing, in place of NA, N/A, NaN, #N/A and ".". An empty cell always does.
        A number matches however it is written.
    text_columns : list of str
        Columns to keep as text.
    header_rows : int, optional
        How many rows the column names take. With 1, all rows below them are data, even one of units.
    value_labels : bool
        Whether labels that cover a column's values make it a factor. False keeps the stored numbers.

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
    options = Options.checked(
        sheet, encoding, sep, decimal, thousands, header, footer, na_values, text_columns, header_rows, value_labels
    )
    frame = private_frame(_read(source, options, log), copy=False)
    for _, column in frame.items():
        if note := missing_code_note(column, "add {} to na_values"):
            log.note(note)
    stamp(frame, source, log.notes, options.given)
    for trouble in log.troubles:
        warn(trouble)
    return frame


def _read(source: Path, options: Options, log: Log) -> pd.DataFrame:
    try:
        content = source.read_bytes()
    except OSError as error:
        raise CountcheckError(f"Cannot read '{source}': {error.strerror or error}. Check the path.") from None
    content, name = unpacked(content, str(source), log)
    if not content or content.isspace():
        raise CountcheckError(f"'{source}' is empty. Save it again with its data.")
    kind = format_of(content, name)
    if options.sheet is not None and kind not in (Format.WORKBOOK, Format.R):
        raise CountcheckError(f"'{source}' is not a workbook, so it has no sheets. Remove the sheet option.")
    if kind is Format.TEXT:
        return text.read(content, options, log)
    log.note(f"Format: {kind.value}.")
    try:
        table = (
            workbooks.sheet_rows(content, options.sheet, log)
            if kind is Format.WORKBOOK
            else _STORED[kind](content, options, log)
        )
    except (CountcheckError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # Each library fails in its own way, and Rust's panics are no Exception.
        raise CountcheckError(
            f"'{source}' cannot be read in the {kind.value} format ({str(error)[:200]}). It may be damaged or "
            "protected "
            "by a password: save it again, or export it as CSV."
        ) from None
    return to_frame(table, options, log) if isinstance(table, list) else finished(table, options, log)
