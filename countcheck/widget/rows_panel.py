"""The rows under the linked plots: listing them, ticking them, and excluding those that are ticked."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..diagnostics.residuals.functional import observed, outlying_rows
from ..report import tables
from ..session import Session
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, fixed, number
from .stage import Stage
from .surface import Surface

_ROWS_SHOWN = 8
_OF_THIS_MODEL = (
    "These are extreme under this model. Refine lists only rows that stay so once the best remedy is applied, and "
    "adds any that pull the fit towards themselves."
)


class RowsPanel(Stage):
    """Rows go by their position in the model."""

    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.selection: Array | None = None
        self.ticked: set[int] = set()
        self.columns: list[str] = []
        self.under_review = False

    def model_changed(self) -> None:
        self.selection, self.ticked, self.under_review = None, set(), False
        for pane in ("rows", "exclude"):
            self.surface.show(pane)

    def marked(self) -> Array:
        """Those in the table."""
        return outlying_rows(self.model) if self.selection is None else self.selection

    def rows(self, positions: Array) -> pd.DataFrame:
        chosen = self.model.positions[positions]
        frame = self.history.frame.iloc[chosen].copy()
        # Lets Session.exclude find these very rows when labels repeat.
        frame.attrs = {} if self.history.frame.index.is_unique else {"countcheck_positions": tuple(chosen.tolist())}
        return frame

    def select(self, selection: Array | None, columns: list[str] | None = None, under_review: bool = False) -> None:
        """List these rows, or else the outlying ones, with none ticked."""
        self.selection, self.ticked, self.under_review = selection, set(), under_review
        self.columns = self.columns if columns is None else columns
        self._show()

    def _show(self) -> None:
        model, marked = self.model, self.marked()
        residuals = observed(model).hermite[0][0]
        top = marked[
            np.argsort(-np.abs(residuals[marked]), kind="stable")[
                : len(marked) if self.under_review and len(marked) <= 50 else _ROWS_SHOWN
            ]
        ]
        columns = list(dict.fromkeys([*model.response_columns, *self.columns, *model.covariates]))[:9]
        extra = {
            "Residual": [fixed(value, 2) for value in residuals[top]],
            "Fitted": [number(value) for value in model.distribution.mean[0][top]],
        }
        label = (
            counted(len(marked), "outlying row")
            if self.selection is None
            else f"{counted(len(marked), 'row')} {'to review' if self.under_review else 'selected'}"
        )
        view = tables.data_rows(f"{label}, most extreme first", self.rows(top)[columns], len(marked), extra)
        view = replace(view, notes=[*view.notes, *([_OF_THIS_MODEL] if self.selection is None else [])])
        ticks = [(int(row), row in self.ticked) for row in top]
        self.surface.show("rows", "rows", view, self.selection is not None, ticks, len(marked), len(self.ticked))
        self.surface.show("exclude", "exclude", counted(len(self.ticked), "row"), bool(self.ticked))
        self.surface.set_control("exclude_reason", hidden=not len(marked))

    def on_tick(self, values: dict[str, Any]) -> None:
        listed = set(self.marked().tolist())
        rows = listed if values["value"] == "all" else listed & {int(values["value"])}
        self.ticked = self.ticked | rows if values["checked"] else self.ticked - rows
        self._show()

    def on_exclude(self, values: dict[str, Any]) -> None:
        if not self.ticked:
            raise CountcheckError("No row is ticked. Tick those that should go.")
        positions, reason = self.model.positions[sorted(self.ticked)].tolist(), str(values["exclude_reason"])
        self.change(
            "Refitting",
            "exclude",
            lambda draft: draft.exclude(positions, reason, by_position=True),
            lambda: self.surface.set_control("exclude_reason", ""),
        )
