"""Dates as people type them, and as years with decimals, which is how models see them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..support.arrays import Array
from ..support.errors import CountcheckError, one_of
from ..support.wording import as_written, quoted

ORDERS = ("dmy", "mdy")
_NAMES = "january february march april may june july august september october november december"
MONTHS = {form: i for i, name in enumerate(_NAMES.split(), 1) for form in (name, name[:3])} | {"sept": 9}
_CLOCK = r"(?:[T ]+(?P<clock>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<half>[ap]m)?(?:Z| ?UTC| ?[+-]\d\d(?::?\d\d)?)?)?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}",
        rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{{4}}|\d\d){_CLOCK}",
        rf"(?:(?P<day>\d\d?)[-/. ]*)?(?P<name>[a-z]{{3,9}})[-/., ']*(?P<year>\d{{4}}|\d\d){_CLOCK}",
        rf"(?P<name>[a-z]{{3,9}})\.? (?P<day>\d\d?),? (?P<year>\d{{4}}){_CLOCK}",
        r"(?P<year>(?:1[6-9]|2[01])\d\d)(?:[-/]|M)(?P<month>\d\d?)",
        r"(?P<year>\d{4})[- ](?P<name>[a-z]{3,9})",
        r"(?P<month>\d\d?)[-/.](?P<year>(?:19|20)\d\d)",
        r"(?P<year>\d{4})[- ]?W(?P<week>\d\d?)(?:-(?P<day>[1-7]))?",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>[1-4])",
        r"Q(?P<quarter>[1-4])[- /]?(?P<year>\d{4})",
    )
]


class UnsettledOrder(CountcheckError):
    """Dates whose day and month could be either way round."""


class Dates(NamedTuple):
    moments: Array  # datetime64[ms], NaT where missing
    order: str | None  # of day and month, where it mattered


def _fields(text: str) -> dict[str, str] | None:
    match = next(filter(None, (form.fullmatch(text.strip()) for form in _FORMS)), None)
    fields = {name: value for name, value in match.groupdict().items() if value} if match else None
    return None if fields is None or fields.get("name", "jan").casefold() not in MONTHS else fields


def read_dates(series: pd.Series, order: str | None = None) -> Dates | None:
    """The column's dates, or None if it holds something else. `order` says whether the day or the month is first."""
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if pd.api.types.is_numeric_dtype(series.dtype):
        return None
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:
        return None
    values = distinct if isinstance(distinct, pd.DatetimeIndex) else np.asarray(distinct, dtype=object)
    content = pd.api.types.infer_dtype(values)
    found: Dates | None
    if content in ("date", "datetime", "datetime64"):
        found = _from_moments(distinct)
    elif content == "string" and len(values) and all(map(_fields, values[:20])):
        found = _from_texts(str(series.name), tuple(values), order)
    else:
        return None
    return found and found._replace(moments=np.append(found.moments, np.datetime64("NaT", "ms"))[codes])


def _from_moments(values: Any) -> Dates:
    """Each keeps the time on its own clock."""
    if isinstance(values, pd.DatetimeIndex):
        return Dates(values.tz_localize(None).to_numpy().astype("datetime64[ms]"), None)
    moments = [pd.Timestamp(each).tz_localize(None).to_datetime64() for each in values]
    return Dates(np.array(moments, dtype="datetime64[ms]"), None)


@lru_cache(maxsize=4)
def _from_texts(name: str, texts: tuple[str, ...], order: str | None) -> Dates | None:
    """Every candidate model reads the same column again."""
    parsed = [_fields(text) for text in texts]
    if not all(parsed):
        return None
    fields = [each for each in parsed if each]
    order, latest = _settled(name, texts, fields, order), _latest_year(fields)
    try:
        return Dates(np.array([_moment(each, order, latest) for each in fields], dtype="datetime64[ms]"), order)
    except ValueError:
        return None


