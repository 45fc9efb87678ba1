"""The numbers that SPSS, SAS and Stata show as dates or times, by their display formats."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...support.arrays import Array
from ...support.wording import counted
from .options import Log

_DAY = 86_400  # seconds
_FIRST, _LAST = np.datetime64("0001-01-01", "ms"), np.datetime64("9999-12-31T23:59:59.999", "ms")


class Clock(NamedTuple):
    """The formats that count in `seconds` from `origin`, or for a time of day from no origin."""

    formats: str
    origin: str | None
    seconds: float


SPSS = [
    Clock("[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR", "1582-10-14", 1),
    Clock("[DM]?TIME", None, 1),
]
SAS = [
    Clock(
        r"DATETIME|DATEAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|MDYAMPM|([BE]|IS)8601(D[NTXZ]|LX)|NLDATM\w*|[A-Z]{3}DFDT",
        "1960-01-01",
        1,
    ),
    Clock(
        r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|JULDAY|JULIAN|MONNAME|MONTH|MONYY|NENGO|MINGUO"
        r"|PDJUL[GI]|QTRR?|WEEKDA(TE|TX|Y)|(YY)?WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|YYQZ|H(EB)?DATE|([BE]|IS)8601DA|NLDATE\w*"
        r"|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)",
        "1960-01-01",
        _DAY,
    ),
    Clock(r"TIME|TIMEAMPM|TOD|HHMM|MMSS|HOUR|([BE]|IS)8601(T[MXZ]|LZ)|NLTIM\w*", None, 1),
]
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6, "y": 12}
# Stata's %tC counts the leap second before each of these months.
_LEAPS = np.array(
    [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)]
    + [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)],
    dtype="datetime64[s]",
)


def with_dates(frame: pd.DataFrame, formats: Mapping[str, Any], clocks: list[Clock], log: Log) -> pd.DataFrame:
    for name, written in formats.items():
        bare = re.sub(r"[\d.]*$", "", str(written).upper())
        clock = next((each for each in clocks if re.fullmatch(each.formats, bare)), None)
        if clock and pd.api.types.infer_dtype(frame[name]) != "string":
            seconds = frame[name].to_numpy(dtype=float, na_value=np.nan) * clock.seconds
            frame[name] = moments(name, seconds, clock.origin, log) if clock.origin else _times(seconds)
    return frame


def with_stata_dates(frame: pd.DataFrame, formats: Mapping[str, Any], log: Log) -> pd.DataFrame:
    for name, written in formats.items():
        found = re.match(r"%-?\d*(?:t([cCdwmqhyb])|d)", str(written))
        if found and found[1] == "b":
            log.warn(f"'{name}' counts the days of a business calendar that is not in the file, and stays a number.")
        elif found and pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = moments(
                name, _stata_seconds(frame[name].to_numpy(dtype=float), found[1] or "d"), "1960-01-01", log
            )
    return frame


def _stata_seconds(values: Array, unit: str) -> Array:
    origin = np.datetime64("1960-01-01", "s")
    if unit == "d":
        return values * _DAY
    if unit in "cC":
        leaps = np.sort(_LEAPS - origin).astype(float) + np.arange(1, len(_LEAPS) + 1)
        return values / 1000 - np.searchsorted(leaps, values / 1000, "right") * (unit == "C")
    # A year has 52 weeks, of which the last is longer.
    months, weeks = (
        (12 * (values // 52), values % 52)
        if unit == "w"
        else ((values - 1960 * (unit == "y")) * _STATA_MONTHS[unit], 0 * values)
    )
    starts = np.datetime64("1960-01") + np.clip(np.nan_to_num(months), -1e6, 1e6).astype(np.int64).astype(
        "timedelta64[M]"
    )
    return (starts - origin).astype(float) + 7 * _DAY * weeks


def moments(name: str, seconds: Array, origin: str, log: Log) -> Array:
    """What no calendar has, such as an infinite date, becomes missing."""
    start = np.datetime64(origin, "ms")
    lowest, highest = ((each - start).astype(float) / 1000 for each in (_FIRST, _LAST))
    known = (seconds >= lowest) & (seconds <= highest)
    if lost := int((~known & ~np.isnan(seconds)).sum()):
        log.warn(f"'{name}' has {counted(lost, 'date')} outside the years 1 to 9999, now missing.")
    steps = np.rint(np.where(known, seconds, 0) * 1e6).astype(np.int64).astype("timedelta64[us]")
    return np.where(known, start + steps, np.datetime64("NaT", "us"))


def _times(seconds: Array) -> Any:
    """Times of day, or durations if any is beyond a day."""
    durations = pd.to_timedelta(seconds, unit="s")
    return durations if ((seconds < 0) | (seconds >= _DAY)).any() else (pd.Timestamp(0) + durations).time
