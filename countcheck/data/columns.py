"""Reading one column as numbers or as a factor, without guessing."""

import numbers
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import CountcheckError, did_you_mean
from ..support.wording import as_written, counted, quoted, with_rows
from .dates import Dates, as_years, read_dates

_MOST_NUMBER_LIKE_LEVELS = 20
_MOST_DATES_AS_LABELS = 12
_BOUND = re.compile(r"\s*(?:[<>]=?|[≤≥]|=[<>])\s*(?:-?[\d.,]+(?:e-?\d+)?|LO[DQ]|M?DL)\s*%?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Factor:
    """Level codes (-1 for missing) and the levels they stand for. The first level is the reference."""

    codes: Array
    levels: tuple[Any, ...]
    ordered: bool = False
    contrast: str = "treatment"
    declared: tuple[str, ...] = ()  # the labels in order, with any that no row has; empty if there are no such

    @cached_property
    def labels(self) -> list[str]:
        return [level_text(level) for level in self.levels]

    def recoded(self, other: "Factor", name: str) -> "Factor":
        """`other` in this factor's levels, or a refusal that names a level which it lacks."""
        if other.levels == self.levels:
            return replace(self, codes=other.codes)
        known = {label: j for j, label in enumerate(self.labels)}
        if unseen := [label for label in other.labels if label not in known]:
            raise CountcheckError(
                f"'{name}' has the level {quoted(unseen, 5)}, which the model has not seen. "
                f"{did_you_mean(unseen[0], self.labels)}"
            )
        return replace(self, codes=np.array([*(known[label] for label in other.labels), -1])[other.codes])

    def places(self) -> Array:
        """Each row's level, numbered from 1 as R does: a level that no row has still counts."""
        numbers = {label: j for j, label in enumerate(self.declared or self.labels, 1)}
        return np.array([numbers[label] for label in self.labels], dtype=float)[self.codes]

    def values(self) -> Array:
        return np.array(self.levels, dtype=object)[self.codes]


def level_text(level: Any) -> str:
    """A level as users wrote it: 3.0 reads as 3."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def as_factor(values: Any, name: str = "") -> Factor:
    """Any column as a factor of the levels that occur."""
    if isinstance(values, Factor):
        return values
    series = values if isinstance(values, pd.Series) else pd.Series(values)
    if isinstance(series.dtype, pd.StringDtype):
        # The same as below, in a third of the time; advice reads each column for every trial.
        codes, found = series.array.factorize()
        order = np.argsort(labels := np.asarray(found, dtype=object))
        return Factor(np.append(np.argsort(order), -1)[codes], tuple(labels[order]))
    try:
        if isinstance(series.dtype, pd.ArrowDtype) and "dictionary" in str(series.dtype):
            series = series.array.__arrow_array__().to_pandas()
        whole = pd.Categorical(series)
        counts = np.bincount(whole.codes.astype(np.intp) + 1, minlength=len(whole.categories) + 1)
        categorical = whole if counts[1:].all() else whole.remove_unused_categories()
    except TypeError:
        raise CountcheckError(f"Column '{name}' holds lists or other objects. Give one value a row.") from None
    declared = tuple(map(level_text, whole.categories)) if len(whole.categories) > len(categorical.categories) else ()
    return Factor(np.asarray(categorical.codes), tuple(categorical.categories), bool(whole.ordered), declared=declared)


def interpret(series: pd.Series) -> Array | Factor:
    """Floats for numbers, years with decimals for dates, and a factor for text, booleans and categoricals."""
    return as_years(dates.moments) if (dates := dates_as_numbers(series)) else _not_dates(series)


def _not_dates(series: pd.Series) -> Array | Factor:
    name = str(series.name)
    if types.is_bool_dtype(series.dtype) or isinstance(series.dtype, pd.CategoricalDtype):
        return as_factor(series, name)
    if types.is_complex_dtype(series.dtype):
        raise CountcheckError(f"Column '{name}' holds complex numbers. Use their real part or modulus.")
    if types.is_numeric_dtype(series.dtype):
        return series.to_numpy(dtype=float, na_value=np.nan)
    content = types.infer_dtype(series, skipna=True)
    if content.startswith(("date", "time", "period")):
        raise CountcheckError(
            f"Column '{name}' holds times or durations. Turn it into a number (such as hours), "
            f"or write C({as_written(name)}) to use it as a factor."
        )
    if content in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return np.array([np.nan if pd.isna(value) else float(value) for value in series])
    factor = as_factor(series, name)
    _refuse_disguised_numbers(series, factor)
    return factor


def dates_as_numbers(series: pd.Series) -> Dates | None:
    """The dates of a column that a formula takes as a trend. A few typed dates are labels, like any other text."""
    if isinstance(series.dtype, pd.CategoricalDtype) or types.is_numeric_dtype(series.dtype):
        return None
    typed = types.infer_dtype(series, skipna=True) == "string"
    return None if typed and series.nunique() <= _MOST_DATES_AS_LABELS else read_dates(series)


class ColumnReader:
    """Reads a column of new rows as the fitted rows' was read."""

    def __init__(self, series: pd.Series, as_dates: bool = False, order: str | None = None) -> None:
        self.series, self.dates = series, read_dates(series, order) if as_dates else dates_as_numbers(series)
        self.values = as_years(self.dates.moments) if self.dates else _not_dates(series)

    def __call__(self, series: pd.Series) -> Array | Factor:
        name = str(series.name)
        if series is self.series:
            return self.values
        if isinstance(self.values, Factor):
            return self.values.recoded(as_factor(series, name), name)
        dates = self.dates and read_dates(series, self.dates.order)
        if self.dates and not dates:
            raise CountcheckError(f"'{name}' held dates when the model was fitted. Write them as it had them.")
        if dates:
            return as_years(dates.moments)
        values = series.to_numpy(dtype=float) if types.is_bool_dtype(series.dtype) else interpret(series)
        return finite_numbers(values, name, series.index, "column") if isinstance(values, Factor) else values


def _is_number(level: Any) -> bool:
    if isinstance(level, str):
        try:
            return bool(np.isfinite(float(level.replace(",", "")))) and "_" not in level
        except ValueError:
            return False
    return isinstance(level, numbers.Real) and not isinstance(level, bool)


def is_bound(cell: Any) -> bool:
    """Whether it is a number known only to lie beyond a limit, such as '<5'."""
    return isinstance(cell, str) and bool(_BOUND.fullmatch(cell))


def bounds_among_numbers(factor: Factor) -> list[str]:
    """Bounds beside plain numbers. Beside ranges such as '5-9' they are bands, like those."""
    bounds = list(filter(is_bound, factor.levels))
    plain = sum(map(_is_number, factor.levels)) if bounds else 0
    return bounds if plain > len(factor.levels) - len(bounds) - plain else []


def _refuse_disguised_numbers(series: pd.Series, factor: Factor) -> None:
    if bounds := bounds_among_numbers(factor):
        rows = series.isin(bounds).to_numpy()
        message = (
            f"Column '{series.name}' has {quoted(bounds, 5)} among its numbers, in "
            f"{counted(rows.sum(), 'row')}: values "
            "that are known only to lie beyond a limit. Replace them with numbers, or group the column into ordered "
            "bands as a pandas.Categorical. Leaving those rows out would bias the fit."
        )
        raise CountcheckError(with_rows(message, series.index[rows]))
    numeric = np.array([_is_number(level) for level in factor.levels], dtype=bool)
    if not numeric.any():
        return
    present = factor.codes >= 0
    stray = present & ~numeric[factor.codes]
    many = numeric.sum() > _MOST_NUMBER_LIKE_LEVELS
    name, written = series.name, as_written(str(series.name))
    if stray.any() and stray.sum() <= max(1, present.sum() * (0.5 if many else 0.02)) and numeric.sum() > 1:
        words = [level for level, ok in zip(factor.levels, numeric) if not ok]
        message = (
            f"Column '{name}' is numeric except for {quoted(words, 5)}, in {counted(stray.sum(), 'row')}. "
            f"Correct or empty those cells, or, for a term that really is a factor, write C({written})."
        )
        raise CountcheckError(with_rows(message, series.index[stray]))
    if many and not stray.any():
        raise CountcheckError(
            f"Column '{name}' holds {numeric.sum():,} different numbers stored as text. Convert it with "
            f"pandas.to_numeric, or, for a term that really is a factor, write C({written})."
        )


def _plain_spelling(level: str) -> str:
    return "".join(level.split()).casefold()


def level_warnings(name: str, factor: Factor) -> list[str]:
    """Point out levels that differ only by case, spaces, a final full stop, or the encoding of a letter."""
    spellings = defaultdict(list)
    for level in factor.levels:
        if isinstance(level, str):
            spellings[_plain_spelling(unicodedata.normalize("NFKC", level)).removesuffix(".")].append(level)

    def difference(twins: list[str]) -> str:
        is_plain = len(set(map(_plain_spelling, twins))) == 1
        return "case or spaces" if is_plain else "a full stop, or by how a letter is encoded"

    return [
        f"In '{name}', the levels {quoted(twins)} differ only by {difference(twins)}, and are kept apart."
        for twins in spellings.values()
        if len(twins) > 1
    ][:5]


def refuse_rows(bad: Array, index: pd.Index, problem: str, remedy: str) -> None:
    """Refuse the data if any row is `bad`, naming the rows."""
    if bad.any():
        raise CountcheckError(with_rows(f"{problem} in {counted(bad.sum(), 'row')}. {remedy}", index[bad]))


def finite_numbers(values: Array | Factor, name: str, index: pd.Index, role: str) -> Array:
    """`values`, provided that they are finite numbers."""
    if isinstance(values, Factor):
        raise CountcheckError(
            f"The {role} '{name}' must be numeric, but holds {quoted(values.labels, 3)}. "
            "Convert it to numbers, or choose another column."
        )
    bad = ~np.isfinite(values)
    refuse_rows(
        np.asarray(bad.any(axis=1)) if bad.ndim > 1 else bad,
        index,
        f"The {role} '{name}' is infinite or undefined",
        "Correct or remove those rows; a log needs values above zero.",
    )
    return values
