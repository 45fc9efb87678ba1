"""R's .rds and .RData files. Their objects are parsed as data, and nothing in them is run."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...support import limits
from ...support.errors import CountcheckError, did_you_mean
from ...support.wording import quoted
from ..frames import refuse_duplicate_names
from .labelled import Stored
from .options import Log, Options
from .r_columns import CONSTRUCTORS, Labelled, flat_columns
from .unpacking import refuse_huge

_NOT_DATA = {"CLO", "ENV", "PROM", "LANG", "EXPR", "BCODE", "BUILTIN", "SPECIAL", "S4", "EXTPTR", "WEAKREF"}


def read(content: bytes, options: Options, log: Log) -> Stored:
    import rdata

    class DataOnly(rdata.conversion.SimpleConverter):
        """Passes over the functions and environments that are saved beside the data, and builds its own frames."""

        def _convert_next(self, data: Any) -> Any:

            if (kind := (data.referenced_object or data).info.type.name) in _NOT_DATA:
                return None
            if kind == "VEC" and data.info.object:
                attributes = rdata.conversion.convert_attrs(data, self._convert_next)
                if "data.frame" in list(attributes.get("class", ())):
                    return _Frame(data.value, attributes, self._convert_next)
            return super()._convert_next(data)

    sequences = {**rdata.parser.DEFAULT_ALTREP_MAP}
    sequences |= {name: _sequence(sequences[name]) for name in (b"compact_intseq", b"compact_realseq")}
    with warnings.catch_warnings():
        # A class without a constructor, such as a tibble, rightly falls back on the one that it extends.
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(content, altrep_constructor_dict=sequences)
        found = DataOnly(CONSTRUCTORS, default_encoding=options.encoding or "utf-8").convert(parsed.object)
        return _chosen(found, options.sheet, log).stored(log)


class _Frame(NamedTuple):
    """A data frame whose columns are converted only once it is chosen, and one at a time."""

    columns: list[Any]
    attributes: Mapping[str, Any]
    convert: Callable[[Any], Any]

    def stored(self, log: Log) -> Stored:
        index, names = np.ma.asarray(self.attributes.get("row.names", [])), self.attributes.get("names", [])
        # R writes the row names 1 to n as NA and n.
        is_compact = index.dtype.kind == "i" and len(index) == 2 and np.ma.is_masked(index[0])
        count, columns = abs(int(index[1])) if is_compact else len(index), []
        labels: dict[str, dict[Any, str]] = {}
        for place, (name, column) in enumerate(zip(names, self.columns), 1):
            name = str(name or f"unnamed_{place}")
            try:
                value = self.convert(column)
                if isinstance(value, _Frame):
                    own = {f"{name}.{inner}": each.array for inner, each in value.stored(log).frame.items()}
                else:
                    own = flat_columns(name, value, log)
                columns += [pd.Series(values, range(count), name=key) for key, values in own.items()]
                labels |= {name: value.labels} if isinstance(value, Labelled) else {}
            except (CountcheckError, MemoryError):
                raise
            except Exception as error:  # rdata and pandas each fail in their own way.
                log.warn(f"Left out the column '{name}', which has no plain value for each row ({str(error)[:100]}).")
        refuse_duplicate_names(each.name for each in columns)
        table = pd.DataFrame({each.name: each for each in columns}, range(count))
        return Stored(table.set_axis(index.tolist()) if index.dtype.kind in "UO" else table, labels)


def _sequence(expand: Any) -> Any:
    """R stores 1:n as its length, start and step, however large n is. rdata's own expansion cuts 5:1 short."""

    def expanded(state: Any) -> Any:
        count, start, step = state.value
        refuse_huge(8 * count, limits.UNPACKED_BYTES, "bytes")
        info, example = expand(replace(state, value=np.ones(3)))
        return info, (start + step * np.arange(count)).astype(example.dtype)

    return expanded


def _chosen(found: Any, wanted: str | int | None, log: Log) -> _Frame:
    if isinstance(found, _Frame) and wanted is None:
        return found
    objects = found if isinstance(found, Mapping) else {}
    tables = {str(name): each for name, each in objects.items() if isinstance(each, _Frame)}
    if not tables:
        raise CountcheckError(
            "The R file holds one data frame, so it has no sheets. Remove the sheet option."
            if isinstance(found, _Frame)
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
