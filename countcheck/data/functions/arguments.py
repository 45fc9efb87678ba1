"""Checking the arguments of a formula's functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...support import limits
from ...support.arrays import Array
from ...support.errors import whole_number
from ...support.wording import quoted
from ..columns import Factor
from ..dates import as_years, read_dates


@dataclass(frozen=True)
class Learner:
    """A function whose result depends on all rows. `learn` takes a name for messages and the arguments, and returns
    the function to call with those arguments, and later with new rows'."""

    learn: Callable[..., Callable[..., Any]]


def as_numbers(value: Any) -> Any:
    """`value` as floats. Booleans count as 0 and 1; text is refused."""
    if isinstance(value, Factor):
        if dates := read_dates(pd.Series(value.levels)):
            return as_years(dates.moments)[value.codes]
        if any(not isinstance(level, bool | int | float | np.number | np.bool_) for level in value.levels):
            raise TypeError(f"it needs numbers, and found {quoted(value.labels, 3)}")
        return value.values().astype(float)
    if isinstance(value, str) or np.asarray(value).dtype.kind not in "biuf":
        raise TypeError("it needs numbers")
    return np.asarray(value, dtype=float)[()]


def as_vector(value: Any) -> Array:
    numbers = as_numbers(value)
    if np.ndim(numbers) != 1 or isinstance(value, list):
        raise TypeError("it needs one column")
    if not np.isfinite(numbers).all():
        raise ValueError("its argument is infinite or undefined in some rows")
    return numbers


def checked_size(what: str, value: Any, lowest: int = 1) -> int:
    return whole_number(what, value, lowest, limits.BASIS_SIZE)
