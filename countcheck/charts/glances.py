"""Small plots, each of which answers one question at a glance."""

import copy
from typing import Any

import numpy as np

from ..diagnostics.residuals.functional import observed, outlying_rows
from ..diagnostics.variables import Variable
from ..model import Model
from ..support.arrays import Array
from . import theme
from .theme import Spec, field, layer

WIDTH, HEIGHT = 150, 90
_MOST_BINS = 10
_ROWS_A_BIN = 8  # with fewer, a bin's variance says nothing
_MOST_GROUPS = 60
_MOST_POINTS = 400
_MOST_LABELS = 8


def binned(model: Model, x: Variable, moment: int) -> Spec:
    """The residuals' mean (moment 1) or variance (2) in ranges of `x`, with the band that chance gives."""
    most = _MOST_BINS if x.levels else int(np.clip(model.n_obs // _ROWS_A_BIN, 2, _MOST_BINS))
    groups = x.groups(most)
    means, margins = _means(model, groups.codes, moment)
    ends = [
        label.split(" to ")[j] if x.levels is None else label
        for j, label in ((0, groups.labels[0]), (-1, groups.labels[-1]))
    ]
    axis = theme.named_axis(
        [ends[0], *[""] * (groups.count - 2), ends[1]], labelOverlap=False, ticks=False, labelPadding=4, labelLimit=70
    )
    return _dots(means, margins, moment, x.name, axis)


def by_group(model: Model, groups: Variable) -> Spec:
    """The groups' mean residuals, in their order."""
    means, margins = _means(model, np.unique(groups.values, return_inverse=True)[1], 1)
    shown = np.argsort(means, kind="stable")[np.unique(np.linspace(0, len(means) - 1, _MOST_GROUPS).astype(int))]
    return _dots(
        means[shown], margins[shown], 1, f"{groups.name}, in order", {"labels": False, "ticks": False, "grid": False}
    )


def _means(model: Model, codes: Array, moment: int) -> tuple[Array, Array]:
    values, weights = observed(model).hermite[moment - 1][0], model.weights
    sizes = np.maximum(np.bincount(codes, weights), 1)
    # Under a true model the variance is at most `moment`: a discrete response gives less.
    variance = min(np.average(values**2, weights=weights), moment)
    return np.bincount(codes, weights * values) / sizes + (moment - 1), 1.96 * np.sqrt(variance / sizes)


def _dots(means: Array, margins: Array, moment: int, title: str, axis: Spec) -> Spec:
    places, expected = np.arange(len(means)), moment - 1
    data = theme.table(
        x=places, left=places - 0.5, right=places + 0.5, y=means, low=expected - margins, high=expected + margins
    )
    x = field("x", title, scale={"domain": [-0.5, len(means) - 0.5], "nice": False, "zero": False}, axis=axis)
    y = field("y", ("Mean residual", "Variance ratio")[expected], axis={"tickCount": 3})
    band = {"x": {**x, "field": "left"}, "x2": {"field": "right"}, "y": {**y, "field": "low"}, "y2": {"field": "high"}}
    layers = [
        layer("rect", band, data, color=theme.BAND, opacity=0.7),
        theme.reference("y", expected),
        layer(
            "circle",
            {"x": x, "y": y, "color": _orange_if("datum.y > datum.high || datum.y < datum.low")},
            data,
            size=28,
            opacity=1,
        ),
    ]
    return theme.panel(layers, WIDTH, HEIGHT)


def extremes(model: Model, fitted: Variable) -> Spec:
    """A sample of the residuals, and the outlying ones."""
    residuals, outlying = observed(model).hermite[0][0], outlying_rows(model)[:_MOST_POINTS]
    rows = np.union1d(np.linspace(0, len(residuals) - 1, _MOST_POINTS).astype(int), outlying)
    data = theme.table(x=fitted.values[rows], y=residuals[rows], far=np.isin(rows, outlying).tolist())
    x = field("x", fitted.name, scale={"zero": False}, axis={"tickCount": 3, "grid": False})
    encoding = {"x": x, "y": field("y", "Residual", axis={"tickCount": 3}), "color": _orange_if("datum.far")}
    return theme.panel([theme.reference("y", 0), layer("circle", encoding, data, size=14, opacity=0.7)], WIDTH, HEIGHT)


def _orange_if(test: str) -> Spec:
    return {"condition": {"test": test, "value": theme.ORANGE}, "value": theme.BLUE}


def shrunk(spec: Spec, width: int = WIDTH, height: int = HEIGHT) -> Spec:
    """One small panel of a full chart. Panels on the same axes are laid over each other; of others the last is kept."""
    panels = copy.deepcopy(spec.get("concat", [spec]))
    alike = all(_scales(each) == _scales(panels[0]) for each in panels)
    layers = [each for panel in (panels if alike else panels[-1:]) for each in panel["layer"]]
    for each in layers:
        if "size" in each["mark"]:
            each["mark"]["size"] /= 2
        for channel, encoding in each["encoding"].items():
            if channel in ("x", "y") and "title" in encoding:
                encoding |= {"axis": _sparse(encoding.get("axis") or {}, width if channel == "x" else height)}
                encoding["title"] = _SHORT_TITLES.get(encoding["title"], encoding["title"])
            elif channel == "color" and "legend" in encoding:
                encoding["legend"] = None
    return {**theme.panel(layers, width, height), **({"data": spec["data"]} if "data" in spec else {})}


_SHORT_TITLES = {
    theme.QUANTILE_AXIS: "Expected share",
    theme.GAP_AXIS: "Excess",
    theme.ROOT_AXIS: "√frequency",
    theme.LAG_AXIS: "Steps apart",
    "Residual (normal scale)": "Residual",
    "Quantile residual": "Residual",
}


def _scales(panel: Spec) -> list[Any]:
    return [each["encoding"].get(channel) for each in panel["layer"] for channel in ("x", "y")]


def _sparse(axis: Spec, room: int) -> Spec:
    values = axis.get("values", [])
    fewer = {"values": values[:: -(-2 * len(values) // _MOST_LABELS)]} if len(values) > _MOST_LABELS / 2 else {}
    return {
        **axis,
        **fewer,
        "tickCount": 3,
        "labelAngle": 0,
        "labelOverlap": "greedy",
        "labelLimit": 60,
        "titleLimit": room + 30,
    }
