"""Splitting delimited text into cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd

from ...support.errors import CountcheckError
from . import long_text
from .aligned import aligned_rows, splits_evenly
from .cells import is_number
from .decoding import decode
from .grid import to_frame, unnamed_note
from .header_rows import Row
from .options import Log, Options

_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "vertical bar", " ": "space"}
_NO_SEPARATOR = "\x1f"
_SAMPLE_ROWS = 500


def read(content: bytes, options: Options, log: Log) -> pd.DataFrame:
    """The table in a text file."""
    if len(content) >= long_text.SHORTEST and (frame := _long(content, options, log)) is not None:
        return frame
    text = re.sub(r"\r+\n?", "\n", decode(content, options.encoding, log))
    declared = re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = options.sep or (declared[1] if declared else _infer_separator(text))
    unsettled = separator == _NO_SEPARATOR or (separator == " " and not _is_spaced(text))
    if unsettled and (rows := aligned_rows(text)):
        log.note("Separator: none; the columns are aligned with spaces.")
        return to_frame(rows, options, log, " ")
    log.note("One column." if separator == _NO_SEPARATOR else f"Separator: {_NAMES.get(separator, repr(separator))}.")
    return to_frame(_rows(text, separator), options, log, separator)


def _long(content: bytes, options: Options, log: Log) -> pd.DataFrame | None:
    """If a sample is UTF-8 with one line of names above its rows, pyarrow may parse the rest."""
    if any(each is not None for each in (options.encoding, options.header, options.header_rows, options.footer)):
        return None
    sample, own = long_text.sample_of(content), Log()
    try:
        text = decode(sample, None, own).replace("\r\n", "\n")
        separator = options.sep or _infer_separator(text)
        first, *body = _rows(text, separator)
        frame = to_frame([first, *body], options, Log(), separator)
    except ValueError:  # The whole file is read next, and gives the right refusal.
        return None
    names = [first.text(place) or f"unnamed_{place + 1}" for place in range(len(first.cells))]
    plain = _is_utf8(sample) and separator in "\t;,|" and len(names) > 1
    if not plain or list(frame) != names or len(frame) != len(body) or {len(row.cells) for row in body} != {len(names)}:
        return None
    own.note(f"Separator: {_NAMES[separator]}.")
    for place in (place for place in range(len(names)) if not first.text(place)):
        own.note(unnamed_note(place))
    result = long_text.read(content, names, [row.cells for row in body], separator, options, own)
    if result is not None:
        log.notes, log.troubles = log.notes + own.notes, log.troubles + own.troubles
    return result


def _is_utf8(content: bytes) -> bool:
    return b"\0" not in content and content.decode("utf-8", "ignore").encode() == content


def _rows(text: str, separator: str, most: int | None = None) -> list[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$|^[-= ]{3,}$", "", text)
        # write.table puts a backslash before a quotation mark within a cell.
        text = re.sub(r'\\"(?=[^ \n]|(?:\\"|[^"\n])*[^ \n\\]"(?: |$))', '""', text, flags=re.MULTILINE)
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
    names = re.sub(r'"[^"]*"', "", sample.lstrip().partition("\n")[0])
    if not any(separator in names for separator in "\t;,|") and _is_spaced(sample):
        return " "
    for separator in "\t;,|":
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
        if (named or headless) and (times >= len(rows) / 2 or headless or times >= 3 <= width):
            agreement[separator] = times / len(rows)
    if not agreement:
        # A broken quotation is reported under the separator that the file most likely has.
        return max(failures, key=failures.__getitem__) if failures and not _is_one_column(sample) else _NO_SEPARATOR
    best = [separator for separator, share in agreement.items() if share == max(agreement.values())]
    if len(best) > 1 and best[0] != "\t":
        raise CountcheckError(
            f"The file splits evenly at the {_NAMES[best[0]]} and at the {_NAMES[best[1]]}. Say which is its "
            f"separator, as in sep='{best[0]}'."
        )
    return best[0]


def _is_spaced(text: str) -> bool:
    try:
        rows = [cells for _, cells in _rows(text[: text.find("\n", 2_000_000) + 1 or None], " ", _SAMPLE_ROWS) if cells]
    except CountcheckError:
        return False
    if len(rows) > 1 and len(rows[0]) < len(rows[1]):
        # R's row labels are quoted or count the rows, unlike the first word of a sentence or a number's thousands.
        numbered = [cells[0] for cells in rows[1:]] in (
            [str(i + first) for i in range(len(rows) - 1)] for first in (0, 1)
        )
        labelled = len({cells[0] for cells in rows[1:]}) == len(rows) - 1 and len(rows[0]) > 1
        return splits_evenly(rows) and (numbered or labelled or text.lstrip().startswith('"'))
    return splits_evenly(rows) or (text.startswith('"') and len({len(cells) for cells in rows}) == 1 < len(rows[0]))


def _is_one_column(sample: str) -> bool:
    return not any(separator in sample.lstrip().partition("\n")[0] for separator in "\t;,|")
