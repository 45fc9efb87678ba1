"""Two models side by side, on the same axes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..diagnostics.variables import variable
from ..model import Model
from . import theme
from .curves import curve_layers, gaps_and_band, reach_of
from .heatmap import ResidualView
from .theme import Spec


def pair_spec(models: list[Model], titles: list[str], x: Any) -> Spec:
    subjects = [variable(model, x) for model in models]
    log = all(subject.log for subject in subjects)
    views = [ResidualView(model, replace(subject, log=log), to_scale=True) for model, subject in zip(models, subjects)]
    domain = min(view.columns.left[0] for view in views), max(view.columns.right[-1] for view in views)
    gaps = [gaps_and_band(model, None, False)[0][0] for model in models]
    reach = reach_of(np.array(gaps), None)
    heat_maps = [
        {"data": {"values": view.cells}, **theme.panel(replace(view, domain=domain).layers([]), 320, 200, title)}
        for view, title in zip(views, titles)
    ]
    curves = [
        theme.panel(curve_layers(gap, None, 0, True, reach), 320, 130, f"{title}: gap from the diagonal")
        for gap, title in zip(gaps, titles)
    ]
    reading = "both columns have the same axes; the better model has the flatter orange and blue lines."
    return theme.finish({"concat": [*heat_maps, *curves], "columns": 2}, "Two steps side by side", reading)
