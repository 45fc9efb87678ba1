"""The quick way through a long delimited file, for the plain layouts in which it must give the usual result."""

import codecs
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

from ...support.arrays import chunks
from .cells import PROVES_THE_POINT, Column, convert_columns
from .grid import TOTAL
from .options import Log, Options

SHORTEST = 1_000_000  # bytes
_SAMPLE = 100_000
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_WHOLE = r"^(-?[1-9][0-9]{0,14}|0)$"
_MANY_DISTINCT = 20_000
_TEXT = pa.dictionary(pa.int32(), pa.string())


def sample_of(content: bytes) -> bytes:
    return content[: content.rfind(b"\n", 0, _SAMPLE) + 1]


def read(
    content: bytes, names: list[str], cells: list[list[str]], separator: str, options: Options, log: Log
) -> pd.DataFrame | None:
    """The body under one line of `names`, of which `cells` is a sample; None unless its layout is plain throughout."""
    if not _is_plain(content, separator):
        return None
    decimals = {name for name, column in zip(names, zip(*cells)) if _holds_decimals(name, column, options)}
    # A dictionary only slows down a column whose cells all differ.
    types = {
        name: pa.string() if len(set(column)) == len(column) else _TEXT for name, column in zip(names, zip(*cells))
    }
    table = _parsed(content, types, decimals, separator)
    if table is None or table.num_rows != _line_feeds(content) - content.endswith(b"\n"):
        return None
    # The search for an empty row is slow, and needless if the first column has no empty cell.
    if _has_empty_cell(table[0]) and re.search(
        b"\n" + re.escape(separator.encode() * (len(names) - 1)) + b"[\r\n]", content
    ):
        return None
    columns: dict[str, Any] = {}
    for name in names:
        values, table = table[name], table.drop_columns(name)
        columns[name] = values.to_numpy() if name in decimals else _text_column(name, values.combine_chunks(), options)
    if any(each is None for each in columns.values()):
        return None
    pa.default_memory_pool().release_unused()
    return convert_columns(columns, np.arange(2, table.num_rows + 2), options, log, separator)


def _line_feeds(content: bytes) -> int:
    codes = np.frombuffer(content, np.uint8)
    return sum(int(np.count_nonzero(codes[some] == ord("\n"))) for some in chunks(len(codes), SHORTEST))


def _has_empty_cell(values: pa.ChunkedArray) -> bool:
    if values.type == pa.float64():
        return values.null_count > 0
    return any((each.dictionary if each.type == _TEXT else each).index("").as_py() >= 0 for each in values.chunks)


def _is_plain(content: bytes, separator: str) -> bool:
    """No footer or irregular quotation mark, which pyarrow would read otherwise or not at all."""
    mark = separator.encode()
    last = content[-_SAMPLE:].rstrip(b"\r\n").rpartition(b"\n")[2].decode("utf-8", "replace").split(separator)
    if sum(bool(cell.strip(' "')) for cell in last) < 2 or any(TOTAL.match(cell.strip(' "')) for cell in last):
        return False
    if b'"' not in content:
        return True
    opening = content.count(mark + b'"') + content.count(b'\n"') + content.startswith((b'"', codecs.BOM_UTF8 + b'"'))
    closing = sum(content.count(b'"' + end) for end in (mark, b"\r", b"\n")) + content.endswith(b'"')
    return opening == closing == content.count(b'"') / 2


def _holds_decimals(name: str, cells: tuple[str, ...], options: Options) -> bool:
    if name in options.text_columns or options.decimal == "," or options.thousands == "." or options.missing_numbers:
        return False
    present = [cell for cell in cells if cell]
    return all(map(_DECIMAL.fullmatch, present)) and any(re.search(PROVES_THE_POINT, cell) for cell in present)


def _parsed(content: bytes, types: dict[str, pa.DataType], decimals: set[str], separator: str) -> pa.Table | None:
    """A column that turns out to hold more than plain decimals is taken out of `decimals`, and read as text."""
    names = list(types)
    while True:
        try:
            table = csv.read_csv(
                pa.BufferReader(content),
                csv.ReadOptions(column_names=names, skip_rows=1),
                csv.ParseOptions(delimiter=separator),
                csv.ConvertOptions(
                    column_types={name: pa.float64() if name in decimals else types[name] for name in names},
                    null_values=[""],
                ),
            )
        except pa.ArrowInvalid as error:
            place = re.match(r"In CSV column #(\d+)", str(error))
            odd = {names[int(place[1])]} & decimals if place else set()
            if not odd:
                return None
        else:
            odd = {name for name in decimals if compute.any(compute.is_nan(table[name])).as_py()}
            if not odd:
                return table
        decimals -= odd


def _text_column(name: str, values: pa.Array, options: Options) -> Any:
    """Long columns of plain numbers as numbers, and any other as its distinct cells; None for what is not text."""
    if values.type != _TEXT:
        if _are_many_whole_numbers(name, values, options):
            return compute.cast(values, pa.int64()).to_numpy()
        values = values.dictionary_encode()
    distinct, codes = values.dictionary, values.indices.to_numpy()
    if compute.any(compute.match_substring_regex(distinct, r"[\x00-\x08\r\n]|^ +\"")).as_py():
        return None
    if len(distinct) < _MANY_DISTINCT or name in options.text_columns:
        return Column(name, np.array(distinct.to_pylist(), dtype=object), options, codes)
    if _are_many_whole_numbers(name, distinct, options):
        return compute.cast(distinct, pa.int64()).to_numpy()[codes]
    return distinct.to_numpy(zero_copy_only=False)[codes]


def _are_many_whole_numbers(name: str, cells: pa.Array, options: Options) -> bool:
    if len(cells) < _MANY_DISTINCT or name in options.text_columns or options.missing_numbers:
        return False
    return compute.all(compute.match_substring_regex(cells, _WHOLE)).as_py()
