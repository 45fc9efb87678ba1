"""How the answer to the study's question moved from step to step."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..answers.contrasts import Contrast
from ..answers.focus import Move, focus_columns, inquiry_of
from ..answers.sentences import figures, title_of
from ..answers.slopes import Slope, focus_slopes
from ..charts.hinges import HingeRow, steps_spec
from ..charts.public import as_chart
from ..charts.theme import Spec as ChartSpec
from ..diagnostics.variables import variable
from ..predictions.ratios import ratio_name
from ..support.display import Table
from ..support.errors import CountcheckError
from ..support.wording import quoted
from .steps import Step

_COLUMNS = [
    "step",
    *Slope._fields,
    "ratio",
    "changed",
    "note",
    "contrast",
    "measure",
    "answer",
    "answer_lower",
    "answer_upper",
]
_LARGEST_LOG = 700  # whose exponential is still a number


class Conclusions(Table):
    """The result of `Session.conclusions`: a DataFrame that can chart itself."""

    def chart(self) -> Any:
        """The answer and its interval, step by step.

        Returns
        -------
        altair.ConcatChart
        """
        return as_chart(conclusions_spec(self))


class _Reached(NamedTuple):
    """One contrast at one step."""

    column: str
    contrast: Contrast
    note: str  # if it changed a conclusion


def conclusions(steps: Sequence[Step], focus: tuple[str, ...]) -> Conclusions:
    if not focus:
        raise CountcheckError(
            "The session has no focus. Name the terms that the study is about: session.focus = ['x']."
        )
    rows, notes, drawn = [], [], []
    for step, reached in zip(steps, _answers(steps, focus)):
        slopes = focus_slopes(step.model, focus)
        for slope, own in zip(slopes, _paired(step, slopes, reached)):
            ratio = np.exp(min(slope.estimate, _LARGEST_LOG)) if ratio_name(step.model, slope.part) else np.nan
            answer = (title_of(own.contrast), *own.contrast[2:6]) if own else ("", "", np.nan, np.nan, np.nan)
            rows.append((step.number, *slope, ratio, bool(own and own.note), own.note if own else "", *answer))
        drawn += [(step.number, *each.contrast[:7], bool(each.note)) for each in reached]
        if absent := [name for name in focus if name not in {each.term for each in slopes}]:
            notes.append(f"Step {step.number} has no estimate of {quoted(absent)}.")
    table = Conclusions(rows, columns=_COLUMNS)
    if len(steps) > 1 and rows and not table["changed"].any():
        notes.append("No step changed a conclusion: each interval stays on its side of no effect, or across it.")
    notes.append(
        "The estimate is on the scale of a step's own linear predictor. Only the answer compares across steps."
    )
    table.attrs = {"notes": notes, "answers": drawn}
    return table


def conclusions_spec(table: Table) -> ChartSpec:
    return steps_spec(
        [HingeRow(f"Step {step}", Contrast(*own), changed) for step, *own, changed in table.attrs["answers"]]
    )


def _answers(steps: Sequence[Step], focus: tuple[str, ...]) -> Iterator[list[_Reached]]:
    """Each step is asked what the last step with its response is asked."""
    own = [inquiry_of(step.model, focus) for step in steps]
    last = {each.outcome: each for each in own if each.comparisons}
    latest: dict[tuple[Any, ...], Contrast] = {}
    for step, inquiry in zip(steps, own):
        inquiry, reached = last.get(inquiry.outcome, inquiry), []
        for comparison in inquiry.comparisons:
            asked = inquiry._replace(comparisons=(comparison,))
            for contrast in asked.put_to(step.model, step.model.strata.measure if step.model.strata else None):
                key = (inquiry.outcome, contrast.label, contrast.by, contrast.measure)
                if not np.isnan(contrast.estimate):
                    note = _note(step, Move(latest[key], contrast)) if key in latest else ""
                    reached.append(_Reached(comparison.column, contrast, note))
                    latest[key] = contrast
        yield reached


def _note(step: Step, move: Move) -> str:
    if not move.change or (step.model.doubts and move.after.sign):
        return ""
    return (
        f"Step {step.number} changed a conclusion. '{title_of(move.after)}' {move.change}: "
        f"the {move.after.measure} is {figures(move.after)}, after {figures(move.before)}."
    )


def _paired(step: Step, slopes: list[Slope], reached: list[_Reached]) -> Iterator[_Reached | None]:
    """Each contrast stands once, beside the first slope that speaks of it. One that changed is placed first."""
    left = sorted(reached, key=lambda each: not each.note)
    for slope in slopes:
        column = focus_columns(step.model.frame, [slope.term])[0]
        same = [each for each in left if each.column == column]
        is_of_a_level = slope.term == column and variable(step.model, column).levels is not None
        own = next((each for each in same if not is_of_a_level or slope.label.startswith(each.contrast.label)), None)
        left = [each for each in left if each is not own]
        yield own
