"""From ``ar1(t | g)`` to a factor with a level for each time in each series."""

import numpy as np
import pandas as pd

from ...data.columns import finite_numbers, level_text
from ...data.dates import from_years, read_dates
from ...data.expressions import Expression, Memory
from ...data.formula import GroupTerm
from ...data.group_levels import group_levels, matching_groups
from ...data.time_order import time_values
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ...support.wording import counted
from ..covariance.autoregressive import Autoregressive
from ..covariance.base import Located
from ..grouping import GroupFactor

_FEWEST_STEPS = 4  # from one time to the next, over all series: two parameters need more than that
_DAY = np.timedelta64(1, "D")


def series_factor(term: GroupTerm, rows: pd.DataFrame) -> GroupFactor:
    assert term.time is not None
    series, keys = group_levels(term.factors, rows)
    moments = _moments(term.time, rows)
    unit = "" if moments is None else "month" if _is_monthly(moments) else "day"
    times = _times(term.time, rows, unit)
    points, first, codes = np.unique(series + 1j * times, return_index=True, return_inverse=True)
    if len(points) - len(keys) < _FEWEST_STEPS:
        raise CountcheckError(
            f"{term.text} has {counted(len(points), 'time')} in {len(keys):,} series, too few to show a correlation "
            "from one time to the next. Remove it, or use a group term such as (1 | g)."
        )
    shown = map(level_text, times[first].tolist()) if moments is None else np.datetime_as_string(moments[first], "auto")
    labels = [":".join([*keys[each], str(time)]) for each, time in zip(series[first], shown)]
    covariance, ones = Autoregressive(points.real.astype(np.intp), points.imag, unit), np.ones((1, 1))
    name = f"ar1({term.time.label})"
    return GroupFactor(
        term.group, term.key, term.variables, labels, codes, [name], ones, ones, ones > 0, keys, covariance
    )


def locate(factor: GroupFactor, term: GroupTerm, rows: pd.DataFrame, memory: Memory) -> Located:
    """Where new rows stand among the levels of any factor."""
    codes, keys = group_levels(term.factors, rows, memory)
    codes = matching_groups(factor.keys, keys)[codes]
    if term.time is None:
        return Located.at(codes)
    assert isinstance(factor.covariance, Autoregressive)
    return factor.covariance.locate(codes, _times(term.time, rows, factor.covariance.unit))


def _moments(time: Expression, rows: pd.DataFrame) -> Array | None:
    if time.function == "date":
        # Years as floats keep the second, but not the millisecond.
        return (from_years(time_values(rows, time.text)) + np.timedelta64(500, "ms")).astype("datetime64[s]")
    dates = read_dates(rows[time.label]) if time.is_column else None
    return None if dates is None else dates.moments


def _is_monthly(moments: Array) -> bool:
    days = pd.DatetimeIndex(moments)
    return bool((days == days.normalize()).all() and (days.day.nunique() == 1 or days.is_month_end.all()))


def _times(time: Expression, rows: pd.DataFrame, unit: str) -> Array:
    moments = _moments(time, rows)
    if (moments is None) != (not unit):
        wanted = "dates" if unit else "numbers"
        raise CountcheckError(f"'{time.label}' held {wanted} when the model was fitted, and does not here. Convert it.")
    if moments is None:
        return finite_numbers(time_values(rows, time.label), time.label, rows.index, "time")
    if unit == "month":
        return moments.astype("datetime64[M]").astype(float)
    return (moments - np.datetime64("1970-01-01")) / _DAY
