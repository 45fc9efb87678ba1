"""The answer as users get it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..answers.focus import Move
from ..answers.sentences import figures, title_of
from ..charts.hinges import HingeRow, hinges_spec
from ..charts.public import as_chart
from ..charts.theme import Spec as ChartSpec
from ..model import Model
from ..support.display import Displayed, Marked, Piece, Table
from ..verdict.findings import Fault
from .alternatives import Alternative
from .plain_answer import PlainAnswer
from .questions import Question

_ALTERNATIVE_COLUMNS = [
    "kind",
    "model",
    "label",
    "by",
    "measure",
    "estimate",
    "lower",
    "upper",
    "shift",
    "delta_aic",
    "matters",
]
_FINDING_COLUMNS = ["title", "severity", "remedy", "estimate", "lower", "upper", "shift", "matters", "note"]


class Weighed(NamedTuple):
    """A finding, and the model that shows what it does to the answer."""

    fault: Fault
    remedy: Alternative | None
    named: bool  # whether there are several contrasts to tell apart

    @property
    def severity(self) -> str:
        return "serious" if self.fault.is_serious else "minor"

    @property
    def matters(self) -> bool:
        return bool(self.remedy and self.remedy.undermining)

    @property
    def move(self) -> Move | None:
        return (self.remedy.undermining or self.remedy.moves[0]) if self.remedy else None

    @property
    def note(self) -> str:
        if self.remedy is None or self.move is None:
            return "Nothing that was tried mends it, so its effect on the answer is unknown."
        ending = "That matters." if self.matters else "The answer holds."
        return f"{self.remedy.effect_on(self.move, self.named)}. {ending}"


@dataclass(frozen=True, eq=False, repr=False)
class Answer(Displayed):
    """The result of `Session.answer`.

    Attributes
    ----------
    model : Model
    status : {"holds", "depends", "doubtful"}
        It "depends" if another credible model, or an open question, moves it enough to matter. It is "doubtful" if
        this model itself is not fit to give it.
    sentence : str
        The answer in words and, unless it holds, what it hinges on.
    table : pandas.DataFrame
        As from `countcheck.contrasts`, with the default measure first.
    questions : list of Question
        What only you can know. Answer each with `Session.reply`.
    alternatives : pandas.DataFrame
        The answer under other models: kind, model, label, by (if any), measure, estimate, lower, upper, shift (in
        standard errors), delta_aic and matters.
    findings : pandas.DataFrame
        For each finding of the verdict, the answer once it is mended: title, severity, remedy, estimate, lower,
        upper, shift, matters and note.
    """

    model: Model
    status: str
    grounds: str  # for the status, as a sentence
    plain: PlainAnswer
    questions: list[Question]
    others: list[Alternative]
    weighed: list[Weighed]

    @property
    def sentence(self) -> str:
        return self.plain.sentence if self.status == "holds" else f"{self.plain.sentence} {self.grounds}"

    @property
    def headlines(self) -> list[Piece]:
        return [Marked(self.status, self.plain.sentence, leads=True), self.grounds]

    @property
    def table(self) -> pd.DataFrame:
        table = Table(self.plain.table.copy())
        table.attrs = dict(self.plain.table.attrs)
        return table

    @property
    def alternatives(self) -> pd.DataFrame:
        order = [(each.label, each.by) for each in self.plain.contrasts]
        rows = [
            (each.origin.value, each.title, *move.after[:6], move.in_errors, each.delta_aic, each.is_undermined(move))
            for each in self.others
            for move in sorted(each.moves, key=lambda move: order.index((move.after.label, move.after.by)))
        ]
        table = pd.DataFrame(rows, columns=_ALTERNATIVE_COLUMNS)
        return Table(table if "by" in self.plain.table else table.drop(columns="by"))

    @property
    def findings(self) -> pd.DataFrame:
        rows = [
            (
                each.fault.title,
                each.severity,
                each.remedy.title if each.remedy else "",
                *((*each.move.after[3:6], each.move.in_errors) if each.move else [np.nan] * 4),
                each.matters,
                each.note,
            )
            for each in self.weighed
        ]
        return Table(rows, columns=_FINDING_COLUMNS)

    def chart(self) -> Any:
        """The answer and its alternatives, on one axis.

        Returns
        -------
        altair.ConcatChart
        """
        return as_chart(self.chart_spec())

    def chart_spec(self) -> ChartSpec:
        rows = [HingeRow("This model", each, False) for each in self.plain.contrasts]
        rows += [
            HingeRow(each.title, move.after, each.is_undermined(move)) for each in self.others for move in each.moves
        ]
        rows += [HingeRow(each.short, each.move.after, each.move.undermines) for each in self.questions if each.move]
        return hinges_spec(rows)

    def _pieces(self) -> list[Piece]:
        several, rows = len(self.plain.contrasts) > 1, []
        for each in self.others:
            move = each.undermining or each.moves[0]
            label = {"for": title_of(move.after)} if several else {}
            rows.append(
                {
                    "other models": each.title,
                    **label,
                    move.after.measure: figures(move.after),
                    "": "matters" * bool(each.undermining),
                }
            )
        table = self.plain.table
        return [
            *self.headlines,
            *(table._shown()._pieces()[:1] if several and isinstance(table, Table) else []),
            *(Marked("question", each) for each in self.questions),
            *(Marked(each.severity, f"{each.fault.problem}. {each.note}") for each in self.weighed),
            *([pd.DataFrame(rows)] if rows else []),
        ]
