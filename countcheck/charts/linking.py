"""The linked view. It ships sums for each column and group, so Vega-Lite redraws it without a kernel."""

import json
from typing import Any

import numpy as np

from ..diagnostics.residuals import heat_map
from ..diagnostics.residuals.functional import observed
from ..diagnostics.variables import variable
from ..model import Model
from . import theme
from .deviant_groups import PICKED, telling_groups
from .heatmap import ResidualView, sums
from .theme import Spec, field, layer

MOST_GROUPS = 8
_LEFT, _RIGHT = 400, 250
# In standard deviations: the whole curve stays within so many about 95% of the time.
_BAND_WIDTH = 2.9
_BRUSH, _GROUP = {"filter": {"param": "brush"}}, {"filter": {"param": "picked"}}


def default_grouping(model: Model, x: Any) -> str | None:
    """A factor of the model other than `x`, or else another covariate; None for the fitted values."""
    others = [name for name in model.covariates if name != x]
    factors = [name for name in others if len(variable(model, name).distinct) <= MOST_GROUPS]
    return next(iter(factors + others), None)


def linked_view(
    model: Model,
    x: Any,
    by: str | None,
    scale: str = "normal",
    kind: str = "functional",
    seed: int = 0,
    fewest: int = 1,
) -> ResidualView:
    grouping = variable(model, by)
    groups = telling_groups(model, grouping, MOST_GROUPS)
    return ResidualView(model, variable(model, x), groups, scale, kind, seed, fewest, grouping.name)


def linked_spec(view: ResidualView) -> Spec:
    handle = layer("point", {"x": view.x_field("xm")}, opacity=0)
    brush = {"stroke": theme.INK, "strokeWidth": 1.5, "fill": theme.INK, "fillOpacity": 0.08}
    handle["params"] = [{"name": "brush", "select": {"type": "interval", "encodings": ["x"], "mark": brush}}]
    panels = [
        theme.panel([*view.layers([_GROUP]), handle], _LEFT, 230, f"Residuals against {view.x.name}"),
        theme.panel(_curve_layers(view, "curve"), _RIGHT, 230, "Fn-Fn curve of the selection"),
        theme.panel(_group_layers(view), _LEFT, 150, f"Mean residual by {view.grouping}"),
        theme.panel(_curve_layers(view, "gap"), _RIGHT, 150, "Its gap from the diagonal"),
    ]
    spec = {
        "data": {"values": view.cells},
        "concat": panels,
        "columns": 2,
        "resolve": {"scale": {"color": "independent", "opacity": "independent"}},
    }
    curve = (
        "The blue curve should stay within the band, where chance keeps about 95% of such selections; the "
        "grey and orange lines are for all rows. "
        "Group bars are 95% pointwise intervals."
    )
    finished = theme.finish(
        spec,
        "Linked residual plots",
        view.reading,
        curve,
        PICKED if view.groups and view.groups.picked else "",
        *view.remarks,
    )
    finished["usermeta"]["hint"] = "Drag across the residuals, or click a group, to select rows."
    return finished


def _reach(view: ResidualView) -> float:
    """The gap's axis holds still, with room for each group's curve and for the band of an eighth of the rows."""
    edges, model = heat_map.CELL_EDGES[view.scale], view.model
    sizes = np.bincount(view.group_codes, model.weights)
    sums = observed(model).sums(edges, model.weights, view.group_codes, len(sizes))[0]
    gaps = np.abs(sums / sizes[:, None] - edges)[sizes >= 10]
    return round(
        float(np.clip(1.2 * max(gaps.max(initial=0), 0.29 * _BAND_WIDTH / np.sqrt(sizes.sum() / 8)), 0.03, 0.7)), 3
    )


