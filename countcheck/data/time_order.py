"""Where each row stands in time."""

import numpy as np
import pandas as pd

from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import quoted
from .columns import as_factor, finite_numbers
from .dates import MONTHS, as_years, months_with_years, read_dates
from .expressions import parse_expression
from .frames import column


def time_values(rows: pd.DataFrame, name: str) -> Array:
    """Numbers in time order, NaN where missing: from a column, or an expression such as ``date(d, order='dmy')``."""
    if name not in rows.columns and "(" in name:
        expression = parse_expression(name)
        present = np.logical_and.reduce([column(rows, each).notna().to_numpy() for each in expression.variables])
        values = np.full(len(rows), np.nan)
        values[present] = finite_numbers(expression.evaluate(rows[present]), name, rows.index[present], "time")
        return values
    series = column(rows, name)
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        return np.where(series.isna(), np.nan, series.cat.codes)
    if dates := read_dates(series):
        return as_years(dates.moments)
    if pd.api.types.is_timedelta64_dtype(series.dtype):
        return series.dt.total_seconds().to_numpy()
    factor = as_factor(series, name)
    if all(label.casefold() in MONTHS for label in factor.labels):
        return np.array([*(MONTHS[label.casefold()] for label in factor.labels), np.nan])[factor.codes]
    numbers = pd.to_numeric(pd.Series(factor.levels, dtype=object), errors="coerce").to_numpy(dtype=float)
    if np.isnan(numbers).any():
        odd = [
            label
            for label in factor.labels
            if read_dates(pd.Series([label]), "dmy" if label[:2] > "12" else "mdy") is None
        ]
        raise CountcheckError(
            f"'{name}' is text with no clear order, such as {quoted(odd or factor.labels, 3)}. "
            "Convert it to dates, numbers or an ordered categorical."
        )
    values = np.append(numbers, np.nan)[factor.codes]
    months = months_with_years(values)
    return values if months is None else as_years(months)


def time_variables(rows: pd.DataFrame, name: str) -> tuple[str, ...]:
    """The columns behind a time."""
    return (name,) if name in rows.columns or "(" not in name else parse_expression(name).variables
