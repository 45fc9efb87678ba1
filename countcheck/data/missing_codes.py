"""Numbers such as -99 that probably stand for a missing value."""

import numpy as np
import pandas as pd

from ..support.wording import counted, listed

_NINES = np.array([10**digits - less for digits in range(2, 9) for less in (1, 2, 3)], dtype=float)
_CODES = np.concatenate(
    [
        _NINES,
        -_NINES,
        [-7, -8, -9, -77, -88, -777, -888, 777, 888, 7777, 8888, -32768],
        _NINES[::3] + 0.9,
        -_NINES[::3] - 0.9,
    ]
)


def missing_code_note(column: pd.Series, remedy: str) -> str:
    """Empty unless such a number lies far from the column's other values. `remedy` has a place for the codes."""
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_complex_dtype(column):
        return ""
    values = column.to_numpy(dtype=float, na_value=np.nan)
    values = values if (finite := np.isfinite(values)).all() else values[finite]
    if not len(values) or not (values.min() in _CODES or values.max() in _CODES):
        return ""
    others = values[~np.isin(values, _CODES)]
    if not len(others) or not np.ptp(others):
        return ""
    low, high, span = others.min(), others.max(), np.ptp(others)
    far = np.isin(values, _CODES) & ((values > high + span) | (values < (0 if low >= 0 else low - span)))
    if not far.any():
        return ""
    codes = [f"{code:.10g}" for code in np.unique(values[far])]
    return (
        f"'{column.name}' has {listed(codes)} in {counted(far.sum(), 'row')}, far from its other values. "
        f"If that means missing, {remedy.format(', '.join(codes))}."
    )