def _settled(name: str, texts: Sequence[str], fields: list[dict[str, str]], order: str | None) -> str | None:
    pairs = [(text, int(each["first"]), int(each["second"])) for text, each in zip(texts, fields) if "first" in each]
    proofs = {
        "dmy": next((text for text, first, second in pairs if first > 12 >= second), None),
        "mdy": next((text for text, first, second in pairs if second > 12 >= first), None),
    }
    if all(proofs.values()):
        raise CountcheckError(
            f"'{name}' mixes two orders of day and month, as in {quoted(proofs.values())}. Write them one way."
        )
    proven = next((each for each, text in proofs.items() if text), None)
    if order is not None and proven not in (None, one_of("order of day and month", order, ORDERS)):
        raise CountcheckError(
            f"'{name}' holds '{proofs[str(proven)]}', which is not in the order '{order}'. Use order='{proven}'."
        )
    proven = proven or (None if order else _monthly_order(fields))
    unclear = next((text for text, first, second in pairs if first != second), None)
    if unclear and not (order or proven):
        written = as_written(name)
        raise UnsettledOrder(
            f"In '{name}', '{unclear}' could have the day or the month first, and no other value settles it. In its "
            f"place write date({written}, order='dmy') or date({written}, order='mdy'), "
            "or convert it with pandas.to_datetime."
        )
    return order or proven


def _monthly_order(fields: list[dict[str, str]]) -> str | None:
    """01/11, 01/12 and then 01/01 of the next year are successive months, and not the first days of each January."""
    for order, day, month in (("dmy", "first", "second"), ("mdy", "second", "first")):
        if all(day in each for each in fields) and len({int(each[day]) for each in fields}) == 1:
            months = np.unique([12 * int(each["year"]) + int(each[month]) - 1 for each in fields])
            if len(months) > 3 and months[0] // 12 < months[-1] // 12 and np.diff(months).max() <= 3:
                return order
    return None


def _latest_year(fields: list[dict[str, str]]) -> int:
    """The last year that two digits can stand for: the one that keeps the dates closest together."""
    years = np.unique([int(each["year"]) for each in fields if len(each["year"]) == 2])
    if not len(years):
        return 2068
    last = int(years[np.argmax(np.diff(years, append=years[0] + 100))])
    return last + (2000 if last < 50 else 1900)


def _moment(fields: dict[str, str], order: str | None, latest: int) -> np.datetime64:
    year, day = int(fields["year"]), int(fields.get("day", 1))
    if len(fields["year"]) == 2:
        year = latest - (latest - year) % 100
    if "week" in fields:
        return np.datetime64(datetime.fromisocalendar(year, int(fields["week"]), day))
    if "first" in fields:
        day, month = (int(fields[name]) for name in (("second", "first") if order == "mdy" else ("first", "second")))
    elif "quarter" in fields:
        month = 3 * int(fields["quarter"]) - 2
    else:
        month = MONTHS[fields["name"].casefold()] if "name" in fields else int(fields["month"])
    hours, minutes, seconds = [*map(float, fields.get("clock", "0:0").split(":")), 0.0][:3]
    if "half" in fields:
        hours = hours % 12 + 12 * (fields["half"].casefold() == "pm")
    return np.datetime64(datetime(year, month, day) + timedelta(hours=hours, minutes=minutes, seconds=seconds))


def months_with_years(values: Array) -> Array | None:
    """Dates from numbers such as 1.2019, which is what other readers make of 01.2019; None for any other numbers."""
    present = values[np.isfinite(values)]
    if not len(present) or present.min() < 1 or present.max() > 13:
        return None
    months, years = np.floor(present), present % 1 * 1e4
    plausible = (
        (months >= 1) & (months <= 12) & (np.abs(years - np.rint(years)) < 1e-3) & (years > 1899) & (years < 2100)
    )
    if len(np.unique(months)) < 4 or not plausible.all():
        return None
    moments = np.full(len(values), np.datetime64("NaT", "ms"), dtype="datetime64[ms]")
    moments[np.isfinite(values)] = (12 * (np.rint(years) - 1970) + months - 1).astype(int).astype("datetime64[M]")
    return moments


def as_years(moments: Array) -> Array:
    """2020.5 for the middle of 2020."""
    year = moments.astype("datetime64[Y]")
    start, end = (each.astype("datetime64[ms]") for each in (year, year + np.timedelta64(1, "Y")))
    return 1970 + year.astype(np.int64) + (moments - start) / (end - start)


def from_years(years: Array) -> Array:
    """The inverse of `as_years`, to the second."""
    known = np.isfinite(years)
    whole = np.floor(np.where(known, years, 1970))
    start, end = ((whole - 1970 + k).astype(np.int64).astype("datetime64[Y]").astype("datetime64[s]") for k in (0, 1))
    seconds = np.rint(np.where(known, years - whole, 0) * (end - start).astype(float)).astype("timedelta64[s]")
    return np.where(known, start + seconds, np.datetime64("NaT", "s")).astype("datetime64[ms]")
