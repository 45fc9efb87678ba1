"""The group effects of a mixed model."""

import numpy as np
import pandas as pd

from ..data.encoding import INTERCEPT
from ..model import Model
from ..support.errors import CountcheckError
from ..support.wording import number
from . import theme
from .theme import Spec, field, layer

_MOST_NAMED = 40
_MOST_DRAWN = 400


def group_effects_spec(model: Model) -> Spec:
    effects = model.group_effects
    if effects.empty:
        raise CountcheckError("This model has no group terms. Add one such as (1 | site) to the formula.")
    blocks = [(str(group), str(term), rows) for (group, term), rows in effects.groupby(["group", "term"], sort=False)]
    deviations = model.group_variances["sd"]
    width = 440 if len(blocks) == 1 else 260
    panels = [_panel(*block, sd, width) for block, sd in zip(blocks, deviations)]
    reading = "each dot is one group's departure from the average; look for a group far from the rest, or a gap."
    remarks = ["Lines: 95% pointwise intervals, given the estimates. Orange: the interval leaves out zero."]
    if max(len(rows) for _, _, rows in blocks) > _MOST_DRAWN:
        remarks.append(f"Of many groups, {_MOST_DRAWN} are drawn: the extremes, and an even sample between them.")
    return theme.finish(theme.grid(panels, 2), "Group effects", reading, *remarks)


def _panel(group: str, term: str, rows: pd.DataFrame, sd: float, width: int) -> Spec:
    rows, count = rows.sort_values("estimate", kind="stable"), len(rows)
    places = np.arange(count)
    if count > _MOST_DRAWN:
        places = np.unique([*places[:20], *np.linspace(0, count - 1, _MOST_DRAWN - 40).astype(int), *places[-20:]])
        rows = rows.iloc[places]
    estimates, margins = rows["estimate"].to_numpy(), 1.96 * rows["std_error"].to_numpy()
    labels = rows["level"].tolist()
    data = theme.table(place=places, value=estimates, low=estimates - margins, high=estimates + margins, name=labels)
    scale = {"domain": [-0.7, count - 0.3], "nice": False, "zero": False}
    listed = count <= _MOST_NAMED
    y = field("place", scale=scale, axis=theme.named_axis(labels, labelOverlap=False))
    if not listed:
        y = field("place", f"Rank among {count:,} groups", scale=scale, axis={"tickCount": 5, "grid": False})
    x = field(
        "low",
        "Effect on the linear predictor" if term == INTERCEPT else f"Change in the slope of {term}",
        axis={"tickCount": 6},
    )
    colour = {"condition": {"test": "datum.low > 0 || datum.high < 0", "value": theme.ORANGE}, "value": theme.BLUE}
    tooltip = [{"field": "name", "type": "nominal", "title": "Group"}, field("value", "Effect", format=".3~g")]
    layers = [
        theme.reference("x", 0),
        layer("rule", {"x": x, "x2": {"field": "high"}, "y": y, "color": colour}, data, opacity=0.7 if listed else 0.3),
        layer(
            "circle",
            {"x": {**x, "field": "value"}, "y": y, "color": colour, "tooltip": tooltip},
            data,
            size=40 if listed else 12,
            opacity=1,
        ),
    ]
    title = f"{group}{'' if term == INTERCEPT else f', slope of {term}'}: SD {number(sd, 2)}"
    return theme.panel(layers, width, max(14 * count, 90) if listed else 300, title)
