"""Ticks at whole years, months, days or hours, on a scale of milliseconds."""

import numpy as np

from .theme import Spec

_MOST_TICKS = 7
# NumPy's unit, the steps to try, and the label; finest first.
_STEPS = (
    ("s", (1, 5, 15, 30), "%H:%M:%S"),
    ("m", (1, 5, 15, 30), "%H:%M"),
    ("h", (1, 3, 6, 12), "%d %b %H:%M"),
    ("D", (1, 2, 7, 14), "%d %b %Y"),
    ("M", (1, 2, 3, 6), "%b %Y"),
    ("Y", (1, 2, 5, 10, 20, 50, 100, 1000), "%Y"),
)


def time_axis(low: float, high: float) -> Spec:
    for unit, steps, label in _STEPS:
        first, last = (
            np.array([low, high])
            .astype(np.int64)
            .astype("datetime64[ms]")
            .astype(f"datetime64[{unit}]")
            .astype(np.int64)
        )
        most = _MOST_TICKS - 2 * (len(label) > 5)
        if step := next((step for step in steps if last - first <= step * most), None):
            start = first - (first + 1970 * (unit == "Y")) % step
            ticks = (
                np.arange(start, last + 1, step).astype(f"datetime64[{unit}]").astype("datetime64[ms]").astype(np.int64)
            )
            return {"values": ticks[ticks >= low].tolist(), "labelExpr": f"utcFormat(datum.value, '{label}')"}
    return {}
