"""What the advisor returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import pandas as pd

from ..answers.focus import Aim, focus_columns
from ..charts.public import as_chart
from ..charts.theme import Spec as ChartSpec
from ..model import Model
from ..support import wording
from ..support.arrays import Array
from ..support.display import Displayed, Marked, Piece

_ONE_FORM = ("nonlinear", "covariate", "interaction")  # kinds that have one change for each set of columns


class Ask(Enum):
    """What the data cannot tell of a column."""

    ADJUST = "Was {column} fixed before {focus}?"
    EXPOSURE = "Is {column} the time or size over which {response} was counted?"
    TIME = "Is {column} the time at which each row was observed?"

    def about(self, column: str, model: Model, aim: Aim) -> str:
        return self.value.format(**self.words(column, model, aim))

    @staticmethod
    def words(column: str, model: Model, aim: Aim) -> dict[str, str]:
        focus = wording.listed(map(aim.word, focus_columns(model.frame, aim.focus)))
        return {"column": aim.word(column), "focus": focus, "response": aim.word(model.response.name)}


class Plainly(NamedTuple):
    """A suggestion without formulas or statistics."""

    problem: str = ""
    action: str = ""


_UNWORDED = Plainly()


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion(Displayed):
    """One remedy.

    Attributes
    ----------
    kind : str
        nonlinear, covariate, interaction, dispersion, zeros, link, scale, groups, exposure, time, space, thresholds,
        strata, fit, errors, outliers or simplify. For predictions from elsewhere it says where they are off:
        level, column or segment.
    variables : tuple of str
    title : str
        The change.
    reason : str
        The evidence.
    delta_aic : float
        The AIC of the refit less that of the current model on the same rows: negative is better. NaN for
        outliers, as fits to different rows cannot be compared.
    caution : str
        Why it needs the analyst's judgement, if it does.
    automatic : bool
        Whether `Session.refine` may apply it.
    focus : str
        How it moves the session's focus, if there is one. The reason ends with it.
    rows : pandas.Index
        For outliers, the rows to review.
    chart : Altair chart
        Shows the evidence.
    """

    kind: str
    variables: tuple[str, ...]
    title: str
    reason: str
    delta_aic: float
    base: Model
    model: Model
    chart_spec: Callable[[], ChartSpec]
    caution: str = ""
    automatic: bool = True
    positions: Array | None = None
    focus: str = ""
    asks: Ask | None = None
    plainly: Plainly = _UNWORDED
    restates: bool = False  # whether its column seems to be computed from the response

    @property
    def rows(self) -> pd.Index:
        return self.base.frame.index[[] if self.positions is None else self.positions]

    @property
    def chart(self) -> Any:
        return as_chart(self.chart_spec())

    @property
    def summary(self) -> str:
        """The title, with the change in AIC if there is one."""
        change = "" if math.isnan(self.delta_aic) or not self.delta_aic else f" (AIC {wording.fixed(self.delta_aic)})"
        return self.title + change

    def repeats(self, other: "Suggestion") -> bool:
        """Whether it leads to the same model, or is another form of the same change and no freer of doubt."""
        same_change = self.variables and (self.kind, self.variables, self.asks) == (
            other.kind,
            other.variables,
            other.asks,
        )
        same_model = self.model.spec == other.model.spec and len(self.model.positions) == len(other.model.positions)
        same_model |= self.positions is not None and other.positions is not None
        return bool(same_model or (same_change and self.kind in _ONE_FORM)) and self.automatic <= other.automatic

    def _pieces(self) -> list[Piece]:
        return [Marked(self.kind, self.summary, leads=True), self.reason]


@dataclass(repr=False, eq=False)
class Suggestions(Displayed, list[Suggestion]):
    """A list of suggestions, best first.

    `skipped` says why each unused column was not tried, and `tried` lists what did not mend each serious finding.
    """

    skipped: dict[str, str] = field(default_factory=dict)
    tried: dict[str, list[str]] = field(default_factory=dict)

    def tried_for(self, fault: str) -> str:
        if titles := self.tried[fault]:
            return f"Tried for the {fault}, without a clear gain: {'; '.join(titles)}."
        return f"No change of the model is known that mends the {fault}."

    @property
    def tried_text(self) -> str:
        return " ".join(map(self.tried_for, self.tried))

    @property
    def skipped_text(self) -> str:
        return (
            f"Not tried as covariates: {wording.listed((f'{name} ({why})' for name, why in self.skipped.items()), 12)}."
            if self.skipped
            else ""
        )

    def _pieces(self) -> list[Piece]:
        listed: list[Piece] = [Marked(each.kind, f"{each.summary}. {each.reason}") for each in self]
        heading = (
            f"{wording.counted(len(self), 'suggestion')}, best first:"
            if self
            else "No remedy is supported by the data."
        )
        return [heading, *listed, *filter(None, [self.tried_text, self.skipped_text])]
