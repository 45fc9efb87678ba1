"""Reading one column as numbers or as a factor, without guessing."""

import numbers
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, quoted, with_rows

_MOST_NUMBER_LIKE_LEVELS = 20


@dataclass(frozen=True, eq=False)
class Factor:
    """Level codes (-1 for missing) and the levels they stand for. The first level is the reference."""

    codes: Array
    levels: tuple[Any, ...]
    ordered: bool = False
    contrast: str = "treatment"

    @property
    def labels(self) -> list[str]:
        return [level_text(level) for level in self.levels]

    def values(self) -> Array:
        return np.array(self.levels, dtype=object)[self.codes]


def level_text(level: Any) -> str:
    """A level as users wrote it: 3.0 reads as 3."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def as_factor(values: Any, name: str = "") -> Factor:
    """Any column as a factor of the levels that occur."""
    if isinstance(values, Factor):
        return values
    series = pd.Series(values)
    try:
        if isinstance(series.dtype, pd.ArrowDtype) and "dictionary" in str(series.dtype):
            series = series.array.__arrow_array__().to_pandas()
        categorical = pd.Categorical(series).remove_unused_categories()
    except TypeError:
        raise CountcheckError(f"Column '{name}' holds lists or other objects. Give one value a row.") from None
    return Factor(np.asarray(categorical.codes), tuple(categorical.categories), bool(categorical.ordered))


def interpret(series: pd.Series) -> Array | Factor:
    """Floats for a numeric column, and a factor for text, booleans and categoricals."""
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
            f"Column '{name}' holds dates or times. Turn it into a number (such as days since the "
            f"start), or write C({name}) to use it as a factor."
        )
    if content in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return np.array([np.nan if pd.isna(value) else float(value) for value in series])
    factor = as_factor(series, name)
    _refuse_disguised_numbers(series, factor)
    return factor


def _is_number(level: Any) -> bool:
    if isinstance(level, str):
        try:
            return bool(np.isfinite(float(level.replace(",", "")))) and "_" not in level
        except ValueError:
            return False
    return isinstance(level, numbers.Real) and not isinstance(level, bool)


def _refuse_disguised_numbers(series: pd.Series, factor: Factor) -> None:
    numeric = np.array([_is_number(level) for level in factor.levels], dtype=bool)
    if not numeric.any():
        return
    present = factor.codes >= 0
    stray = present & ~numeric[factor.codes]
    many = numeric.sum() > _MOST_NUMBER_LIKE_LEVELS
    name = series.name
    if stray.any() and stray.sum() <= max(1, present.sum() * (0.5 if many else 0.02)) and numeric.sum() > 1:
        words = [level for level, ok in zip(factor.levels, numeric) if not ok]
        message = (
            f"Column '{name}' is numeric except for {quoted(words, 5)}, in {counted(stray.sum(), 'row')}. "
            f"Correct or empty those cells, or write C({name}) if the column really is a factor."
        )
        raise CountcheckError(with_rows(message, series.index[stray]))
    if many and not stray.any():
        raise CountcheckError(
            f"Column '{name}' holds {numeric.sum():,} different numbers stored as text. Convert it with "
            f"pandas.to_numeric, or write C({name}) if it really is a factor."
        )


def level_warnings(name: str, factor: Factor) -> list[str]:
    """Point out levels that differ only by case or spaces."""
    spellings = defaultdict(list)
    for level in factor.levels:
        if isinstance(level, str):
            spellings["".join(level.split()).casefold()].append(level)
    return [
        f"In '{name}', the levels {quoted(twins)} differ only by case or spaces, and are kept apart."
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
