"""Turning columns of cells into numbers, booleans, dates or text."""

import datetime
import re
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ...support.arrays import Array
from ...support.caching import cached_property
from ...support.wording import counted, listed, quoted, with_rows
from ..columns import as_factor, bounds_among_numbers, level_text, level_warnings
from .options import Log, Options

_SPACES = " \u00a0\u202f\u2009'\u2019"
_PLAIN_DIGITS = str.maketrans("０１２３４５６７８９．，－−", "0123456789.,--")

_EXACT_BELOW = 2**53  # beyond, neighbouring whole numbers share a float
_EXACT_DIGITS = 15  # numbers of up to so many share a float only if they are equal
_MEASURED = r"-?[0-9]+[.,][0-9]{9}"  # no code has so many decimals
_ACCOUNTANTS_NEGATIVE = re.compile(r"\([0-9][0-9.,]*\)|[0-9][0-9.,]*[.,][0-9]+-")
_MONTH_AND_YEAR = re.compile(r"(0[1-9]|1[0-2])\.(19|20)[0-9]{2}")
_UNIT = re.compile(r"^([-+]?)([$€£¥])\s?(.+)$|^(.+?)\s?([$€£¥%])$")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+|[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}|"
        if thousands
        else ""
    )
    return re.compile(
        rf"[-+]?(?:(?:{grouped}[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?i:inf|infinity)"
    )


_STYLES = {".": _pattern(".", "," + _SPACES), ",": _pattern(",", "." + _SPACES)}
_STRIP = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


