"""Finding the table in a grid of cells: its names, its body, and what surrounds it."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ...support import limits
from ...support.errors import CountcheckError, did_you_mean
from ...support.wording import counted, listed
from ..frames import refuse_duplicate_names
from .cells import is_number
from .column_types import column_of, convert_columns
from .header_rows import Row, is_year, names_and_body
from .options import Log, Options
from .totals import ends_in_totals

_MOST_TITLE_ROWS = 100


def _is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _filled(row: Row) -> int:
    return sum(not _is_blank(cell) for cell in row.cells)


def _words(row: Row, missing: set[str]) -> int:
    return sum(isinstance(cell, str) and cell.strip() not in missing and not is_number(cell) for cell in row.cells)


def to_frame(all_rows: list[Row], options: Options, log: Log, separator: str | None = None) -> pd.DataFrame:
    """Build the frame. `separator` is None for a workbook."""
    rows = [row for row in all_rows if not all(map(_is_blank, row.cells))]
    top = _header_position(rows, options)
    header = None if options.header is False else rows[top]
    body = rows[top + (header is not None) :]
    if header is not None:
        above = rows[top - 1] if top and options.header is None and rows[top - 1].line == header.line - 1 else None
        header, body = names_and_body(above, header, body, options, log)
        if titles := top - (header.line < rows[top].line):
            log.note(f"The column names are on line {header.line:,}; left out {counted(titles, 'title row')} above.")
    body = _without_footer(body, header, options, log)
    if not body:
        raise CountcheckError("The file has column names but no rows of data. Check the file, and its separator.")
    between = range(body[0].line, body[-1].line)
    kept = {row.line for row in body}
    empty = sum(row.line in between and row.line not in kept for row in all_rows)
    if empty:
        log.note(f"Left out {counted(empty, 'empty row')}.")
    names = _names(header, body, separator, log)
    _check_widths(body, len(names), log)
    grid = np.full((len(body), len(names)), "", dtype=object)
    for i, row in enumerate(body):
        grid[i, : len(row.cells)] = row.cells[: len(names)]
    columns = _named_columns(names, grid, log)
    for name in options.text_columns:
        if name not in columns:
            raise CountcheckError(f"The file has no column '{name}'. {did_you_mean(name, columns)}")

    def converted(end: int) -> tuple[pd.DataFrame, Log]:
        typed, own = [column_of(name, cells[:end], options) for name, cells in columns.items()], Log()
        return convert_columns(typed, np.array([row.line for row in body[:end]]), options, own, separator), own

    (frame, on_columns), on_totals = converted(len(body)), Log()
    if options.footer is None and ends_in_totals(frame, body[-1].line, on_totals):
        frame, on_columns = converted(len(body) - 1)
    log.notes += on_columns.notes + on_totals.notes
    log.troubles += on_columns.troubles + on_totals.troubles
    return frame


def _header_position(rows: list[Row], options: Options) -> int:
    if not rows:
        raise CountcheckError("The file has no cells with anything in them. Save it again with its data.")
    if options.header is False:
        return 0
    if options.header is not None:
        later = [i for i, row in enumerate(rows) if row.line > options.header]
        if not later:
            raise CountcheckError(f"header={options.header} is beyond the end of the file. Lower it.")
        return later[0]
    sample = rows[: 5 * _MOST_TITLE_ROWS]
    usual = max(Counter(map(_filled, sample)).items(), key=lambda each: each[::-1])[0]
    enough = max(0.6 * usual, min(usual, 2))
    top = next(i for i, row in enumerate(sample) if _filled(row) >= enough or _is_index_header(row, usual))
    # A title can fill a few cells too; the names then follow in a fuller row of words only.
    for i in range(top + 1, min(top + 10, len(rows) - 1)):
        words = _words(rows[i], options.missing)
        if words == _filled(rows[i]) >= usual > _words(rows[i + 1], options.missing) and all(
            _words(row, options.missing) < words and _filled(row) < max(words, 3) for row in rows[top:i]
        ):
            return i
    header, below = rows[top], rows[top + 1 : top + 20]
    if (
        _words(header, options.missing) < _filled(header)
        and all(_words(header, options.missing) <= _words(row, options.missing) for row in below)
        and not _is_run_of_labels(header)
        and not _is_row_of_years(header, below)
    ):
        raise CountcheckError(
            f"Line {header.line:,} looks like data, not column names. Add a row of names, pass header=False "
            f"to number the columns, or header={header.line - 1} if those are the names."
        )
    return top


def _is_index_header(row: Row, usual: int) -> bool:
    """pandas and R leave the name of the row labels empty."""
    return len(row.cells) == usual == 2 and _is_blank(row.cells[0]) and not _is_blank(row.cells[1])


def _is_run_of_labels(row: Row) -> bool:
    """Names such as 2019, 2020, 2021."""
    numbers = [str(cell).strip().removesuffix(".0") for cell in row.cells if is_number(cell)]
    whole = [int(each) for each in numbers if re.fullmatch("[0-9]{1,9}", each)]
    return (
        len(whole) == len(numbers) >= 3
        and len(set(np.diff(whole))) == 1
        and whole[1] > whole[0]
        and not is_number(row.cells[0])
    )


def _is_row_of_years(row: Row, below: list[Row]) -> bool:
    """Years above columns that hold nothing like them."""
    places = [place for place, cell in enumerate(row.cells) if is_number(cell)]
    years = [row.text(place) for place in places]
    alike = any(re.fullmatch(r"[1-3]\d{3}", each.text(place)) for each in below for place in places)
    return (
        bool(below)
        and all(map(is_year, years))
        and len(set(years)) == len(years) > alike
        and not (all(is_year(each.text(place)) for each in below for place in places[:1]))
    )


def _without_footer(body: list[Row], header: Row | None, options: Options, log: Log) -> list[Row]:
    if options.footer is not None:
        return body[: max(len(body) - options.footer, 0)]
    end = len(body)
    while (
        header
        and _filled(header) > 1
        and end > 1
        and _filled(body[end - 1]) == _words(body[end - 1], options.missing) == 1
    ):
        # Only a sentence, or a cell set off by an empty line, is a footnote and not a sparse row.
        row = body[end - 1]
        if row.line == body[end - 2].line + 1 and len(row.cells) > 1 and len("".join(map(str, row.cells)).split()) < 3:
            break
        end -= 1
    if end < len(body):
        log.warn(f"Left out the notes below the table, from line {body[end].line:,}. footer=0 keeps them.")
    return body[:end]


def _names(header: Row | None, body: list[Row], separator: str | None, log: Log) -> list[str]:
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if header is None:
        return [f"column_{j + 1}" for j in range(width)]
    names = [header.text(place) for place in range(len(header.cells))]
    labels = {row.cells[0] for row in body}
    if (
        all(len(row.cells) == len(names) + 1 and not _is_blank(row.cells[-1]) for row in body)
        and len(labels) == len(body)
        and (len(names) > 1 or separator == " ")
    ):
        # Elsewhere it could be a decimal comma, or a separator within a cell.
        tell = log.note if separator == " " else log.warn
        tell("Each row has one cell more than there are names: the first was read as a row label, as R writes it.")
        return ["", *names]
    return names


def _check_widths(body: list[Row], width: int, log: Log) -> None:
    if width * len(body) > limits.DESIGN_CELLS:
        raise CountcheckError(f"The table has over {limits.DESIGN_CELLS:,} cells. Save the columns that you need.")
    for row in body:
        if len(row.cells) > width and not all(map(_is_blank, row.cells[width:])):
            raise CountcheckError(
                f"Line {row.line:,} has {len(row.cells):,} cells, and there are {width:,} column names. "
                "Put quotes around a cell that contains the separator, or give sep= or header=."
            )
    widest = min(width, max(len(row.cells) for row in body))
    short = [row.line for row in body if len(row.cells) < widest]
    if short:
        log.warn(
            f"{counted(len(short), 'line')} had too few cells, and the last columns were left missing: "
            f"{listed(short, 5)}."
        )


def unnamed_note(place: int) -> str:
    return f"Column {place + 1} has no name, and is called 'unnamed_{place + 1}'."


def _named_columns(names: list[str], grid: Any, log: Log) -> dict[str, Any]:
    kept = [j for j, name in enumerate(names) if name or not all(map(_is_blank, grid[:, j]))]
    if len(kept) < len(names):
        log.note(f"Left out {counted(len(names) - len(kept), 'empty column')}.")
    for j in kept:
        if not names[j]:
            names[j] = f"unnamed_{j + 1}"
            log.note(unnamed_note(j))
    refuse_duplicate_names(names[j] for j in kept)
    return {names[j]: grid[:, j] for j in kept}
