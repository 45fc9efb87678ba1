"""Formats that store their own types: Parquet, Feather, Stata, SAS and SPSS."""

import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...support import limits
from ...support.errors import CountcheckError
from ...support.wording import counted
from .labelled import Stored
from .options import Log, Options
from .stored_dates import SAS, SPSS, with_dates, with_stata_dates
from .unpacking import refuse_huge


def parquet(content: bytes, options: Options, log: Log) -> Stored:
    from pyarrow.parquet import ParquetFile

    table = ParquetFile(io.BytesIO(content))
    refuse_huge(table.metadata.num_rows * table.metadata.num_columns, limits.DESIGN_CELLS, "cells")
    return Stored(table.read().to_pandas())


def feather(content: bytes, options: Options, log: Log) -> Stored:
    from pyarrow import ipc

    reader, size = ipc.open_file(io.BytesIO(content)), 0
    for i in range(reader.num_record_batches):
        size += reader.get_batch(i).nbytes
        refuse_huge(size, limits.UNPACKED_BYTES, "bytes")
    return Stored(reader.read_pandas())


def stata(content: bytes, options: Options, log: Log) -> Stored:
    frame, about = _by_readstat("read_dta", content, options, log)
    for name, kind in about.readstat_variable_types.items():
        if kind != "string":
            frame[name] = pd.to_numeric(frame[name])
    return Stored(with_stata_dates(frame, about.original_variable_types, log), about.variable_value_labels, padded=True)


def sas(content: bytes, options: Options, log: Log, function: str = "read_sas7bdat") -> Stored:
    frame, about = _by_readstat(function, content, options, log)
    return Stored(with_dates(frame, about.original_variable_types, SAS, log), padded=True)


def sas_transport(content: bytes, options: Options, log: Log) -> Stored:
    if len(re.findall(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)", content)) > 1:
        raise CountcheckError("The transport file holds several data sets. Export the one that you need by itself.")
    return sas(content, options, log, "read_xport")


def spss(content: bytes, options: Options, log: Log) -> Stored:
    frame, about = _by_readstat("read_sav", content, options, log, user_missing=True)
    for name, ranges in about.missing_ranges.items():
        column, gone = frame[name], np.zeros(len(frame), dtype=bool)
        for each in ranges:
            low, high = each["lo"], each["hi"]
            if isinstance(low, str) or low == high:
                gone |= (column == low).to_numpy()
            else:
                gone |= column.between(
                    *np.nan_to_num([low], nan=-np.inf), *np.nan_to_num([high], nan=np.inf)
                ).to_numpy()
        if gone.any():
            log.note(f"'{name}' has {counted(gone.sum(), 'value')} that the file declares missing.")
            frame[name] = column.mask(gone)
    return Stored(with_dates(frame, about.original_variable_types, SPSS, log), about.variable_value_labels, padded=True)


def spss_portable(content: bytes, options: Options, log: Log) -> Stored:
    import pyreadstat

    frame, about = pyreadstat.read_por(io.BytesIO(content), disable_datetime_conversion=True)
    return Stored(with_dates(frame, about.original_variable_types, SPSS, log), about.variable_value_labels, padded=True)


def _by_readstat(
    function: str, content: bytes, options: Options, log: Log, **settings: Any
) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read: Callable[..., Any] = getattr(pyreadstat, function)

    def attempt(encoding: str | None) -> tuple[pd.DataFrame, Any]:
        _, about = read(io.BytesIO(content), metadataonly=True, encoding=encoding)
        refuse_huge((about.number_rows or 0) * about.number_columns, limits.DESIGN_CELLS, "cells")
        return read(io.BytesIO(content), encoding=encoding, disable_datetime_conversion=True, **settings)

    try:
        return attempt(options.encoding)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if options.encoding or not re.search("codec|encoding|byte sequence", str(error)):
            raise
    log.warn("The file's text is not in the encoding that it states, and was read as Latin-1. encoding= changes that.")
    return attempt("latin1")
