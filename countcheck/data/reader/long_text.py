"""Splitting a long delimited file with pyarrow, for the plain layouts in which that must give the usual cells."""

import codecs

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

from ...support.arrays import chunks
from ...support.parallel import over_long_columns
from .cells import Column
from .column_types import AnyColumn, convert_columns
from .options import Log, Options
from .plain_numbers import plain_numbers
from .totals import ends_in_totals

SHORTEST = 1_000_000  # bytes
_SAMPLE_LINES = 600  # more than any rule about the layout looks at
_LAST_LINE = 100_000  # bytes that are searched for it
_MANY_DISTINCT = 5_000  # from which looking at each cell in Python is the slower way
_TEXT = pa.dictionary(pa.int32(), pa.string())


def sample_of(content: bytes) -> bytes:
    end = 0
    for _ in range(_SAMPLE_LINES):
        end = content.find(b"\n", end) + 1 or len(content)
    return content[:end]


def read(
    content: bytes, names: list[str], cells: list[list[str]], separator: str, options: Options, log: Log
) -> pd.DataFrame | None:
    """The body under one line of `names`, of which `cells` is a sample; None unless its layout is plain throughout."""
    if not _is_plain(content, separator):
        return None
    # A dictionary only slows down a column whose cells mostly differ.
    types = {
        name: pa.string() if len(set(column)) > len(column) / 2 else _TEXT for name, column in zip(names, zip(*cells))
    }
    try:
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=names, skip_rows=1),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != _line_feeds(content) - content.endswith(b"\n") or _has_an_empty_row(table):
        return None
    unread, lines = dict(zip(names, table.columns)), np.arange(2, table.num_rows + 2)
    del table  # so that each column's text is freed once it is read
    found = over_long_columns(lambda name: _column(name, unread.pop(name), options), names, len(lines), None)
    if len(columns := [each for each in found if each is not None]) < len(names):
        return None
    pa.default_memory_pool().release_unused()
    frame = convert_columns(columns, lines, options, log, separator)
    return None if ends_in_totals(frame, lines[-1], log) else frame


def _line_feeds(content: bytes) -> int:
    codes = np.frombuffer(content, np.uint8)
    return sum(int(np.count_nonzero(codes[some] == ord("\n"))) for some in chunks(len(codes), 2**20))


def _has_an_empty_row(table: pa.Table) -> bool:
    for name in table.column_names:
        table = table.filter(compute.equal(compute.utf8_trim_whitespace(table[name].cast(pa.string())), ""))
    return table.num_rows > 0


def _is_plain(content: bytes, separator: str) -> bool:
    """No footnote or irregular quotation mark, which pyarrow would read otherwise or not at all."""
    mark = separator.encode()
    last = content[-_LAST_LINE:].rstrip(b"\r\n").rpartition(b"\n")[2].decode("utf-8", "replace").split(separator)
    if sum(bool(cell.strip(' "')) for cell in last) < 2:
        return False
    if b'"' not in content:
        return True
    opening = content.count(mark + b'"') + content.count(b'\n"') + content.startswith((b'"', codecs.BOM_UTF8 + b'"'))
    closing = sum(content.count(b'"' + end) for end in (mark, b"\r", b"\n")) + content.endswith(b'"')
    return opening == closing == content.count(b'"') / 2


def _column(name: str, values: pa.ChunkedArray, options: Options) -> AnyColumn | None:
    """None for what is not text."""
    if values.type != _TEXT and (numbers := plain_numbers(name, values, options)):
        return numbers
    encoded = values.combine_chunks() if values.type == _TEXT else values.combine_chunks().dictionary_encode()
    distinct, codes = encoded.dictionary, encoded.indices.to_numpy()
    if (
        values.type == _TEXT
        and len(distinct) > _MANY_DISTINCT
        and (numbers := plain_numbers(name, values.cast(pa.string()), options))
    ):
        return numbers
    if compute.any(compute.match_substring_regex(distinct, r"[\x00-\x08\r\n]|^ +\"")).as_py():
        return None
    return Column(name, np.array(distinct.to_pylist(), dtype=object), options, codes)
