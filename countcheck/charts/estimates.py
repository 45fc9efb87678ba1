"""Charts of fitted smooths and of test results."""

from typing import Any

import numpy as np
import pandas as pd

from ..diagnostics.residuals.normality import Normality
from ..model import Model
from ..models.abilities import Estimates
from ..models.coefficients import FittedSmooth, fitted_smooths
from ..models.surfaces import Surface
from ..support.errors import CountcheckError
from ..support.wording import p_value
from . import theme
from .theme import Spec, field, layer

_SURFACE_CELLS = 36


def smooths_spec(model: Model) -> Spec:
    curves = fitted_smooths(model.estimate) if model.can(Estimates) else []
    if not curves:
        raise CountcheckError("This model has no smooth terms. Add one such as s(x) to the formula.")
    panels = []
    for curve in curves:
        title = f"{curve.smooth.label}: {curve.edf:.1f} df"
        if isinstance(curve.smooth.basis, Surface):
            panels.append(theme.panel(_surface_layers(curve, curve.smooth.basis), 300, 260, title))
            continue
        at = np.linspace(*curve.smooth.span, 100)
        line, error = curve.curve(at)
        data = theme.table(x=theme.numbers(at, 10), y=line, low=line - 1.96 * error, high=line + 1.96 * error)
        x = field("x", curve.smooth.variable, scale={"zero": False, "nice": False}, axis={"tickCount": 6})
        y = field("y", _smooth_axis(curve), axis={"tickCount": 5})
        layers = [
            layer(
                "area",
                {"x": x, "y": {**y, "field": "low"}, "y2": {"field": "high"}},
                data,
                color=theme.BAND,
                opacity=0.7,
            ),
            layer("line", {"x": x, "y": y}, data, color=theme.BLUE, strokeWidth=2.2),
            theme.reference("y", 0),
        ]
        panels.append(theme.panel(layers, 300 if len(curves) > 1 else theme.WIDTH, 180, title))
    reading = "each curve is centred on zero; 1 df is a straight line."
    surfaces = [isinstance(curve.smooth.basis, Surface) for curve in curves]
    remarks = ["" if all(surfaces) else "Grey: 95% pointwise band."]
    if any(surfaces):
        reading = "each smooth is centred on zero; a surface is orange above it, and blue below."
        remarks.append("A surface is drawn only near the data.")
    spec = theme.grid(panels, 2) | ({"resolve": {"scale": {"color": "independent"}}} if len(panels) > 1 else {})
    return theme.finish(spec, "Fitted smooths", reading, *remarks)


def _smooth_axis(curve: FittedSmooth) -> str:
    slope_of = curve.smooth.slope_of
    return f"Effect on the {curve.part} predictor" if slope_of is None else f"Change in the slope of {slope_of}"


def _surface_layers(curve: FittedSmooth, surface: Surface) -> list[Spec]:
    edges = np.linspace(*curve.smooth.span, _SURFACE_CELLS + 1)
    cells = np.indices((_SURFACE_CELLS, _SURFACE_CELLS)).reshape(2, -1).T
    low, high = (np.take_along_axis(edges, cells + side, axis=0) for side in (0, 1))
    near = surface.gap((low + high) / 2) < 0.1
    low, high = low[near], high[near]
    values, _ = curve.curve((low + high) / 2)
    corners = {"x": low[:, 0], "x2": high[:, 0], "y": low[:, 1], "y2": high[:, 1]}
    data = theme.table(**{name: theme.numbers(each, 8) for name, each in corners.items()}, value=values)
    reach = float(f"{max(np.abs(values).max(), 1e-9):.3g}")
    axis = {"scale": {"zero": False, "nice": False}, "axis": {"tickCount": 5, "grid": False}}
    colours = {"domain": [-reach, 0, reach], "range": [theme.BLUE, theme.GRID, theme.ORANGE], "interpolate": "rgb"}
    encoding = {
        **{name: field(name, title, **axis) for name, title in zip("xy", curve.smooth.variables)},
        **{name: {"field": name} for name in ("x2", "y2")},
        "color": field("value", "Effect", scale=colours),
    }
    return [layer("rect", encoding, data)]


