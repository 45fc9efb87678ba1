"""Residuals against a column: the functional-residual heat map, and point residuals."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..diagnostics.residuals import heat_map
from ..diagnostics.residuals.functional import observed
from ..diagnostics.residuals.points import KINDS, residuals
from ..diagnostics.variables import Groups, Variable, variable
from ..model import Model
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import one_of
from ..support.randomness import generator
from ..support.wording import counted
from . import theme
from .theme import Spec, field, layer
from .time_axis import time_axis

_MOST_POINTS = 1_500
_EXTREMES_KEPT = 100
_DRAWN_EDGES = {
    "normal": np.concatenate([[-4.5], heat_map.NORMAL_EDGES, [4.5]]),
    "uniform": heat_map.CELL_EDGES["uniform"],
}


@dataclass(frozen=True, eq=False)
class ResidualView:
    """What one residual plot shows. Cells of fewer than `fewest` rows are left out, for privacy."""

    model: Model
    x: Variable
    groups: Groups | None = None
    scale: str = "normal"
    kind: str = "functional"
    seed: int = 0
    fewest: int = 1
    grouping: str = ""
    domain: tuple[float, float] | None = None
    to_scale: bool = False  # so that two plots can share an axis

    def __post_init__(self) -> None:
        one_of("scale", self.scale, heat_map.CELL_EDGES)
        one_of("residual kind", self.kind, ("functional", *KINDS))

    @cached_property
    def columns(self) -> heat_map.Columns:
        return heat_map.columns_of(self.x, self.to_scale)

    @cached_property
    def group_codes(self) -> Array:
        return np.zeros(len(self.x.values), dtype=int) if self.groups is None else self.groups.codes

    @cached_property
    def values(self) -> Array:
        if self.kind == "functional":
            return heat_map.expected_residuals(self.model, self.scale)
        return residuals(self.model, self.kind, self.seed).to_numpy()

    @cached_property
    def _cell_of_row(self) -> tuple[Array, Array, Array]:
        """The (column, group) pairs that occur, each row's pair, and each pair's size."""
        pairs, cells = np.unique(self.columns.codes * 1000 + self.group_codes, return_inverse=True)
        return pairs, cells, np.bincount(cells, self.model.weights)

    @cached_property
    def cells(self) -> list[Spec]:
        """For each column and group: its size, sums of Res(t), and sums of the expected residuals."""
        (pairs, cells, sizes), weights = self._cell_of_row, self.model.weights
        sums = observed(self.model).sums(heat_map.CELL_EDGES[self.scale], weights, cells, len(pairs))[0]
        expected = heat_map.expected_residuals(self.model, "normal")
        totals = [theme.numbers(np.bincount(cells, weights * expected**power), 6) for power in (1, 2)]
        places = [
            [*theme.numbers(each, 14), None] for each in (self.columns.left, self.columns.middle, self.columns.right)
        ]
        return [
            {
                **{name: each[pair // 1000] for name, each in zip(("x0", "xm", "x1"), places)},
                **{"g": int(pair % 1000), "n": float(sizes[j]), "z": totals[0][j], "zz": totals[1][j]},
                # Shares in ten-thousandths keep the size the same for any number of rows.
                "c": np.rint(10_000 * sums[j] / sizes[j]).astype(int).tolist(),
            }
            for j, pair in enumerate(pairs)
            if sizes[j] >= self.fewest
        ]

    def rows_in(self, span: Any, groups: Any) -> Array:
        """Which rows a brush over `span` and a click on `groups` select: whole columns, as in the chart."""
        chosen = np.ones(len(self.x.values), dtype=bool)
        if span:
            middle = np.append(np.array(theme.numbers(self.columns.middle, 14), dtype=float), np.nan)
            chosen &= ((middle >= min(span)) & (middle <= max(span)))[self.columns.codes]
        return chosen & np.isin(self.group_codes, groups) if groups else chosen

    def x_field(self, name: str) -> Spec:
        columns = self.columns
        scale = {
            "domain": theme.numbers(self.domain or (columns.left[0], columns.right[-1]), 14),
            "nice": False,
            "zero": False,
        }
        axis: Spec = {"grid": False, "tickCount": 6, "labelOverlap": True}
        if columns.labels is not None:
            crowded = sum(map(len, columns.labels)) > 45
            axis = theme.named_axis(columns.labels, labelAngle=-40 * crowded, labelOverlap=False, labelLimit=100)
        elif self.x.is_time:
            axis |= time_axis(*(self.domain or (columns.left[0], columns.right[-1])))
        elif columns.log:
            scale = {"domain": scale["domain"], "nice": False, "type": "log"}
            axis["format"] = ",~g"
        elif (self.x.distinct == np.rint(self.x.distinct)).all():
            axis |= {"tickMinStep": 1, "format": "d" if np.abs(self.x.distinct).max() < 1e4 else "~s"}
            if len(self.x.distinct) <= 10:
                axis["values"] = self.x.distinct.tolist()
        return field(name, self.x.name + (" (log scale)" if columns.log else ""), scale=scale, axis=axis)

    def layers(self, filters: list[Spec]) -> list[Spec]:
        """The plot, from data that holds `cells`."""
        marks = self._heat(filters) if self.kind == "functional" else self._points(filters)
        centre = 0.5 if self.kind == "functional" and self.scale == "uniform" else 0.0
        return [marks, theme.reference("y", centre), *self._trend()]

    def _heat(self, filters: list[Spec]) -> Spec:
        edges, normal = _DRAWN_EDGES[self.scale].round(3).tolist(), self.scale == "normal"
        transform = [
            *filters,
            {"filter": "isValid(datum.xm)"},
            {"calculate": "slice(datum.c, 1)", "as": "d"},
            {"calculate": f"sequence(0, {len(edges) - 1})", "as": "k"},
            {"flatten": ["k", "c", "d"]},
            {"filter": "isValid(datum.k)"},
            {"calculate": "(datum.d - datum.c) * datum.n / 10000", "as": "mass"},
            {"aggregate": sums("mass", "n"), "groupby": ["x0", "x1", "k"]},
            {"filter": "datum.mass > 0"},
            {"calculate": "datum.mass / datum.n", "as": "share"},
            {"calculate": f"{json.dumps(edges)}[datum.k]", "as": "y0"},
            {"calculate": f"{json.dumps(edges)}[datum.k + 1]", "as": "y1"},
        ]
        axis: Spec = {"grid": False}
        if normal:
            label = "datum.value > 4 ? '> 4' : datum.value < -4 ? '< −4' : format(datum.value, 'd')"
            axis |= {"values": [-4.25, -3, -2, -1, 0, 1, 2, 3, 4.25], "labelExpr": label}
        colours = {
            "range": theme.HEAT,
            "domain": [0, 0.12 if normal else 0.075],
            "clamp": True,
            "type": "pow",
            "exponent": 0.7,
        }
        legend = {"format": ".0%", "gradientThickness": 8, "gradientLength": 110, "tickCount": 3, "offset": 8}
        encoding = {
            "x": self.x_field("x0"),
            "x2": {"field": "x1"},
            "y": field(
                "y0",
                f"Residual ({self.scale} scale)",
                scale={"domain": [edges[0], edges[-1]], "nice": False},
                axis=axis,
            ),
            "y2": {"field": "y1"},
            "color": {**field("share", scale=colours, legend=legend), "title": ["Share of", "column"]},
            "opacity": field("n", scale={"domain": [0, 15], "range": [0.25, 1], "clamp": True}, legend=None),
            "tooltip": [field("n", "Rows in column", format=","), field("share", "Share in cell", format=".1%")],
        }
        return layer("rect", encoding, {"transform": transform}, clip=True)

    @cached_property
    def _shown_points(self) -> Array:
        rows = np.flatnonzero(self.columns.codes < len(self.columns.middle))
        if len(rows) <= _MOST_POINTS:
            return rows
        extremes = np.argsort(-np.abs(self.values[rows]), kind="stable")[:_EXTREMES_KEPT]
        return rows[np.union1d(extremes, generator(self.seed, "shown").choice(len(rows), _MOST_POINTS, replace=False))]

    def _points(self, filters: list[Spec]) -> Spec:
        rows, columns = self._shown_points, self.columns
        x = self.x.values[rows]
        if columns.discrete:
            codes, spread = columns.codes[rows], generator(self.seed, "jitter").uniform(0.2, 0.8, len(rows))
            x = columns.left[codes] + spread * (columns.right - columns.left)[codes]
        data = theme.table(x=theme.numbers(x, 10), r=self.values[rows], g=self.group_codes[rows].tolist())
        data["transform"] += filters
        encoding = {"x": self.x_field("x"), "y": field("r", f"{self.kind.capitalize()} residual")}
        return layer("circle", encoding, data, color=theme.BLUE, size=18, opacity=0.45)

    def _trend(self) -> list[Spec]:
        x, y = heat_map.trend(self.x, self.columns, self.values)
        if self.fewest > 1:
            sizes = np.bincount(self.columns.codes, self.model.weights)
            common = sizes[np.searchsorted(self.columns.right, x).clip(max=len(self.columns.right) - 1)] >= self.fewest
            x, y = x[common], y[common]
        if self.kind == "functional":
            y = np.clip(y, *((-4.25, 4.25) if self.scale == "normal" else (0, 1)))
        data = theme.table(x=theme.numbers(x, 14), r=y)
        encoding = {"x": self.x_field("x"), "y": {"field": "r", "type": "quantitative"}}
        dots = layer(
            "circle", encoding, data, color=theme.ORANGE, stroke=theme.PAPER, strokeWidth=1, size=55, opacity=1
        )
        if self.columns.labels is not None:
            return [dots]
        halo = layer("line", encoding, data, color=theme.PAPER, strokeWidth=4.5, opacity=0.8)
        line = layer("line", encoding, data, color=theme.ORANGE, strokeWidth=2.2)
        return [halo, line, dots] if self.columns.discrete else [halo, line]

    @property
    def reading(self) -> str:
        line = "orange means" if self.columns.discrete else "orange trend"
        if self.kind == "functional":
            return f"under a good model every column looks alike, with the {line} near the dashed line."
        if self.kind in ("quantile", "standardized", "surrogate"):
            return f"under a good model the points form an even band, with the {line} near zero."
        return f"go by the {line}; stripes and skew are normal for this kind, even under a good model."

    @property
    def remarks(self) -> list[str]:
        missing = self.model.weights[self.columns.codes == len(self.columns.middle)].sum()
        sizes = self._cell_of_row[2]
        hidden = sizes[sizes < self.fewest].sum()
        remarks = [f"Not shown: {counted(missing, 'row')} with no {self.x.name}."] if missing else []
        remarks += (
            [f"Left out for privacy: {counted(hidden, 'row')} in cells of fewer than {self.fewest}."] if hidden else []
        )
        if self.kind == "functional":
            return remarks + (
                ["Faint columns have few rows."]
                if np.bincount(self.columns.codes, self.model.weights).min() < 15
                else []
            )
        sampled = f"Shows a sample of {_MOST_POINTS:,} rows and the {_EXTREMES_KEPT} most extreme; the trend uses all."
        return remarks + ([sampled] if len(self.x.values) > _MOST_POINTS else [])


def sums(*names: str) -> list[Spec]:
    """Vega-Lite aggregates that keep the fields' names."""
    return [{"op": "sum", "field": name, "as": name} for name in names]


def residuals_spec(
    model: Model, x: Any = None, scale: str = "normal", kind: str = "functional", seed: int = 0, fewest: int = 1
) -> Spec:
    view = ResidualView(model, variable(model, x), None, scale, kind, seed, fewest)
    spec = theme.panel(view.layers([]))
    if kind == "functional":
        spec["data"] = {"values": view.cells}
    return theme.finish(spec, f"Residuals against {view.x.name}", view.reading, *view.remarks)
