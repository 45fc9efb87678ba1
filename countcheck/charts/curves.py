"""Fn-Fn curves with their bands: overall, and in subgroups."""

from typing import Any

import numpy as np

from ..data.frames import row_mask
from ..diagnostics.residuals.envelopes import why_no_band
from ..diagnostics.residuals.fnfn import GRID, Band, gap_band
from ..diagnostics.residuals.functional import observed
from ..diagnostics.variables import variable
from ..model import Model
from ..support.arrays import Array
from ..support.errors import CountcheckError, one_of
from ..support.wording import counted
from . import theme
from .deviant_groups import PICKED, telling_groups
from .theme import Spec, field, layer

_MOST_PANELS = 12
_T = np.concatenate([[0], GRID, [1]])


def gaps_and_band(model: Model, codes: Array | None, band: bool, **refits: Any) -> tuple[Array, Band | None, str]:
    count = 1 if codes is None else int(codes.max()) + 1
    sizes = model.weights.sum() if codes is None else np.maximum(np.bincount(codes, model.weights), 1)[:, None]
    gaps = observed(model).sums(GRID, model.weights, codes, count)[0] / sizes - GRID
    if not band or why_no_band(model):
        return gaps, None, why_no_band(model) if band else ""
    limits = gap_band(model, codes, **refits)
    return gaps, limits, f"Grey: {limits.label}."


def curve_layers(gap: Array, band: Band | None, j: int, difference: bool, reach: float | None = None) -> list[Spec]:
    def drawn(values: Array) -> Array:
        return np.pad(values, 1) if difference else np.clip(np.pad(values, 1) + _T, 0, 1)

    x = field("t", theme.QUANTILE_AXIS, scale={"domain": [0, 1]}, axis={"tickCount": 5})
    y = field("y", theme.CURVE_AXIS, scale={"domain": [0, 1]}, axis={"tickCount": 5})
    if difference:
        y = field(
            "y", theme.GAP_AXIS, axis={"tickCount": 5}, **({"scale": {"domain": [-reach, reach]}} if reach else {})
        )
    layers = [layer("line", {"x": x, "y": y}, theme.table(t=_T, y=drawn(gap)), color=theme.BLUE, strokeWidth=2.2)]
    if band is not None:
        limits = theme.table(t=_T, y=drawn(band.lower[j]), top=drawn(band.upper[j]))
        layers.insert(0, layer("area", {"x": x, "y": y, "y2": {"field": "top"}}, limits, color=theme.BAND, opacity=0.7))
    return [*layers, theme.reference("y", 0) if difference else theme.diagonal()]


def reach_of(gaps: Array, band: Band | None) -> float:
    extremes = [gaps] if band is None else [gaps, band.lower, band.upper]
    return float(f"{1.1 * max(np.abs(extremes).max(), 1e-3):.3g}")


def fnfn_spec(model: Model, view: str = "both", where: Any = None, band: bool = True, **refits: Any) -> Spec:
    one_of("view", view, ("both", "curve", "difference"))
    codes = None if where is None else (~row_mask(where, model.frame.index, model.positions)).astype(np.intp)
    if codes is not None and codes.all():
        raise CountcheckError("The mask selects none of the rows used. Widen it.")
    gaps, limits, remark = gaps_and_band(model, codes, band, **refits)
    panels = {
        "curve": theme.panel(curve_layers(gaps[0], limits, 0, False), 260),
        "difference": theme.panel(curve_layers(gaps[0], limits, 0, True), 360 if view == "both" else theme.WIDTH),
    }
    spec = theme.grid(list(panels.values()) if view == "both" else [panels[view]], 2)
    title = "Fn-Fn curve" + ("" if codes is None else f" of {counted(model.weights[codes == 0].sum(), 'row')}")
    reading = "a good model stays by the dashed line; above and then below it means more spread than modelled."
    return theme.finish(spec, title, reading, remark)


def subgroups_spec(model: Model, by: str, band: bool = True, **refits: Any) -> Spec:
    grouping = variable(model, by)
    groups = telling_groups(model, grouping, _MOST_PANELS if grouping.levels is not None else 9)
    gaps, limits, remark = gaps_and_band(model, groups.codes, band, **refits)
    sizes, reach = np.bincount(groups.codes, model.weights), reach_of(gaps, limits)
    panels = [
        theme.panel(curve_layers(gaps[j], limits, j, True, reach), 200, 140, f"{label} ({counted(sizes[j], 'row')})")
        for j, label in enumerate(groups.labels)
    ]
    reading = "a curve above zero means that the group's values are lower than fitted; below zero, higher."
    return theme.finish(
        theme.grid(panels),
        f"Fn-Fn curves by {grouping.name}",
        reading,
        remark and f"{remark} Each band is for one panel." if limits else remark,
        PICKED if groups.picked else "",
    )
