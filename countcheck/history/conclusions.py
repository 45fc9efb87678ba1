"""How the answer to the study's question moved from step to step."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..answers.focus import Contrast, change_of_conclusion, contrasts, worded
from ..charts.answers import conclusions_spec
from ..charts.public import as_chart
from ..model import Model
from ..predictions.ratios import ratio_name
from ..support.display import Table
from ..support.errors import CountcheckError
from ..support.wording import quoted
from .steps import Step

_COLUMNS = ["step", "part", "term", "label", "estimate", "lower", "upper", "p_value", "ratio", "changed", "note"]


class Conclusions(Table):
    """The result of `Session.conclusions`: a DataFrame that can chart itself."""

    def chart(self) -> Any:
        """Each estimate and its interval, step by step.

        Returns
        -------
        altair.ConcatChart
        """
        return as_chart(conclusions_spec(self))


def conclusions(steps: Sequence[Step], focus: Sequence[str]) -> Conclusions:
    if not focus:
        raise CountcheckError(
            "The session has no focus. Name the terms that the study is about: session.focus = ['x']."
        )
    rows, notes = [], []
    latest: dict[tuple[str, str, str], tuple[Model, Contrast]] = {}
    for step in steps:
        model, found = step.model, contrasts(step.model, focus)
        for contrast in found:
            key = (f"{model.response.name} {model.response.levels[-1:]}", contrast.part, contrast.label)
            change = change_of_conclusion(latest[key], (model, contrast)) if key in latest else ""
            note = change and (
                f"Step {step.number} changed a conclusion. '{contrast.label}' {change}: "
                f"{worded(model, contrast)}, after {worded(*latest[key])}."
            )
            ratio = np.exp(min(contrast.estimate, 700)) if ratio_name(model, contrast.part) else np.nan
            rows.append((step.number, *contrast, ratio, bool(change), note))
            latest[key] = model, contrast
        if absent := [name for name in focus if name not in {each.term for each in found}]:
            notes.append(f"Step {step.number} has no estimate of {quoted(absent)}.")
    table = Conclusions(rows, columns=_COLUMNS)
    if len(steps) > 1 and rows and not table["changed"].any():
        notes.append("No step changed a conclusion: each interval stays on its side of no effect, or across it.")
    notes.append(
        "Estimates are on the scale of the linear predictor, and averaged over the rows where the effect varies."
    )
    table.attrs = {
        "notes": notes,
        "ratio_names": sorted({ratio_name(model, contrast.part) or "" for model, contrast in latest.values()}),
    }
    return table
