"""A last row that adds up the others."""

import re

import numpy as np
import pandas as pd

from .options import Log

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|totaal|totale|all)\b", re.IGNORECASE)
_ROUNDING = 1e-3
_FEWEST_ADDENDS = 3  # above zero; fewer match a row of sparse counts by chance


def ends_in_totals(frame: pd.DataFrame, line: int, log: Log) -> bool:
    """A word such as 'Total' and one sum settle it, as do most columns' sums under any label."""
    numbers = [each.to_numpy(dtype=float) for _, each in frame.items() if each.dtype.kind in "if"]
    if len(frame) < 3 or not numbers:
        return False
    filled, matches, telling = 0, 0, 0
    for values in (each for each in numbers if np.isfinite(each[-1]) and each[-1]):
        addends = values[:-1][np.isfinite(values[:-1])]
        is_sum = bool(np.isclose(addends.sum(), values[-1], rtol=_ROUNDING, atol=0))
        filled, matches, telling = (
            filled + 1,
            matches + is_sum,
            telling + (is_sum and (addends > 0).sum() >= _FEWEST_ADDENDS),
        )
    words = (cell for cell in frame.iloc[-1] if isinstance(cell, str))
    if (matches and any(_TOTAL.match(word) for word in words)) or telling >= max(2, filled / 2):
        log.warn(f"Left out line {line:,}, which holds the columns' totals. footer=0 keeps it.")
        return True
    if telling and telling == filled:
        log.warn(f"Line {line:,} holds the sum of the lines above it. If it is a total, leave it out with footer=1.")
    return False
