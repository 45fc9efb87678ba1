"""The correlation of residuals by lag or by distance."""

from typing import Any

import numpy as np

from ..diagnostics.dependence.correlogram import Correlogram, by_distance, by_lag
from ..model import Model
from ..study.structure import Places, Timeline, clustering_by, structure_of
from ..support.errors import CountcheckError
from . import theme
from .theme import Spec, field, layer

_READING = (
    "bars that leave the grey band mean that rows so far apart resemble each other; their range ends where the "
    "bars return."
)


def correlogram_spec(model: Model, time: Any = None, space: Any = None, by: str | None = None) -> Spec:
    if time and space:
        raise CountcheckError("A correlogram is along time or over space. Give one of time= and space=.")
    structure = structure_of(model, model.declared.updated(model.frame, time=time, space=space))
    if structure.time is not None and not space:
        return time_correlogram_spec(model, structure.time, by)
    if structure.space is None:
        raise CountcheckError("No column looks like a time or a place. Give time='date', or space=('lon', 'lat').")
    return space_correlogram_spec(model, structure.space)


def time_correlogram_spec(model: Model, time: Timeline, by: str | None = None) -> Spec:
    rows = model.source.individuals
    numbers = by_lag(model, time.codes[rows], None if by is None else clustering_by(model, by, True).codes[rows])
    remark = "Lag 0 pairs different rows of the same time." if numbers.apart[0] == 0 else ""
    title = f"Correlation of residuals along {time.name}" + ("" if by is None else f", within {by}")
    return theme.finish(
        _panel(numbers, theme.LAG_AXIS, {"tickMinStep": 1}),
        title,
        _READING,
        _band(numbers),
        remark,
    )


def space_correlogram_spec(model: Model, space: Places) -> Spec:
    numbers = by_distance(model, space.points[model.source.individuals])
    remark = "Distance 0 pairs different rows of the same place." if numbers.apart[0] == 0 else ""
    panel = _panel(numbers, f"Distance, in units of {space.columns[1]}", {})
    return theme.finish(panel, f"Correlation of residuals over {space.name}", _READING, _band(numbers), remark)


def _panel(numbers: Correlogram, title: str, axis: Spec) -> Spec:
    half = (np.median(np.diff(numbers.apart)) if len(numbers.apart) > 1 else 1.0) / 2
    edges = np.concatenate(
        [[numbers.apart[0] - half], (numbers.apart[1:] + numbers.apart[:-1]) / 2, [numbers.apart[-1] + half]]
    )
    data = theme.table(
        x=numbers.apart,
        y=numbers.correlation,
        low=numbers.lower,
        high=numbers.upper,
        left=edges[:-1],
        right=edges[1:],
    )
    x = field("x", title, scale={"zero": False, "nice": False}, axis={"tickCount": 8, "grid": False, **axis})
    y = field("y", "Correlation", axis={"tickCount": 6})
    colour = {
        "condition": {"test": "datum.y > datum.high || datum.y < datum.low", "value": theme.ORANGE},
        "value": theme.BLUE,
    }
    band = {"x": {**x, "field": "left"}, "x2": {"field": "right"}, "y": {**y, "field": "low"}, "y2": {"field": "high"}}
    layers = [
        layer("rect", band, data, color=theme.BAND, opacity=0.7),
        layer("rule", {"x": x, "y": y, "y2": {"datum": 0}, "color": colour}, data, strokeWidth=2.5),
        layer("circle", {"x": x, "y": y, "color": colour}, data, size=40, opacity=1),
        theme.reference("y", 0),
    ]
    return theme.panel(layers, height=220)


def _band(numbers: Correlogram) -> str:
    if numbers.refits:
        return f"Grey: 95% pointwise band under the model, from {numbers.refits}."
    return "Grey: approximate 95% pointwise band for independent rows."
