"""The quick way through a long column of numbers. It takes only what `Column` would read alike, and in silence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from ...support.arrays import Array
from .cells import note_missing
from .options import Log, Options

FEWEST_CELLS = 1_000
_CELLS_FOR_THE_MARK = 1_000
_ONLY_WITH_A_POINT = r"^-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})$"  # 1.234 could have a thousands separator
_ODD_START = r"^[-+]?0[^.eE]"  # a code with a leading zero, or 0x10
_LONGEST_EXACT = 15  # characters; longer cells can differ in digits that a float lacks
_EXACT_BELOW = 1e15


@dataclass(frozen=True, eq=False)
class PlainNumbers:
    """It stands in for a `Column`."""

    name: str
    values: Array
    evidence: dict[str, int]
    spellings: list[str]  # of the missing cells
    is_numeric = True
    doubtful = None

    @property
    def has_separators(self) -> bool:
        return bool(self.evidence["."])

    def has_thousands(self, mark: str) -> bool:
        return False

    def converted(self, mark: str, lines: Array, log: Log) -> Any:
        note_missing(self.name, int(np.isnan(self.values).sum()), self.spellings, log)
        return self.values


def plain_numbers(name: str, cells: pa.Array | pa.ChunkedArray, options: Options) -> PlainNumbers | None:
    if len(cells) < FEWEST_CELLS or name in options.text_columns or options.decimal == "," or options.thousands == ".":
        return None
    gone = compute.is_in(cells, pa.array(sorted(options.missing)))
    spellings = compute.unique(cells.filter(gone)).to_pylist()
    present = cells.filter(compute.invert(gone)) if spellings else cells
    has_a_point = compute.any(compute.match_substring_regex(present[:_CELLS_FOR_THE_MARK], _ONLY_WITH_A_POINT)).as_py()
    try:
        numbers = np.array(compute.cast(present, pa.float64() if has_a_point else pa.int64()))
    except pa.ArrowInvalid:
        return None
    if (
        not len(numbers)
        or not (np.abs(numbers) < _EXACT_BELOW).all()
        or np.isin(numbers, options.missing_numbers).any()
    ):
        return None
    odd = np.concatenate([_oddly_spelt(each, has_a_point) for each in pa.chunked_array(present).chunks if len(each)])
    if compute.any(compute.match_substring_regex(present.filter(pa.array(odd)), _ODD_START)).as_py():
        return None
    if _cells_merge(present, numbers, odd):
        return None
    values = numbers
    if spellings:
        values = np.full(len(cells), np.nan)
        values[~np.array(gone)] = numbers
    return PlainNumbers(name, values, {".": int(has_a_point), ",": 0}, spellings)


def _oddly_spelt(cells: pa.Array, has_a_point: bool) -> Array:
    """At least the numbers that have a shorter spelling, or too many digits. Two cells merge only if one is such.

    It looks at a few bytes of each cell, in a fifth of the time that a regular expression takes.
    """
    cells = cells.cast(pa.string())
    edges = np.frombuffer(cells.buffers()[1], np.int32)[cells.offset :][: len(cells) + 1].astype(np.intp)
    text, ends = np.frombuffer(cells.buffers()[2], np.uint8)[: edges[-1]], edges[1:]
    is_negative = text.take(edges[:-1]) == ord("-")
    starts = edges[:-1] + is_negative
    first, second, last = (text.take(each, mode="clip") for each in (starts, starts + 1, ends - 1))
    padded = (first == ord("0")) & np.where(ends - starts > 1, second != ord("."), is_negative)
    odd = padded | (first == ord("+")) | (first == ord(".")) | (np.diff(edges) > _LONGEST_EXACT)
    letters = edges[0] + np.flatnonzero(text[edges[0] :] > ord("9"))
    odd[np.searchsorted(ends, letters, "right")] = True
    return odd | (last == ord("0")) | (last == ord(".")) if has_a_point else odd


def _cells_merge(cells: pa.Array | pa.ChunkedArray, numbers: Array, odd: Array) -> bool:
    """Whether different cells have one number. Comparing text is slow, so only that of the `odd` cells' values is."""
    bits = numbers.view(np.int64)  # which tell -0.0 from 0.0
    suspects = odd if odd.all() else np.array(compute.is_in(bits, pa.array(bits[odd])))
    distinct = 1 + np.count_nonzero(np.diff(np.sort(bits[suspects])))
    return bool(
        distinct < suspects.sum() and compute.count_distinct(cells.filter(pa.array(suspects))).as_py() > distinct
    )
