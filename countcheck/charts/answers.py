"""Charts of what a model says: its effects and ratios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..answers.averaging import MOST_DISTINCT_ROWS
from ..answers.effects import effects_over
from ..data.columns import level_text
from ..diagnostics.variables import from_series, variable
from ..model import Model
from ..models.abilities import Estimates
from ..predictions.ratios import ratio_name
from ..support.errors import CountcheckError
from ..support.wording import listed, short_number
from . import theme
from .forest import forest, stacked
from .theme import Spec, field, layer

_MOST_EFFECT_PANELS = 9
_ROWS_FOR_AN_OVERVIEW = 4_000  # where a sample must serve anyway; its error is within the width of a line
_MOST_RATIOS = 60


def effects_spec(model: Model, x: str | None = None, by: str | None = None, first: Sequence[str] = ()) -> Spec:
    """Without `x`, a panel for each column, starting with those in `first`."""
    model.need(Estimates, "An effect")
    names = (
        sorted((name for name in model.covariates if name != by), key=lambda name: name not in first)[
            :_MOST_EFFECT_PANELS
        ]
        if x is None
        else [x]
    )
    if not names:
        raise CountcheckError("This model has no terms, so it has no effects. Add one to the formula.")
    tables: dict[str, pd.DataFrame] = {}
    most = _ROWS_FOR_AN_OVERVIEW if x is None and len(model.index) > MOST_DISTINCT_ROWS else MOST_DISTINCT_ROWS
    for name in names:
        try:
            tables[name] = effects_over(model, name, by, 0.95, most)
        except CountcheckError:
            if name == names[-1] and not tables:
                raise
    split = by is not None and model.kind.response == "ordinal"
    width = 440 if len(tables) == 1 and not split else 230
    top = max(table[["estimate", "upper"]].replace(np.inf, np.nan).max().max() for table in tables.values())
    panels = [
        _effect_panel(model, name, rows, by, width, top, f"{by} = {label}" if split else None)
        for name, table in tables.items()
        for label, rows in (table.groupby("by", sort=False) if split else [(None, table)])
    ]
    about = next(iter(tables.values())).attrs
    remarks = about["notes"][1:]
    label = model.estimate.reported_errors.label
    remarks.append(f"Bands and bars: 95% pointwise intervals{label and f' ({label})'}.")
    if left := [name for name in model.covariates if x is None and name != by and name not in tables]:
        remarks.append(f"Not shown: {listed(left)}.")
    reading = f"{about['scale'][0].lower()}{about['scale'][1:]}, if every row had that value and kept its others."
    spec = theme.grid(panels) if len(panels) > 1 else panels[0]
    return theme.finish(spec, "Effects" if x is None else f"Effect of {x}", reading, *remarks)


def _effect_panel(
    model: Model, name: str, table: pd.DataFrame, by: str | None, width: int, top: float, title: str | None
) -> Spec:
    column = variable(model, name)
    series = "level" if "level" in table else "by" if "by" in table else None
    kinds, labels = pd.factorize(table[series]) if series else (np.zeros(len(table), dtype=int), [""])
    names = [short_number(each, 4) if isinstance(each, float) else str(each) for each in labels]
    places, values = pd.factorize(table["value"])
    separate = column.levels is not None or len(values) <= 2
    if separate:
        at = places + (kinds - (len(names) - 1) / 2) * min(0.16, 0.6 / len(names))
        texts = [level_text(each) for each in values]
        slanted = (
            {"labelAngle": -40, "labelOverlap": len(texts) > 20}
            if len(texts) * (max(map(len, texts)) + 1) * 6 > width
            else {}
        )
        x = field(
            "x",
            name,
            scale={"domain": [-0.5, len(values) - 0.5], "nice": False, "zero": False},
            axis=theme.named_axis(texts, **slanted),
        )
    else:
        at = from_series(table["value"], np.ones(len(table))).values
        x = field("x", name, scale={"zero": False, "nice": False}, axis={"tickCount": 5})
        x |= {"type": "temporal", "scale": {"type": "utc"}} if column.is_time else {}
    numbers = table[["estimate", "lower", "upper"]].clip(upper=top).to_numpy().T
    data = theme.table(x=theme.numbers(at, 13), y=numbers[0], low=numbers[1], high=numbers[2], kind=kinds.tolist())
    scale = {
        "zero": not model.kind.least_squares,
        **({"domain": [0, float(f"{top:.4g}")], "nice": True} if not model.kind.least_squares else {}),
    }
    y = field(
        "y",
        "Probability" if series == "level" else table.attrs["scale"],
        scale=scale,
        axis={"tickCount": 5, "titleLimit": 200},
    )
    colour: Spec = {"value": theme.BLUE}
    if series:
        legend = {"labelExpr": theme.named_axis(names)["labelExpr"], "symbolOpacity": 1}
        ordered = series == "level" or len(names) > len(theme.CATEGORIES)
        palette = {"scheme": {"name": "viridis", "extent": [0.85, 0]}} if ordered else {"range": theme.CATEGORIES}
        legend_title = theme.title_text(model.response.name if series == "level" else str(by))
        colour = {"field": "kind", "type": "ordinal", "title": legend_title, "legend": legend, "scale": palette}
    band = {"x": x, "y": {**y, "field": "low"}, "y2": {"field": "high"}, "color": colour}
    if separate:
        layers = [
            layer("rule", band, data, strokeWidth=2),
            layer("circle", {"x": x, "y": y, "color": colour}, data, size=70, opacity=1),
        ]
    else:
        layers = [
            layer("area", band, data, opacity=0.2),
            layer("line", {"x": x, "y": y, "color": colour}, data, strokeWidth=2.2),
        ]
    return theme.panel(layers, width, 240 if width > 300 else 170, title)


def ratios_spec(model: Model, focus: Sequence[str] = ()) -> Spec:
    """The terms in the columns of `focus` are marked."""
    table = model.ratios
    if table.empty:
        raise CountcheckError(
            "This model has no ratios: they need a log or logit link, and a term that is no curve. "
            "Use countcheck.charts.effects."
        )
    terms = {
        (block.name, name): term
        for block in model.estimate.problem.blocks
        for name, term in zip(block.columns, block.terms)
    }
    focal = {
        term.label for formula in model.formulas.values() for term in formula.terms if set(term.variables) & set(focus)
    }
    panels = []
    for part, rows in table.head(_MOST_RATIOS).groupby("part", sort=False):
        heading = (
            None
            if table["part"].eq("mean").all()
            else {"mean": "The mean", "zero": "The odds of a zero", "threshold": "Each threshold"}[part]
        )
        marked = [terms[part, name] in focal for name in rows["term"]]
        title = f"{str(ratio_name(model, part)).capitalize()} (log scale)"
        panels.append(
            forest(
                rows["label"].tolist(),
                rows[["ratio", "lower", "upper"]].to_numpy().T,
                title,
                True,
                marked,
                heading,
                300,
            )
        )
    errors = model.estimate.reported_errors.label
    remarks = [f"Lines: 95% intervals{errors and f' ({errors})'}.{' Orange: the focus.' if focal else ''}"]
    if len(table) > _MOST_RATIOS:
        remarks.append(f"The first {_MOST_RATIOS} of {len(table):,} ratios.")
    side, response = "right" if model.kind.direction > 0 else "left", model.response
    outcome = f"{response.name} = {response.levels[1]}" if len(response.levels) == 2 else f"higher {response.name}"
    reading = f"a ratio to the {side} of 1 goes with {outcome}, other terms being equal."
    return theme.finish(stacked(panels), "Ratios", reading, *remarks)
