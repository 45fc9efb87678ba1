"""The checks at a glance: a small plot for each question, marked as passed or not."""

import math
from typing import Any

import pandas as pd

from ..checks import CHECKS
from ..checks.base import Topic
from ..diagnostics.variables import Variable, fitted_values, variable
from ..model import Model
from ..study.structure import structure_of
from ..support.errors import CountcheckError
from ..verdict.result import CheckResult
from . import glances, theme
from .correlogram import space_correlogram_spec, time_correlogram_spec
from .curves import fnfn_spec
from .frequencies import rootogram_spec
from .theme import Spec

_MOST_IN_A_ROW = 4
_WIDE = 200
_MARKS = {
    "ok": ("Passed", theme.PASSED),
    "minor": ("A small misfit", theme.MINOR),
    "serious": ("Not passed", theme.SERIOUS),
}
_READING = (
    "each mark is the verdict of its checks. Dots should lie in the grey band, which holds 95% of them by chance, "
    "curves near the dashed line, and hanging bars should end at it."
)


def overview_spec(model: Model, result: CheckResult) -> Spec:
    findings = result.findings
    topics = findings["check"].map(lambda name: CHECKS[name].topic)
    panels = [_marked(model, result, topic, findings[topics == topic]) for topic in Topic if (topics == topic).any()]
    if not panels:
        raise CountcheckError(f"{result.verdict} Draw countcheck.charts.residuals instead.")
    columns = math.ceil(len(panels) / math.ceil(len(panels) / _MOST_IN_A_ROW))
    panels = [each | {"width": _WIDE if columns < _MOST_IN_A_ROW else glances.WIDTH} for each in panels]
    return theme.finish({"concat": panels, "columns": columns, "align": "all"}, "The checks at a glance", _READING)


def _marked(model: Model, result: CheckResult, topic: Topic, findings: pd.DataFrame) -> Spec:
    """`findings` are the topic's, worst first."""
    own = findings.query("severity != 'ok' and cause == ''")
    worst = (own if len(own) else findings).iloc[0]
    text, colour = _MARKS[worst["severity"]]
    heading = {
        "text": topic.question,
        "subtitle": "Fails through another fault" if worst["cause"] else text,
        "subtitleColor": colour,
        "subtitleFontWeight": "bold",
    }
    return {
        **glance_at(model, result, int(worst.name)),
        "title": {**heading, "fontSize": 12, "offset": 4, "subtitlePadding": 2},
    }


def glance_at(model: Model, result: CheckResult, finding: int) -> Spec:
    """The small plot of one finding, by its position in the table."""
    row, view, structure = result.findings.iloc[finding], result.views[finding], structure_of(model)
    topic, fitted = CHECKS[row["check"]].topic, fitted_values(model.source.from_covariates, model.weights)

    def column(*names: Any) -> Variable | None:
        return next((variable(model, name) for name in names if name in model.frame), None)

    along = (column(view.x) if row["severity"] != "ok" else None) or fitted
    groups = column(
        row["variable"], view.by, *model.formulas["mean"].group_variables, *(each.name for each in structure.groups)
    )
    if topic is Topic.ZEROS:
        return glances.shrunk(rootogram_spec(model))
    if topic is Topic.OUTLIERS:
        return glances.extremes(model, fitted)
    if topic is Topic.GROUPS and groups:
        return glances.by_group(model, groups)
    if topic is Topic.TIME and structure.time:
        return glances.shrunk(
            time_correlogram_spec(model, structure.time, structure.series.name if structure.series else None)
        )
    if topic is Topic.SPACE and structure.space:
        return glances.shrunk(space_correlogram_spec(model, structure.space))
    if topic in (Topic.MEAN, Topic.SPREAD) and len(along.distinct) > 1:
        return glances.binned(model, along, 1 if topic is Topic.MEAN else 2)
    return glances.shrunk(fnfn_spec(model, "difference", band=False))
