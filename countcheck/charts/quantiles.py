"""QQ and worm plots."""

from typing import Any

import numpy as np

from ..diagnostics.residuals.envelopes import Envelope, envelope
from ..diagnostics.variables import variable
from ..model import Model
from ..support.arrays import Array
from ..support.errors import whole_number
from ..support.progress import Progress
from ..support.wording import counted
from . import theme
from .theme import Spec, field, layer


def _layers(points: Envelope, rows: Array, y: Spec, detrended: bool) -> list[Spec]:
    quantiles = points.theoretical[rows]
    shift = quantiles * detrended
    x = field("q", "Normal quantile", axis={"tickCount": 6})
    data = theme.table(q=quantiles, y=points.observed[rows] - shift)
    layers = [layer("circle", {"x": x, "y": y}, data, color=theme.BLUE, size=16, opacity=0.9)]
    if points.lower is not None and points.upper is not None:
        limits = theme.table(q=quantiles, y=points.lower[rows] - shift, top=points.upper[rows] - shift)
        layers.insert(0, layer("area", {"x": x, "y": y, "y2": {"field": "top"}}, limits, color=theme.BAND, opacity=0.7))
    return layers


def qq_spec(
    model: Model,
    kind: str = "quantile",
    n_boot: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Spec:
    points = envelope(model, kind, np.zeros(len(model.index), dtype=int), 200, n_boot, seed, progress, n_jobs)
    layers = _layers(points, points.group == 0, field("y", f"{kind.capitalize()} residual"), False)
    if kind in ("quantile", "standardized"):
        layers.append(theme.diagonal(round(points.theoretical[0], 3), round(points.theoretical[-1], 3)))
    reading = "most points should lie in the envelope; ends that bend outwards mean heavier tails than modelled."
    return theme.finish(theme.panel(layers, 420, 300), f"QQ plot of the {kind} residuals", reading, points.label)


def worm_spec(
    model: Model,
    x: Any = None,
    panels: int = 4,
    n_boot: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Spec:
    subject = variable(model, x)
    groups = subject.groups(whole_number("panels", panels, 1, 12))
    points = envelope(model, "quantile", groups.codes, 80, n_boot, seed, progress, n_jobs)
    drawn = [each - points.theoretical for each in points[2:5] if each is not None]
    reach = float(f"{1.05 * np.abs(drawn).max():.3g}")
    y = field("y", "Residual − quantile", scale={"domain": [-reach, reach]}, axis={"tickCount": 5})
    sizes = np.bincount(groups.codes, model.weights)
    views = [
        theme.panel(
            [*_layers(points, points.group == j, y, True), theme.reference("y", 0)],
            200 if groups.count > 4 or groups.count == 3 else 290,
            150,
            f"{label} ({counted(sizes[j], 'row')})",
        )
        for j, label in enumerate(groups.labels)
    ]
    reading = "a flat worm is good. A shift means the wrong mean, a slope the wrong variance, a U the wrong skew."
    return theme.finish(theme.grid(views), f"Worm plots by {subject.name}", reading, points.label)
