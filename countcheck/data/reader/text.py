"""Splitting delimited text into cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd

from ...support.errors import CountcheckError
from .cells import is_number
from .decoding import decode
from .grid import Row, to_frame
from .options import Log, Options

_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "vertical bar", " ": "space"}
_NO_SEPARATOR = "\x1f"
_SAMPLE_ROWS = 500


def read(content: bytes, options: Options, log: Log) -> pd.DataFrame:
    """The table in a text file."""
    text = re.sub(r"\r+\n?", "\n", decode(content, options.encoding, log))
    declared = re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = options.sep or (declared[1] if declared else _infer_separator(text))
    log.note("One column." if separator == _NO_SEPARATOR else f"Separator: {_NAMES.get(separator, repr(separator))}.")
    return to_frame(_rows(text, separator), options, log, separator)


def _rows(text: str, separator: str, most: int | None = None) -> list[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    elif '" ' in text:
        # Padding after a closing quote is harmless, unlike the other faults that strict parsing finds.
        quoted_cell = rf'(?m)((?:^|{re.escape(separator)}) *"(?:[^"\n]|"")*") +(?={re.escape(separator)}|$)'
        text = re.sub(quoted_cell, r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows, line = [], 1
    try:
        for cells in islice(reader, most):
            rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise CountcheckError(
            f"Line {line:,} cannot be split into cells ({error}). Look for a stray quotation mark there."
        ) from None
    return rows


def _infer_separator(text: str) -> str:
    """The separator under which most rows have the same number of cells."""
    sample = text[: text.find("\n", 2_000_000) + 1 or None]
    agreement: dict[str, float] = {}
    failures: dict[str, int] = {}
    for separator in _NAMES:
        if separator not in sample:
            continue
        try:
            rows = [cells for _, cells in _rows(sample, separator, _SAMPLE_ROWS) if any(map(str.strip, cells))]
        except CountcheckError:
            failures[separator] = sample.count(separator)
            continue
        width, times = max(
            Counter(len(cells) for cells in rows if len(cells) > 1).items(), key=lambda each: each[::-1], default=(1, 0)
        )
        # In one column of decimal commas, the name above them is not split.
        named = any(len(cells) > 1 and not all(is_number(cell) or not cell.strip() for cell in cells) for cells in rows)
        headless = bool(rows) and len(rows[0]) == width
        if separator == " ":
            if not agreement and not failures and times == len(rows) > 1 and any(map(is_number, rows[-1])):
                return separator
        elif (named or headless) and (times >= len(rows) / 2 or headless or times >= 3 <= width):
            agreement[separator] = times / len(rows)
    if not agreement:
        # A broken quotation is reported under the separator that the file most likely has.
        return (
            max(failures, key=failures.__getitem__)
            if failures.keys() - {" "} and not _is_one_column(sample)
            else _NO_SEPARATOR
        )
    best = [separator for separator, share in agreement.items() if share == max(agreement.values())]
    if len(best) > 1 and best[0] != "\t":
        raise CountcheckError(
            f"The file splits evenly at the {_NAMES[best[0]]} and at the {_NAMES[best[1]]}. Say which is its "
            f"separator, as in sep='{best[0]}'."
        )
    return best[0]


def _is_one_column(sample: str) -> bool:
    return not any(separator in sample.lstrip().partition("\n")[0] for separator in "\t;,|")
