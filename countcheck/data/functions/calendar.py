"""Trends and seasons. A date reaches these functions as a year with decimals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...support.arrays import Array
from ...support.errors import whole_number
from ..columns import Factor, as_factor
from ..dates import MONTHS, as_years, from_years, months_with_years
from .arguments import as_vector

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def date(x: Any, order: Any = None) -> Array:
    """`order` is used where the column is read."""
    values = as_vector(x)
    months = months_with_years(values)
    return values if months is None else as_years(months)


def _calendar(x: Any) -> pd.DatetimeIndex:
    years = date(x)
    if years.min() < 1000 or years.max() > 3000:
        raise ValueError("it needs dates")
    return pd.DatetimeIndex(from_years(years))


def year(x: Any, order: Any = None) -> Array:
    return _calendar(x).year.to_numpy(dtype=float)


def month(x: Any, order: Any = None) -> Array:
    return _calendar(x).month.to_numpy(dtype=float)


def learn_weekday(name: str, x: Any, order: Any = None) -> Callable[..., Factor]:
    def days(x: Any) -> Factor:
        return as_factor(pd.Categorical.from_codes(_calendar(x).day_of_week, _WEEKDAYS))

    fitted = days(x)
    return lambda x, *_, **__: fitted.recoded(days(x), name)


def season(x: Any, k: Any = 2.0, period: Any = None, order: Any = None) -> Array:
    """The sines and cosines of the first `k` harmonics: of the year for dates, and otherwise of `period`."""
    if isinstance(x, Factor) and all(label.casefold() in MONTHS for label in x.labels):
        x, period = np.array([MONTHS[label.casefold()] for label in x.labels], dtype=float)[x.codes], 12
    values = date(x)
    if period is None and not 1000 < values.min() <= values.max() < 3000:
        raise ValueError("give period=, such as period=12 for months")
    if period is not None and not 0 < float(period) < np.inf:
        raise ValueError("period must be above zero")
    angles = (
        2
        * np.pi
        * np.outer(values / float(period or 1) % 1, np.arange(1, whole_number("k, in season(),", k, 1, 12) + 1))
    )
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(values), -1).round(12)
