"""Text whose columns are set apart by spaces: R's write.table, and printed tables."""

import re

import numpy as np

from .cells import is_number
from .header_rows import Row

_RULER = re.compile(r"[-=+ ]{3,}")
_WIDEST = 2_000
_SAMPLE_ROWS = 500


def splits_evenly(rows: list[list[str]]) -> bool:
    """Whether spaces give each row as many cells as there are names, or one more for R's row label."""
    if len(rows) < 2:
        return False
    widths = {len(cells) for cells in rows[1:]}
    numbers = any(is_number(cell) for cells in rows[1:] for cell in cells)
    return len(widths) == 1 and min(widths) > 1 and min(widths) - len(rows[0]) in (0, 1) and numbers


def aligned_rows(text: str) -> list[Row] | None:
    """The cells between the gaps that run through every line, or None if the text is no such table."""
    lines = {number: line.rstrip() for number, line in enumerate(text.replace("\u00a0", " ").split("\n"), 1)}
    lines = {number: line for number, line in lines.items() if line and not _RULER.fullmatch(line)}
    width = max(map(len, lines.values()), default=0)
    if len(lines) < 2 or width > _WIDEST or "\t" in text or not any("  " in line for line in lines.values()):
        return None
    used = np.zeros(width + 1, dtype=bool)
    for line in lines.values():
        used[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), dtype=np.uint32) != ord(" ")
    names, *body = list(lines.values())[:_SAMPLE_ROWS]
    spans: list[tuple[int, int]] = []
    for start, end in np.flatnonzero(np.diff(used, prepend=False)).reshape(-1, 2).tolist():
        # A single space that happens to run through all lines lies within a name or a cell.
        is_whole = names[start:end].strip() and any(line[start:end].strip() for line in body)
        spans[len(spans) - bool(spans and not is_whole) :] = [(spans[-1][0] if spans and not is_whole else start, end)]
    columns = [[cell for line in body if (cell := line[start:end].strip())] for start, end in spans]
    if len(spans) < 2 or not any(sum(map(is_number, cells)) > len(cells) / 2 for cells in columns):
        return None
    return [Row(number, [line[start:end].strip() for start, end in spans]) for number, line in lines.items()]
