"""One look for every chart, and the small pieces that specs are built from.

Charts are written as Vega-Lite dicts, which the widget and the report use as they are. Fields have fixed
names; the user's text appears only in titles and values.
"""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

Spec = dict[str, Any]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
# For text, which needs more contrast.
PASSED, MINOR, SERIOUS = "#0b6446", "#7a5200", "#a23500"
INK, MUTED, GRID, BAND, PAPER = "#1f2933", "#616e7c", "#e8ebee", "#cdd3da", "#ffffff"
HEAT = ["#f7fbff", "#b7d6ee", "#4a98cc", "#08457e"]
CATEGORIES = [BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", MUTED]
DARK = {
    **{BLUE: "#56b4e9", ORANGE: "#ff9440", INK: "#e6e9ec", MUTED: "#aab4be"},
    **{GRID: "#2c3238", BAND: "#48515a", PAPER: "#111111"},
    **{PASSED: "#6fdcb0", MINOR: "#f0c75e", SERIOUS: "#ffa06b"},
    **dict(zip(HEAT, ["#14181d", "#1b4368", "#3282bd", "#b5dcfa"])),
}
QUANTILE_AXIS = "Share that the model expects"
CURVE_AXIS = "Share of rows observed"
GAP_AXIS = "Observed − expected"
ROOT_AXIS = "Square root of frequency"
LAG_AXIS = "Lag, in steps between the times that occur"
HOW_TO_READ = "How to read:"
WIDTH, HEIGHT = 520, 260
_FONT = "Helvetica, Arial, Liberation Sans, sans-serif"
_TEXT = {"labelColor": MUTED, "titleColor": INK, "labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal"}
CONFIG = {
    "font": _FONT,
    "background": PAPER,
    "aria": False,
    "view": {"stroke": None, "fill": "transparent"},
    "concat": {"spacing": 24},
    "axis": {
        **_TEXT,
        "gridColor": GRID,
        "domainColor": BAND,
        "tickColor": BAND,
        "labelLimit": 130,
        "labelSeparation": 3,
        "titleLimit": 380,
    },
    "legend": {**_TEXT, "titleFontSize": 11, "labelLimit": 220},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 14,
        "subtitleColor": MUTED,
        "subtitleFontSize": 11.5,
        "subtitlePadding": 5,
        "offset": 10,
    },
    "range": {"category": CATEGORIES},
}
# Vega looks titles up in plain objects, where these names are already taken.
_RESERVED = (
    "constructor",
    "toString",
    "toLocaleString",
    "valueOf",
    "hasOwnProperty",
    "isPrototypeOf",
    "propertyIsEnumerable",
)


def title_text(text: str) -> str:
    """`text`, changed invisibly where Vega would break on it."""
    text = " ".join(text.splitlines())
    return f"{text} " if text in _RESERVED or text.endswith(("\\", "__")) else text


def numbers(values: Any, digits: int = 5) -> list[float | None]:
    """Plain floats for JSON, to `digits` significant figures; None where not finite."""
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in np.asarray(values, dtype=float)]


def table(**columns: Any) -> Spec:
    """Data as one array for each field, which is half the size of a list of records."""
    values = {name: each if isinstance(each, list) else numbers(each) for name, each in columns.items()}
    return {"data": {"values": [values]}, "transform": [{"flatten": list(values)}]}


def field(name: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": name, "type": "quantitative", "title": None if title is None else title_text(title), **more}


def named_axis(labels: Sequence[str], **more: Any) -> Spec:
    """An axis that shows `labels` at 0, 1, 2, ..."""
    # The leading space is sliced off again: Vega mistakes a bare "constructor" for a name of its own.
    names = json.dumps([" " + " ".join(label.splitlines()) for label in labels])
    return {
        "values": list(range(len(labels))),
        "labelExpr": f"slice({names}[datum.value], 1)",
        "grid": False,
        "tickCount": len(labels),
        **more,
    }


def layer(mark: str, encoding: Spec, data: Spec | None = None, **style: Any) -> Spec:
    return {**(data or {}), "mark": {"type": mark, **style}, "encoding": encoding}


def reference(axis: str, value: float) -> Spec:
    """A dashed line at what the model expects."""
    return layer(
        "rule",
        {axis: {"datum": value, "type": "quantitative"}},
        {"data": {"values": [{}]}},
        color=MUTED,
        strokeDash=[4, 3],
    )


def diagonal(low: float = 0.0, high: float = 1.0) -> Spec:
    encoding = {"x": {"field": "d", "type": "quantitative"}, "y": {"field": "d", "type": "quantitative"}}
    return layer("line", encoding, table(d=[low, high]), color=MUTED, strokeDash=[4, 3], strokeWidth=1, clip=True)


def panel(layers: list[Spec], width: int = WIDTH, height: int = HEIGHT, title: str | None = None) -> Spec:
    heading = {"text": title_text(title or ""), "fontSize": 12, "offset": 4, "frame": "group", "limit": width}
    return {"layer": layers, "width": width, "height": height, **({"title": heading} if title else {})}


def grid(panels: list[Spec], columns: int = 3) -> Spec:
    """Small multiples."""
    return panels[0] if len(panels) == 1 else {"concat": panels, "columns": 2 if len(panels) == 4 else columns}


def finish(spec: Spec, title: str, reading: str, *remarks: str) -> Spec:
    """Add the theme, the title and the line on how to read the chart."""
    sentences = [f"{HOW_TO_READ} {reading}", *(remark for remark in remarks if remark)]
    if "title" in spec:
        spec = {"concat": [spec]}
    panels = spec.get("concat", [spec])[: spec.get("columns", 1)]
    room = int(sum(each["width"] + 50 for each in panels) / 5.6)
    lines = [title_text(line) for sentence in sentences for line in textwrap.wrap(sentence, room)]
    return {
        **spec,
        "title": {"text": title_text(title), "subtitle": lines},
        "description": " ".join([f"{title}.", *sentences]),
        "usermeta": {"title": title, "caption": " ".join(sentences)},
        "config": CONFIG,
    }
