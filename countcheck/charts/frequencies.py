"""Rootograms, calibration plots and the distribution of a response."""

import numpy as np
import pandas as pd

from ..diagnostics.residuals.frequencies import bar_edges, bars, calibrations
from ..diagnostics.variables import from_series
from ..model import Model
from ..support.errors import CountcheckError
from . import theme
from .theme import Spec, field, layer


def _bar_axis(labels: list[str], title: str) -> tuple[Spec, Spec]:
    """The x field of bars at 0, 1, 2, ..., and their columns."""
    long = max(map(len, labels)) * len(labels) > 80 and max(map(len, labels)) > 3
    axis = theme.named_axis(
        labels, labelAngle=-40 * long, labelOverlap="parity" if len(labels) > 15 else False, labelSeparation=2
    )
    places = np.arange(len(labels))
    x = field("left", title, scale={"domain": [-0.6, len(labels) - 0.4], "nice": False, "zero": False}, axis=axis)
    return x, {"left": places - 0.42, "right": places + 0.42, "place": places, "label": labels}


def rootogram_spec(model: Model) -> Spec:
    labels, seen, expected = bars(model)
    x, places = _bar_axis(labels, model.response.name)
    data = theme.table(
        **places,
        seen=seen.tolist(),
        expected=theme.numbers(expected, 9),
        top=np.sqrt(expected),
        bottom=np.sqrt(expected) - np.sqrt(seen),
    )
    y = field("top", theme.ROOT_AXIS)
    tooltip = [
        {"field": "label", "type": "nominal", "title": "Value"},
        field("seen", "Observed", format=","),
        field("expected", "Expected", format=",.1f"),
    ]
    curve = {"x": {**x, "field": "place"}, "y": y}
    layers = [
        layer(
            "rect",
            {"x": x, "x2": {"field": "right"}, "y": y, "y2": {"field": "bottom"}, "tooltip": tooltip},
            data,
            color=theme.BLUE,
            opacity=0.55,
        ),
        layer("line", curve, data, color=theme.ORANGE, strokeWidth=2),
        layer("circle", curve, data, color=theme.ORANGE, size=30, opacity=1),
        theme.reference("y", 0),
    ]
    reading = "observed bars hang from the expected curve. One that ends below zero is more common than modelled."
    return theme.finish(theme.panel(layers), "Hanging rootogram", reading)


def calibration_spec(model: Model) -> Spec:
    events, panels = calibrations(model), []
    for event, predicted, seen, lower, upper, size in events:
        ends = [
            max(0.0, round(min(predicted.min(), lower.min()) - 0.01, 2)),
            min(1.0, round(max(predicted.max(), upper.max()) + 0.01, 2)),
        ]
        shared = {"scale": {"domain": ends, "nice": False, "zero": False}, "axis": {"tickCount": 4}}
        data = theme.table(p=predicted, y=seen, low=lower, high=upper, n=size.tolist())
        x, y = field("p", "Fitted probability", **shared), field("y", "Observed share", **shared)
        layers = [
            layer("rule", {"x": x, "y": {**y, "field": "low"}, "y2": {"field": "high"}}, data, color=theme.BLUE),
            layer(
                "circle",
                {"x": x, "y": y, "tooltip": [field("n", "Observations", format=",")]},
                data,
                color=theme.BLUE,
                size=40,
                opacity=1,
            ),
            theme.diagonal(*ends),
        ]
        panels.append(theme.panel(layers, *((340, 300) if len(events) == 1 else (195, 160)), event))
    reading = "each point is a group of rows with similar fitted probabilities, and should lie on the diagonal."
    return theme.finish(theme.grid(panels), "Calibration", reading, "Bars: 95% pointwise intervals.")


def response_spec(column: pd.Series) -> Spec:
    """A histogram of any column."""
    subject = from_series(column, np.ones(len(column)))
    values = subject.values[np.isfinite(subject.values)]
    if not len(values):
        raise CountcheckError(f"'{subject.name}' has no values. Choose another column.")
    is_rating = (
        len(subject.distinct) <= 11 and values.min() != 0 and np.ptp(values) <= 10 and (values == np.rint(values)).all()
    )
    if subject.levels is not None or len(subject.distinct) <= 2 or is_rating:
        groups = subject.groups(25)
        labels, counts = groups.labels, np.bincount(groups.codes)
    else:
        edges, labels = bar_edges(values, np.ones(len(values)), bool((values == np.rint(values)).all()))
        counts = np.bincount(np.searchsorted(edges, values), minlength=len(labels))
    x, places = _bar_axis(labels, subject.name)
    encoding = {"x": x, "x2": {"field": "right"}, "y": field("n", "Rows", axis={"tickCount": 4}), "y2": {"datum": 0}}
    histogram = layer("rect", encoding, theme.table(**places, n=counts.tolist()), color=theme.BLUE, opacity=0.8)
    return theme.finish(
        theme.panel([histogram], 380, 70),
        f"Distribution of {subject.name}",
        "each bar counts the rows with that value.",
    )
