"""Stage 3: suggestions, applying them, and undoing."""

from typing import Any

import numpy as np

from ..advisor.advice import suggest
from ..advisor.suggestion import Suggestion, Suggestions
from ..session import Session
from ..support.errors import CountcheckError
from ..support.wording import fixed
from .jobs import Job
from .rows_panel import RowsPanel
from .stage import Stage
from .surface import Surface


class RefineStage(Stage):
    def __init__(self, surface: Surface, session: Session, rows: RowsPanel) -> None:
        super().__init__(surface, session)
        self.rows = rows
        self.suggestions: Suggestions | None = None
        self.round = 0

    def model_changed(self) -> None:
        self.surface.jobs.cancel("suggest", "evidence")
        self.suggestions = None
        self.round += 1
        self.surface.show("suggestions")
        self.surface.draw("evidence", None)
        self.surface.complain("refine")

    def record_changed(self) -> None:
        steps = self.history.steps
        self.surface.show("undo", "undo", len(steps), bool(self.history.undone), steps[-1].warning if steps else "")

    def opened(self) -> None:
        if self.suggestions is None and "suggest" not in self.surface.jobs.running:
            self.on_suggest({})

    def cancelled(self) -> None:
        if self.suggestions is None:
            self.surface.show(
                "suggestions", "stopped", "The search for remedies was cancelled.", "suggest", "Search again"
            )

    def on_suggest(self, values: dict[str, Any]) -> None:
        model = self.model

        def work(job: Job) -> None:
            job.publish(lambda: self.surface.show("suggestions"))
            found = suggest(model, self.history.aim, self.history.seed, job.progress)
            job.publish(lambda: show(found))

        def show(found: Suggestions) -> None:
            self.suggestions = found
            cards = [
                (
                    f"{self.round}:{i}",
                    each.kind,
                    each.title,
                    each.reason,
                    "" if model.given else fixed(each.delta_aic),
                    each.automatic,
                )
                for i, each in enumerate(found)
            ]
            self.surface.show("suggestions", "suggestions", cards, f"{found.tried_text} {found.skipped_text}".strip())

        self.start("suggest", "Looking for remedies", "refine", work)

    def _chosen(self, values: dict[str, Any]) -> Suggestion:
        made_in, _, position = values["value"].partition(":")
        if self.suggestions is None or int(made_in) != self.round:
            raise CountcheckError("That suggestion was made for an earlier model. Choose from the new list.")
        return self.suggestions[int(position)]

    def on_evidence(self, values: dict[str, Any]) -> None:
        suggestion = self._chosen(values)

        def work(job: Job) -> None:
            spec = suggestion.chart_spec()
            job.publish(lambda: self.surface.draw("evidence", spec))

        self.start("evidence", "Drawing", "refine", work)

    def on_apply(self, values: dict[str, Any]) -> None:
        suggestion = self._chosen(values)
        if suggestion.positions is not None:
            # Rows go only when the user ticks them and says why.
            self.rows.select(np.flatnonzero(np.isin(self.model.positions, suggestion.positions)), under_review=True)
            self.surface.set_control("view", "linked")
            self.surface.stage = "diagnose"
            self.surface.send({"type": "reveal", "pane": "rows"})
            return
        self.change("Applying", "refine", lambda draft: draft.apply(suggestion))

    def on_undo(self, values: dict[str, Any]) -> None:
        self.session.undo()

    def on_redo(self, values: dict[str, Any]) -> None:
        self.session.redo()
