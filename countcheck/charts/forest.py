"""Estimates with their intervals, one below the other."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from ..support.wording import apart
from . import theme
from .theme import Spec, field, layer

_SMALLEST_RATIO = 1e-8  # below it, an estimate has run off towards zero
_LOG_TICKS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7))


def forest(
    labels: list[str],
    numbers: Array,
    title: str,
    log: bool,
    marked: Sequence[bool],
    heading: str | None,
    width: int,
    texts: Sequence[str] = (),
    shade_first: bool = False,
) -> Spec:
    """`numbers` has the estimates, lower and upper limits as its rows. An open interval runs to the edge."""
    neutral = float(log)
    known = np.isfinite(numbers) & ((numbers > _SMALLEST_RATIO) | (not log))
    usable = known[1] | known[2]
    ends = np.append(numbers[known & usable], neutral)
    low, high = np.log([ends.min(), ends.max()]) if log else np.array([ends.min(), ends.max()])
    margin = (0.05 if known[:, usable].all() else 0.3) * (high - low) or 0.1
    domain = np.exp([low - margin, high + margin]) if log else np.array([low - margin, high + margin])
    x = field(
        "low", title, scale={"domain": theme.numbers(domain), "nice": False, "zero": False}, axis={"tickCount": 5}
    )
    if log:
        x["scale"] |= {"type": "log"}
        x["axis"] = {"values": _log_ticks(*domain), "format": "~g"}
    shown = np.where(usable, numbers.clip(*domain), np.nan)
    texts = texts or [
        f"{apart(centre, neutral)[0]} ({' to '.join(apart(lower, upper))})" if ok else "not estimable"
        for ok, (centre, lower, upper) in zip(usable, numbers.T)
    ]
    data = theme.table(
        place=np.arange(len(labels)),
        value=np.where(known[0], shown[0], np.nan),
        low=shown[1],
        high=shown[2],
        text=list(texts),
        marked=list(map(bool, marked)),
    )
    y = field(
        "place",
        scale={"domain": [len(labels) - 0.5, -0.5], "nice": False, "zero": False},
        axis=theme.named_axis(labels, labelLimit=320, labelOverlap=False),
    )
    colour = {"condition": {"test": "datum.marked", "value": theme.ORANGE}, "value": theme.BLUE}
    first = theme.table(low=shown[1, :1], high=shown[2, :1])
    layers = [
        *[layer("rect", {"x": x, "x2": {"field": "high"}}, first, color=theme.BLUE, opacity=0.1)] * shade_first,
        layer("rule", {"x": x, "x2": {"field": "high"}, "y": y, "color": colour}, data, strokeWidth=2),
        layer("circle", {"x": {**x, "field": "value"}, "y": y, "color": colour}, data, size=70, opacity=1),
        layer(
            "text",
            {"x": {"value": "width"}, "y": y, "text": {"field": "text", "type": "nominal"}},
            data,
            align="left",
            dx=10,
            color=theme.INK,
            fontSize=11,
        ),
        theme.reference("x", neutral),
    ]
    return theme.panel(layers, width, 22 * len(labels) + 8, heading)


def _log_ticks(low: float, high: float) -> Sequence[float | None]:
    """Round values, about four to seven of them."""
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for steps in _LOG_TICKS:
        ticks = [tick for k in decades for step in steps if low <= (tick := float(f"{step}e{k}")) <= high]
        if len(ticks) >= 4:
            return ticks[:: -(-len(ticks) // 7)]
    step = min(each for k in range(-12, 2) for each in (10.0**k, 2 * 10.0**k, 5 * 10.0**k) if (high - low) / each <= 6)
    return theme.numbers(np.arange(np.ceil(low / step), high / step) * step, 12)


def stacked(panels: list[Spec]) -> Spec:
    return {"concat": panels, "columns": 1}