def _curve_layers(view: ResidualView, shown: str) -> list[Spec]:
    points = theme.numbers(heat_map.CELL_EDGES[view.scale], 6)
    transform = [
        {"calculate": f"sequence(0, {len(points)})", "as": "k"},
        {"flatten": ["k", "c"]},
        {"calculate": "datum.c * datum.n / 10000", "as": "total"},
        {"aggregate": sums("total", "n"), "groupby": ["k"]},
        {"calculate": f"{json.dumps(points)}[datum.k]", "as": "t"},
        {"calculate": "datum.total / datum.n", "as": "curve"},
        {"calculate": "datum.curve - datum.t", "as": "gap"},
    ]
    reach, margins = _reach(view), theme.numbers(_BAND_WIDTH * heat_map.curve_deviations(view.model, view.scale), 3)
    unit = {"scale": {"domain": [0, 1]}, "axis": {"tickCount": 5}}
    y = (
        field("curve", theme.CURVE_AXIS, **unit)
        if shown == "curve"
        else field(
            "gap",
            theme.GAP_AXIS,
            axis={"tickCount": 5, "minExtent": 40},
            scale={"domain": [-reach, reach], "nice": False},
        )
    )
    encoding = {"x": field("t", theme.QUANTILE_AXIS, **unit), "y": y}
    everyone = layer("line", encoding, {"transform": transform}, color=theme.BAND, strokeWidth=2, clip=True)
    chosen = layer(
        "line", encoding, {"transform": [_BRUSH, _GROUP, *transform]}, color=theme.BLUE, strokeWidth=2.2, clip=True
    )
    chosen["name"] = f"selected_{shown}"
    if shown == "gap":
        limits = [
            {"calculate": f"{json.dumps(margins)}[datum.k] / sqrt(datum.n)", "as": "high"},
            {"calculate": "-datum.high", "as": "low"},
        ]
        edges = {**encoding, "y": {**y, "field": "low"}, "y2": {"field": "high"}}
        band = layer(
            "area",
            edges,
            {"transform": [_BRUSH, _GROUP, *transform, *limits]},
            color=theme.BAND,
            opacity=0.35,
            clip=True,
        )
        return [band, everyone, chosen, theme.reference("y", 0)]
    total = sum(cell["n"] for cell in view.cells)
    label = f"format(datum.rows, ',') + ' of {total:,.0f} rows'"
    # Each cell also passes once with no rows, so that an empty selection still has a label.
    counting = [
        {"calculate": "[0, datum.n]", "as": "rows"},
        {"flatten": ["rows"]},
        {"filter": {"or": ["datum.rows == 0", {"and": [_BRUSH["filter"], _GROUP["filter"]]}]}},
    ]
    count = {"transform": [*counting, {"aggregate": sums("rows")}, {"calculate": label, "as": "label"}]}
    place = {"x": {"value": 8}, "y": {"value": 12}, "text": {"field": "label", "type": "nominal"}}
    return [everyone, chosen, theme.diagonal(), layer("text", place, count, align="left", color=theme.INK, fontSize=12)]


def _group_layers(view: ResidualView) -> list[Spec]:
    assert view.groups is not None
    labels = view.groups.labels
    margin = "datum.n > 1 ? 1.96 * sqrt(max(0, datum.zz / datum.n - datum.mean * datum.mean) / (datum.n - 1)) : 0"
    summary = {
        "transform": [
            _BRUSH,
            {"aggregate": sums("z", "zz", "n"), "groupby": ["g"]},
            {"calculate": "datum.z / datum.n", "as": "mean"},
            {"calculate": margin, "as": "margin"},
            {"calculate": "datum.mean - datum.margin", "as": "low"},
            {"calculate": "datum.mean + datum.margin", "as": "high"},
        ]
    }
    scale = {"domain": [-0.5, len(labels) - 0.5], "nice": False, "zero": False}
    crowded = max(map(len, labels)) * len(labels) > 56
    x = field(
        "g",
        view.grouping,
        scale=scale,
        axis=theme.named_axis(labels, labelAngle=-30 * crowded, labelOverlap=False, labelLimit=110),
    )
    places = range(len(labels))
    stripes = layer(
        "rect",
        {
            "x": {**x, "field": "left"},
            "x2": {"field": "right"},
            "fillOpacity": {"condition": {"param": "picked", "empty": False, "value": 0.22}, "value": 0.04},
        },
        theme.table(g=list(places), left=[j - 0.47 for j in places], right=[j + 0.47 for j in places]),
        color=theme.BLUE,
        cursor="pointer",
    )
    stripes["name"] = "group_stripes"
    stripes["params"] = [{"name": "picked", "select": {"type": "point", "fields": ["g"]}}]
    y = field("low", "Mean residual", axis={"tickCount": 5})
    tooltip = [field("n", "Rows", format=","), field("mean", "Mean residual", format=".3f")]
    return [
        stripes,
        layer("rule", {"x": x, "y": y, "y2": {"field": "high"}}, summary, color=theme.BLUE, strokeWidth=2),
        layer(
            "circle",
            {"x": x, "y": {**y, "field": "mean"}, "tooltip": tooltip},
            summary,
            color=theme.BLUE,
            size=70,
            opacity=1,
        ),
        theme.reference("y", 0),
    ]
