"""R's .rds and .RData files. Their objects are parsed as data, and nothing in them is run."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...support import limits
from ...support.errors import CountcheckError, did_you_mean
from ...support.wording import quoted
from .labelled import Stored
from .options import Log, Options
from .unpacking import refuse_huge

_NOT_DATA = {"CLO", "ENV", "PROM", "LANG", "EXPR", "BCODE", "BUILTIN", "SPECIAL", "S4", "EXTPTR", "WEAKREF"}


def read(content: bytes, options: Options, log: Log) -> Stored:
    import rdata

    labels: dict[int, tuple[Any, dict[Any, str]]] = {}

    def labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
        """haven's columns, which keep the labels and missing codes of Stata or SPSS."""
        series, given = pd.Series(_numbers_or_text(values)), attributes.get("labels")
        gone = series.isin(np.asarray(attributes.get("na_values", [])))
        result = series.mask(gone | series.between(*attributes["na_range"]) if "na_range" in attributes else gone)
        if given is not None and hasattr(given, "coords"):
            labels[id(result)] = result, dict(zip(given.to_numpy().tolist(), map(str, given[given.dims[0]].to_numpy())))
        return result

    def frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Stored:
        table = pd.DataFrame(
            {key: values for name, column in columns.items() for key, values in _flat(name, column).items()}
        )
        names = np.asarray(attributes.get("row.names", []))
        if names.dtype.kind in "UO" and len(names) == len(table):
            table.index = pd.Index(names.tolist())
        return Stored(table, {str(name): labels[id(each)][1] for name, each in columns.items() if id(each) in labels})

    class DataOnly(rdata.conversion.SimpleConverter):
        """Passes over the functions and environments that are saved beside the data."""

        def _convert_next(self, data: Any) -> Any:
            kind = (data.referenced_object or data).info.type.name if isinstance(data, rdata.parser.RObject) else ""
            return None if kind in _NOT_DATA else super()._convert_next(data)

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": frame,
        "Date": lambda days, _: pd.to_datetime(_numbers_or_text(days), unit="D"),
        "POSIXct": _moments,
        "ts": lambda values, _: values,
        "integer64": _long_integers,
        "haven_labelled": labelled,
    }
    sequences = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    sequences |= {name: _within_the_limit(sequences[name]) for name in (b"compact_intseq", b"compact_realseq")}
    with warnings.catch_warnings():
        # A class without a constructor, such as a tibble, rightly falls back on the one that it extends.
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(content, altrep_constructor_dict=sequences)
        found = DataOnly(constructors, default_encoding=options.encoding or "utf-8").convert(parsed)
    return _chosen(found, options.sheet, log)


def _within_the_limit(expand: Any) -> Any:
    """R stores 1:n as two numbers, however large n is."""

    def checked(state: Any) -> Any:
        refuse_huge(8 * state.value[0], limits.UNPACKED_BYTES, "bytes")
        return expand(state)

    return checked


def _numbers_or_text(values: Any) -> Any:
    if np.ma.isMaskedArray(values):
        return (
            pd.array(values.tolist(), dtype="boolean")
            if values.dtype == bool
            else np.ma.filled(values.astype(float), np.nan)
        )
    return np.asarray(values)


def _moments(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    zone = str(next(iter(attributes.get("tzone", [])), "")) or "UTC"
    return pd.to_datetime(_numbers_or_text(seconds), unit="s", utc=True).tz_convert(zone).tz_localize(None)


def _long_integers(values: Any, attributes: Mapping[str, Any]) -> Any:
    whole = np.asarray(values, dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)


def _flat(name: str, column: Any) -> dict[str, Any]:
    """A matrix or a frame within a frame gives a column for each of its own, named as R prints them."""
    if isinstance(column, Stored):
        return {f"{name}.{inner}": values.array for inner, values in column.frame.items()}
    if isinstance(column, pd.Series | pd.Categorical | pd.Index | pd.api.extensions.ExtensionArray | list):
        return {str(name): column}
    if np.ndim(column) == 2:
        inner = (
            column[column.dims[1]].to_numpy()
            if column.__class__.__name__ == "DataArray"
            else range(1, column.shape[1] + 1)
        )
        return {
            f"{name}.{each}" if len(inner) > 1 else str(name): _numbers_or_text(column[:, j])
            for j, each in enumerate(inner)
        }
    return {str(name): _numbers_or_text(column)}


def _chosen(found: Any, wanted: str | int | None, log: Log) -> Stored:
    if isinstance(found, Stored) and wanted is None:
        return found
    objects = found if isinstance(found, Mapping) else {}
    tables = {str(name): each for name, each in objects.items() if isinstance(each, Stored)}
    if not tables:
        raise CountcheckError(
            "The R file holds one data frame, so it has no sheets. Remove the sheet option."
            if isinstance(found, Stored)
            else "The R file holds no data frame. In R, convert it with as.data.frame() and save that."
        )
    names = list(tables)
    if wanted is None and len(names) > 1:
        raise CountcheckError(
            f"The R file holds the data frames {quoted(names)}. Choose one, as in sheet='{names[0]}'."
        )
    name = dict(enumerate(names)).get(wanted or 0, wanted) if not isinstance(wanted, str) else wanted
    if name not in tables:
        raise CountcheckError(f"The R file has no data frame {wanted!r}. {did_you_mean(wanted, names)}")
    log.note(f"Data frame: '{name}'.")
    return tables[str(name)]
