"""Rows between the column names and the data: units, descriptions, or the names' second half."""

import re
from typing import Any, NamedTuple

from ...support.wording import quoted
from ..columns import is_bound
from .cells import is_number
from .options import Log, Options

_SAMPLE_ROWS = 200
_MOST_EXTRA_ROWS = 2
_UNIT = re.compile(
    r"[(\[{].*[)\]}]|.*[°%µμ²³€$£].*|[a-z]{1,6}\d?(?:[/ ][a-z]{1,6}-?\d?)*/[a-z0-9]{1,6}|deg.*"
    r"|[kcmnu]?[mgls][23]?|n|no\.?|#|ha|hr?|min|ppm|ppb|psu|h?pa|units?|counts?|numbers?|percent|(?:day|week|month|year|hour)s?|yrs?",
    re.IGNORECASE,
)
_NO_ANSWER = re.compile(
    r"[-–—?*x.]*|n\.? ?[/.]? ?[ad]\.?|null|none|missing|unknown|refused|not .*|no data", re.IGNORECASE
)


class Row(NamedTuple):
    line: int  # from 1, as an editor counts
    cells: list[Any]

    def text(self, place: int) -> str:
        cell = self.cells[place] if place < len(self.cells) else ""
        return " ".join(cell.splitlines()).strip() if isinstance(cell, str) else str(cell).removesuffix(".0")


def is_year(cell: Any) -> bool:
    return bool(re.fullmatch(r"(1[6-9]|2[01])\d\d(\.0)?", str(cell).strip()))


def names_and_body(
    above: Row | None, header: Row, body: list[Row], options: Options, log: Log
) -> tuple[Row, list[Row]]:
    """One row of names, and the rows of data. `above` is the title row that touches the names, if there is one."""
    if options.header_rows is not None:
        for row in body[: options.header_rows - 1]:
            header = _joined(header, row)
        return header, body[options.header_rows - 1 :]
    names = [text for text in map(header.text, range(len(header.cells))) if text]
    if above is not None and len(set(names)) < len(names) and _is_distinct(joined := _joined(above, header)):
        log.note(f"The column names are joined from lines {above.line:,} and {header.line:,}.")
        return joined, body
    if len(body) > 1 and _completes(header, body[0], body[1:_SAMPLE_ROWS], options):
        log.note(
            f"The column names are joined from lines {header.line:,} and {body[0].line:,}; header_rows=1 stops that."
        )
        header, body = _joined(header, body[0]), body[1:]
    for count in range(min(_MOST_EXTRA_ROWS, len(body) - 2), 0, -1):
        if all(_describes(row, body[count:_SAMPLE_ROWS], options) for row in body[:count]):
            for row in body[:count]:
                words = [text[:30] for text in map(row.text, range(len(row.cells))) if text]
                log.note(
                    f"Left out line {row.line:,}, which holds units or descriptions ({quoted(words, 3)}); "
                    "header_rows=1 keeps it."
                )
            return header, body[count:]
    return header, body


def _joined(upper: Row, lower: Row) -> Row:
    """An upper name spans the empty cells to its right, as a merged cell does."""
    names, spanning = [], ""
    for place in range(max(len(upper.cells), len(lower.cells))):
        own, second = upper.text(place), lower.text(place)
        spanning = (own if second else "") if own else spanning
        names.append(" ".join(dict.fromkeys(filter(None, [own or (spanning if second else ""), second]))))
    return Row(upper.line, names)


def _is_distinct(row: Row) -> bool:
    names = list(filter(None, row.cells))
    return len(set(names)) == len(names)


def _numeric_places(rows: list[Row], options: Options) -> list[int]:
    def is_numeric(place: int) -> bool:
        cells = [text for row in rows if (text := row.text(place)) not in options.missing]
        return sum(is_number(cell) or is_bound(cell) for cell in cells) > 0.9 * len(cells)

    return list(filter(is_numeric, range(max(len(row.cells) for row in rows))))


def _completes(header: Row, row: Row, below: list[Row], options: Options) -> bool:
    """Whether `row` tells apart columns that the names leave blank or name alike."""
    names = [header.text(place) for place in range(len(row.cells))]
    unclear = [place for place, name in enumerate(names) if (names.count(name) > 1 if name else place > 0)]
    unclear = [place for place in unclear if any(each.text(place) for each in below)]
    numeric = [place for place in _numeric_places(below, options) if row.text(place)]
    return (
        bool(numeric)
        and bool(unclear)
        and all(row.text(place) not in options.missing for place in unclear)
        and all(
            not is_number(row.text(place))
            or (is_year(row.text(place)) and not any(is_year(each.text(place)) for each in below))
            for place in numeric
        )
        and _is_distinct(_joined(header, row))
    )


def _describes(row: Row, below: list[Row], options: Options) -> bool:
    """Whether the row has words where the others have numbers, and no value that could be data."""
    filled = {place: text for place in range(len(row.cells)) if (text := row.text(place)) not in options.missing}
    if any(is_number(text) or is_bound(text) or re.match(r"[\d.,]+\s*\D{0,3}$", text) for text in filled.values()):
        return False
    if any(each.text(place) == text for place, text in filled.items() for each in below):
        return False
    if filled and all(re.fullmatch("[-–—]+", text) for text in filled.values()):
        return bool(_numeric_places(below, options))
    words = [filled[place] for place in _numeric_places(below, options) if place in filled]
    words = [word for word in words if not _NO_ANSWER.fullmatch(word)]
    return len(set(words)) > 1 or any(_UNIT.fullmatch(word) for word in words)