def is_number(cell: Any) -> bool:
    """Whether a cell is a number in either style."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    bare = _split_unit(cell.strip())[0]
    return any(pattern.fullmatch(bare) for pattern in _STYLES.values())


def _split_unit(text: str) -> tuple[str, str]:
    text = text if text.isascii() else text.translate(_PLAIN_DIGITS)
    match = _UNIT.match(text)
    if match is None:
        return text, ""
    return (match[1] + match[3], match[2]) if match[2] else (match[4], match[5])


class Column:
    """One column. The work is done once for each distinct cell."""

    def __init__(self, name: str, cells: Array, options: Options, rows: Array | None = None) -> None:
        """With `rows`, each row has the cell at that place."""
        self.name, self.options = name, options
        # True equals 1 as a key, so a workbook's booleans go by their spelling.
        self.codes, distinct = pd.factorize(
            np.array([str(cell) if isinstance(cell, bool) else cell for cell in cells], dtype=object)
        )
        self.codes = self.codes if rows is None else self.codes.astype(rows.dtype)[rows]
        self.cells = [cell.strip() if isinstance(cell, str) else cell for cell in distinct]
        self.sizes = np.bincount(self.codes, minlength=len(self.cells))
        missing = options.missing
        self.missing = np.array(
            [(cell if isinstance(cell, str) else level_text(cell)) in missing for cell in self.cells]
        )
        self.bare, self.units = zip(*(_split_unit(cell) if isinstance(cell, str) else ("", "") for cell in self.cells))
        self.typed = np.array([isinstance(cell, int | float) for cell in self.cells]) & ~self.missing

    @cached_property
    def fits(self) -> dict[str, Array]:
        """For each decimal mark, which text cells are numbers under it."""
        thousands = self.options.thousands
        patterns = (
            _STYLES
            if thousands is None
            else {
                mark: _pattern(mark, _SPACES if thousands in (" ", "'") else thousands.replace(mark, ""))
                for mark in _STYLES
            }
        )
        return {
            mark: np.array([bool(pattern.fullmatch(text)) for text in self.bare]) & ~self.missing
            for mark, pattern in patterns.items()
        }

    @cached_property
    def is_numeric(self) -> bool:
        numbers = self.fits["."] | self.fits[","] | self.typed
        if numbers.any():
            # These are not read, but they count, so that the column gets its warning however many they are.
            others = np.flatnonzero(~numbers & ~self.missing)
            numbers[others] = [bool(_ACCOUNTANTS_NEGATIVE.fullmatch(self.bare[j])) for j in others]
        if self.name in self.options.text_columns or self.sizes[numbers].sum() <= self.sizes[~self.missing].sum() / 2:
            return False
        # 01.2019 is a month; as a number it would sort by month first.
        if all(
            isinstance(cell, str) and _MONTH_AND_YEAR.fullmatch(cell)
            for cell, gone in zip(self.cells, self.missing)
            if not gone
        ) and any(text.startswith("0") for text in self.bare):
            return False
        return not self.code

    @cached_property
    def code(self) -> str | None:
        """A cell that shows the numbers to be codes, which a float would damage: a leading zero, or too many digits."""
        numbers = [text for text, ok in zip(self.bare, self.fits["."] | self.fits[","]) if ok]
        decimals = {len(re.sub(r"^[^.,]*", "", text)) for text in numbers}
        # An instrument pads its readings, and gives them all the same decimals.
        is_padded = len(decimals) == 1 and decimals != {0}
        zeros = (text for text in numbers if not is_padded and re.match("0[0-9]", text))
        long = (
            text
            for text in numbers
            if decimals == {0} and re.fullmatch("[-+]?[0-9]{16,}", text) and abs(float(text)) >= _EXACT_BELOW
        )
        return next(chain(zeros, long), None)

    @property
    def has_separators(self) -> bool:
        return any("," in text or "." in text for text in self.bare)

    def has_thousands(self, mark: str) -> bool:
        pattern = re.compile(f"[0-9][{'.' if mark == ',' else ','}{_SPACES}][0-9]{{3}}")
        return any(map(pattern.search, self.bare))

    def converted(self, mark: str, lines: Array, log: Log) -> Any:
        gone = [cell for cell, missing in zip(self.cells, self.missing) if missing]
        note_missing(self.name, self.sizes[self.missing].sum(), gone, log)
        return self._numbers(mark, lines, log) if self.is_numeric else self._other(log)

    def _warn_of_merging(self, values: Array, log: Log) -> None:
        """`values` has an entry for each distinct cell. Padding is no part of a cell."""
        pairs = (
            pd.DataFrame({"value": values, "cell": [level_text(cell) for cell in self.cells]})
            .dropna()
            .drop_duplicates()
        )
        if len(merged := pairs[pairs["value"].duplicated(keep=False)]):
            example = merged.loc[merged["value"] == merged["value"].iloc[0], "cell"]
            said = f"In '{self.name}', different cells became one value, such as {quoted(example, 3)}."
            if merged["cell"].str.len().max() <= _EXACT_DIGITS and pairs["cell"].str.match(_MEASURED).any():
                log.note(said)
            else:
                log.warn(f"{said} If they are codes, keep them apart with text_columns=['{self.name}'].")

    @cached_property
    def evidence(self) -> dict[str, int]:
        """How many cells can be read with only this decimal mark."""
        return {mark: int(self.sizes[self.fits[mark] & ~self.fits[other]].sum()) for mark, other in (".,", ",.")}

    @cached_property
    def doubtful(self) -> str | None:
        """A cell such as 1,234, whose value depends on the decimal mark."""
        both = self.fits["."] & self.fits[","]
        return next((text for text, ok in zip(self.bare, both) if ok and ("," in text or "." in text)), None)

    def _numbers(self, mark: str, lines: Array, log: Log) -> Array:
        fits = self.fits[mark]
        units = {unit for unit, ok in zip(self.units, fits) if ok}
        if len(units) > 1:
            usual = max(sorted(units), key=lambda unit: self.sizes[fits & (np.array(self.units) == unit)].sum())
            fits, units = fits & (np.array(self.units) == usual), {usual}
        if any(units):
            log.note(f"Removed the sign {units.pop()} from the numbers of '{self.name}'.")
        values = np.array(
            [
                float(text.translate(_STRIP[mark])) if ok else cell if typed else np.nan
                for text, ok, typed, cell in zip(self.bare, fits, self.typed, self.cells)
            ],
            dtype=float,
        )
        coded = np.isin(values, self.options.missing_numbers)
        values[coded] = np.nan
        note_missing(self.name, self.sizes[coded].sum(), [cell for cell, gone in zip(self.cells, coded) if gone], log)
        written_whole = not any(mark in text for text in self.bare)
        # Rounding leaves -0.0 beside 0.0 in many a file, and a float keeps that sign.
        is_signed_zero = (values == 0) & np.signbit(values) & (not written_whole)
        self._warn_of_merging(np.where(is_signed_zero, -np.finfo(float).tiny, values), log)
        if padded := next((text for text, ok in zip(self.bare, fits) if ok and re.match("0[0-9]", text)), None):
            log.note(f"'{self.name}' is read as numbers, so {padded} loses its leading zero; text_columns keeps it.")
        stray = ~(fits | self.typed | self.missing)
        if stray.any():
            rows = np.flatnonzero(stray[self.codes])
            words = [cell for cell, bad in zip(self.cells, stray) if bad]
            message = (
                f"Column '{self.name}' is numeric except for {quoted(words, 5)}, on line {listed(lines[rows], 5)} "
                "of the file. Correct those cells, or list them in na_values; until then it cannot be used as a number."
            )
            log.warn(with_rows(message, rows.tolist()))
            return np.where(stray, np.array([str(cell) for cell in self.cells], dtype=object), values.astype(object))[
                self.codes
            ]
        whole = (np.abs(values) < _EXACT_BELOW).all() and (values == np.rint(values)).all()
        return (values.astype(np.int64) if whole and written_whole else values)[self.codes]

    def _other(self, log: Log) -> Any:
        present = [cell for cell, gone in zip(self.cells, self.missing) if not gone]
        if not present:
            return np.full(len(self.codes), np.nan)
        keep_text = self.name in self.options.text_columns
        if not keep_text and all(isinstance(cell, datetime.date) for cell in present):
            return pd.to_datetime([None if gone else cell for cell, gone in zip(self.cells, self.missing)])[self.codes]
        texts = np.array(
            [None if gone else level_text(cell) for cell, gone in zip(self.cells, self.missing)], dtype=object
        )
        if not keep_text and {str(cell).upper() for cell in present} <= {"TRUE", "FALSE"}:
            self._warn_of_merging(np.array([text and text.upper() for text in texts], dtype=object), log)
            flags = pd.array([None if text is None else text.upper() == "TRUE" for text in texts], dtype="boolean")[
                self.codes
            ]
            return flags if self.missing.any() else flags.to_numpy(dtype=bool)
        factor = as_factor(texts)
        if (
            "NA" in self.options.missing
            and "NA" in self.cells
            and all(re.fullmatch("[A-Z]{2}", each) for each in factor.labels)
        ):
            log.warn(
                f"In '{self.name}', NA was read as missing, but the other cells are two-letter codes too. If it is "
                "one, such as Namibia, pass na_values=[]."
            )
        if not keep_text and (bounds := bounds_among_numbers(factor)):
            log.warn(
                f"Column '{self.name}' has {quoted(bounds, 5)} among its numbers, so it cannot be used as a number."
            )
        for remark in level_warnings(self.name, factor):
            log.warn(remark)
        return pd.Series(texts).array[self.codes]


def note_missing(name: str, count: int, spellings: list[Any], log: Log) -> None:
    words = [each for each in dict.fromkeys(spellings) if each != ""]
    if words:
        log.note(f"'{name}' has {counted(count, 'missing value')}, written as {quoted(words)}; na_values changes that.")
