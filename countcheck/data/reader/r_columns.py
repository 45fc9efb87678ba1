"""R's classes of columns, from the plain vectors and attributes that a file holds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...support.arrays import Array
from .options import Log
from .stored_dates import moments

Attributes = Mapping[str, Any]


class Labelled(NamedTuple):
    """haven's columns, which keep the labels of Stata or SPSS."""

    values: Any
    labels: dict[Any, str]


class _Moments(NamedTuple):
    seconds: Array  # since 1970
    zone: str = "UTC"


class _Duration(NamedTuple):
    values: Array
    unit: str


def _plain(values: Any) -> Any:
    """Missing whole numbers and logicals come masked."""
    if np.ma.isMaskedArray(values) and values.dtype == bool:
        return pd.array(values.tolist(), dtype="boolean")
    if np.ma.isMaskedArray(values):
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values)


def _numbers(values: Any) -> Array:
    return np.asarray(_plain(values), dtype=float)


def _factor(codes: Any, attributes: Attributes) -> pd.Categorical:
    """addNA() makes a level of what is missing, which R prints as <NA>."""
    places, levels = pd.factorize(
        np.array(["<NA>" if each is None else str(each) for each in attributes["levels"]], dtype=object)
    )
    known = np.nan_to_num(_numbers(codes)).clip(0).astype(int)
    return pd.Categorical.from_codes(
        np.append(-1, places)[known], levels.tolist(), "ordered" in list(attributes["class"])
    )


def _labelled(values: Any, attributes: Attributes) -> Labelled:
    series, given = pd.Series(_plain(values)), attributes.get("labels")
    gone = series.isin(np.asarray(attributes.get("na_values", [])))
    result = series.mask(gone | series.between(*attributes["na_range"]) if "na_range" in attributes else gone).array
    if given is None or not hasattr(given, "coords"):
        return Labelled(result, {})
    return Labelled(result, dict(zip(given.to_numpy().tolist(), map(str, given[given.dims[0]].to_numpy()))))


def _clock_readings(fields: Mapping[str, Any], attributes: Attributes) -> _Moments:
    """POSIXlt holds the local time in pieces."""
    year, month, day, hour, minute, second = (
        _numbers(fields[name]) for name in ("year", "mon", "mday", "hour", "min", "sec")
    )
    months = 12 * (year - 70) + month
    starts = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]").astype("datetime64[s]").astype(float)
    return _Moments(0 * months + starts + ((day - 1) * 24 + hour) * 3600 + minute * 60 + second)


def _long_integers(values: Any, attributes: Attributes) -> Any:
    whole = np.asarray(values, dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)


CONSTRUCTORS: dict[Any, Any] = {
    "factor": _factor,
    "Date": lambda days, _: _Moments(86_400 * _numbers(days)),
    "POSIXct": lambda seconds, about: _Moments(_numbers(seconds), str(next(iter(about.get("tzone", [])), "")) or "UTC"),
    "POSIXlt": _clock_readings,
    "difftime": lambda values, about: _Duration(_numbers(values), str(about["units"][0])),
    "integer64": _long_integers,
    "haven_labelled": _labelled,
}


def flat_columns(name: str, column: Any, log: Log) -> dict[str, Any]:
    """A matrix gives a column for each of its own, named as R prints them."""
    if isinstance(column, _Moments):
        found = pd.DatetimeIndex(moments(name, column.seconds, "1970-01-01", log))
        try:
            return {name: found.tz_localize("UTC").tz_convert(column.zone).tz_localize(None)}
        except (KeyError, ValueError):
            log.warn(f"'{name}' has the unknown time zone '{column.zone}', and is given in UTC.")
            return {name: found}
    if isinstance(column, _Duration):
        log.note(f"'{name}' is a duration, and is given as a number of {column.unit}.")
    if isinstance(column, _Duration | Labelled):
        return {name: column.values}
    if isinstance(column, Mapping):  # a list with names
        column = list(column.values())
    if isinstance(column, pd.api.extensions.ExtensionArray | list):
        return {name: column}
    if np.ndim(column) not in (1, 2):
        raise ValueError("it is no vector or matrix")
    if np.ndim(column) == 1:
        return {name: _plain(column)}
    has_names = hasattr(column, "coords") and column.dims[1] in column.coords
    inner = column[column.dims[1]].to_numpy() if has_names else range(1, column.shape[1] + 1)
    return {f"{name}.{each}" if len(inner) > 1 else name: _plain(column[:, j]) for j, each in enumerate(inner)}
