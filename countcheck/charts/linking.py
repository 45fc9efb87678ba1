"""The linked view. It ships sums for each column and group, so Vega-Lite redraws it without a kernel."""

import json
from typing import Any

from ..diagnostics.residuals import heat_map
from ..diagnostics.variables import variable
from ..models.model import Model
from . import theme
from .heatmap import ResidualView, sums
from .theme import Spec, field, layer

MOST_GROUPS = 8
_LEFT, _RIGHT = 400, 250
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
    few = grouping.levels is not None or len(grouping.distinct) <= MOST_GROUPS
    groups = grouping.groups(MOST_GROUPS if few else 4)
    return ResidualView(model, variable(model, x), groups, scale, kind, seed, fewest, grouping.name)


def linked_spec(view: ResidualView) -> Spec:
    handle = layer("point", {"x": view.x_field("xm")}, opacity=0)
    brush = {"stroke": theme.INK, "strokeWidth": 1.5, "fill": theme.INK, "fillOpacity": 0.08}
    handle["params"] = [{"name": "brush", "select": {"type": "interval", "encodings": ["x"], "mark": brush}}]
    panels = [
        theme.panel([*view.layers([_GROUP]), handle], _LEFT, 230, f"Residuals against {view.x.name}: drag to select"),
        theme.panel(_curve_layers(view, "curve"), _RIGHT, 230, "Fn-Fn curve of the selection"),
        theme.panel(_group_layers(view), _LEFT, 150, f"Mean residual by {view.grouping}: click to select"),
        theme.panel(_curve_layers(view, "gap"), _RIGHT, 150, "The same curve, minus t"),
    ]
    spec = {
        "data": {"values": view.cells},
        "concat": panels,
        "columns": 2,
        "resolve": {"scale": {"color": "independent", "opacity": "independent"}},
    }
    curve = (
        "The blue curve should follow the dashed line; grey and orange are for all rows. "
        "Group bars are 95% pointwise intervals."
    )
    return theme.finish(spec, "Linked residual plots", view.reading, curve, *view.remarks)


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
    unit = {"scale": {"domain": [0, 1]}, "axis": {"tickCount": 5}}
    y = (
        field("curve", "Mean of Res(t)", **unit)
        if shown == "curve"
        else field("gap", "Curve − t", axis={"tickCount": 5, "minExtent": 40})
    )
    encoding = {"x": field("t", "t", **unit), "y": y}
    everyone = layer("line", encoding, {"transform": transform}, color=theme.BAND, strokeWidth=2)
    chosen = layer("line", encoding, {"transform": [_BRUSH, _GROUP, *transform]}, color=theme.BLUE, strokeWidth=2.2)
    chosen["name"] = f"selected_{shown}"
    if shown == "gap":
        # Without a least range, pure noise would fill the panel.
        least = layer(
            "point", {"y": {"field": "gap", "type": "quantitative"}}, theme.table(gap=[-0.02, 0.02]), opacity=0
        )
        return [everyone, chosen, theme.reference("y", 0), least]
    total = sum(cell["n"] for cell in view.cells)
    label = f"format(datum.n || 0, ',') + ' of {total:,.0f} rows'"
    count = {"transform": [_BRUSH, _GROUP, {"aggregate": sums("n")}, {"calculate": label, "as": "label"}]}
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