def components_spec(test: pd.DataFrame) -> Spec:
    names, ranges = [name for name in test.index if name != "S"], test.attrs["ranges"]
    if not names:
        raise CountcheckError("The smooth test has no components for this model. Use check() instead.")
    low, high = np.array([ranges.get(name, (-1.96, 1.96)) for name in names]).T
    values = test.loc[names, "value"].to_numpy()
    data = theme.table(place=np.arange(len(names)), value=values, low=low, high=high)
    meanings = {"V1": "V1 mean", "V2": "V2 variance", "V3": "V3 skewness", "V4": "V4 tails"}
    scale = {"domain": [len(names) - 0.5, -0.5], "nice": False, "zero": False}
    y = field("place", scale=scale, axis=theme.named_axis([meanings.get(name, name) for name in names]))
    x = field("low", "Component")
    if np.abs(values).max() > 10:
        decades = [10.0**k for k in range(int(np.log10(np.abs(values).max())) + 1)]
        ticks = sorted([0.0, *decades, *(-each for each in decades)])
        x = field(
            "low",
            "Component (compressed scale)",
            scale={"type": "symlog"},
            axis={"values": ticks, "format": "~s", "labelOverlap": True},
        )
    colour = {
        "condition": {"test": "datum.value < datum.low || datum.value > datum.high", "value": theme.ORANGE},
        "value": theme.BLUE,
    }
    layers = [
        layer("rule", {"x": x, "x2": {"field": "high"}, "y": y}, data, color=theme.BAND, strokeWidth=14),
        layer("circle", {"x": {**x, "field": "value"}, "y": y, "color": colour}, data, size=90, opacity=1),
        theme.reference("x", 0),
    ]
    source = "bootstrap" if ranges else "asymptotic"
    reading = "a dot outside its bar points to the moment that the model gets wrong."
    return theme.finish(
        theme.panel(layers, 440, 34 * len(names) + 10),
        "Smooth-test components",
        reading,
        f"Grey: 95% pointwise {source} range.",
    )


def _p_histogram(p_values: Any, title: str) -> list[Spec]:
    counts, edges = np.histogram(p_values[np.isfinite(p_values)], bins=20, range=(0, 1))
    data = theme.table(left=edges[:-1] + 0.002, right=edges[1:] - 0.002, n=counts.tolist())
    x = field("left", "p-value", scale={"domain": [0, 1]}, axis={"tickCount": 5})
    encoding = {
        "x": x,
        "x2": {"field": "right"},
        "y": field("n", title, axis={"tickCount": 5, "tickMinStep": 1}),
        "y2": {"datum": 0},
    }
    return [layer("rect", encoding, data, color=theme.BLUE, opacity=0.8), theme.reference("y", float(counts.mean()))]


def normality_spec(result: Normality) -> Spec:
    remark = f"Mean p {p_value(result.mean_p)}; {result.share_above:.0%} above 0.05. Dashed: an even spread."
    spec = theme.panel(_p_histogram(result.p_values, "Replicates"), height=200)
    return theme.finish(
        spec, "Shapiro-Wilk p-values of replicated residuals", "a pile at the far left means misfit.", remark
    )


def screen_spec(table: pd.DataFrame) -> Spec:
    panels = [
        theme.panel(
            _p_histogram(rows["p_value"].to_numpy(dtype=float), "Responses"),
            300,
            170,
            f"{family}: preferred for {rows['preferred'].sum():,}, rejected for {(rows['q_value'] <= 0.05).sum():,}",
        )
        for family, rows in table.groupby("family", sort=False)
    ]
    reading = "a family that suits the responses gives a flat histogram; a pile at the left means misfit."
    return theme.finish(
        theme.grid(panels, 2), "Smooth-test p-values across the responses", reading, "Rejected means q ≤ 0.05."
    )
