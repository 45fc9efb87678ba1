"""Stage 3: a card for each problem, with its remedy."""

from typing import Any

import numpy as np

from ..advisor.advice import suggest
from ..advisor.suggestion import Suggestion, Suggestions
from ..robustness.questions import Question
from ..session import Session
from ..support.errors import CountcheckError
from ..verdict.check import check
from .cards import Card, Deck, deck_of
from .jobs import Job
from .rows_panel import RowsPanel
from .stage import Stage
from .surface import Surface


class RefineStage(Stage):
    def __init__(self, surface: Surface, session: Session, rows: RowsPanel) -> None:
        super().__init__(surface, session)
        self.rows = rows
        self.suggestions: Suggestions | None = None
        self.round = self.drawn = 0

    def model_changed(self) -> None:
        self.surface.jobs.cancel("suggest", "evidence")
        self.suggestions = None
        self.round += 1
        self.surface.show("suggestions")
        self._draw_cards([])
        self.surface.draw("evidence", None)
        self.surface.complain("refine")

    def record_changed(self) -> None:
        self.surface.show("warning", "hint", self.history.last.warning if self.history.steps else "")

    def opened(self) -> None:
        if self.suggestions is None and "suggest" not in self.surface.jobs.running:
            self.on_suggest({})

    def cancelled(self) -> None:
        if self.suggestions is None:
            self.surface.show(
                "suggestions", "stopped", "The search for remedies was cancelled.", "suggest", "Search again"
            )

    def on_suggest(self, values: dict[str, Any]) -> None:
        model, aim, seed = self.model, self.history.aim, self.history.seed

        def work(job: Job) -> None:
            job.publish(lambda: self.surface.show("suggestions", "pending", "Looking for remedies…"))
            found = suggest(model, aim, seed, job.progress)
            deck = deck_of(model, aim, found, check(model, seed=seed, progress=job.progress) if found.tried else None)
            job.publish(lambda: show(found, deck))

        def show(found: Suggestions, deck: Deck) -> None:
            self.suggestions = found
            self.surface.show("suggestions", "cards", deck, self.round, found.skipped_text, bool(model.given))
            self._draw_cards(deck.problems)

        self.start("suggest", "Looking for remedies", "refine", work)

    def _draw_cards(self, cards: list[Card]) -> None:
        for j in range(max(len(cards), self.drawn)):
            self.surface.draw(f"card-{j}", cards[j].chart if j < len(cards) else None)
        self.drawn = len(cards)

    def _chosen(self, values: dict[str, Any]) -> Suggestion:
        made_in, position, *_ = values["value"].split(":")
        if self.suggestions is None or int(made_in) != self.round:
            raise CountcheckError("That suggestion was made for an earlier model. Choose from the new list.")
        return self.suggestions[int(position)]

    def on_evidence(self, values: dict[str, Any]) -> None:
        suggestion = self._chosen(values)

        def work(job: Job) -> None:
            spec = suggestion.chart_spec()
            job.publish(lambda: self.surface.draw("evidence", spec))
            self.surface.reveal("evidence")

        self.start("evidence", "Drawing", "refine", work)

    def on_apply(self, values: dict[str, Any]) -> None:
        suggestion = self._chosen(values)
        if suggestion.positions is not None:
            # Rows go only when the user ticks them and says why.
            self.rows.select(np.flatnonzero(np.isin(self.model.positions, suggestion.positions)), under_review=True)
            self.surface.set_control("view", "linked")
            self.surface.stage = "diagnose"
            self.surface.reveal("rows")
            return
        self.change("Applying", "refine", lambda draft: draft.apply(suggestion))

    def on_decide(self, values: dict[str, Any]) -> None:
        question = Question.behind(self._chosen(values), self.model, self.history.aim)
        self.change("Applying", "refine", lambda draft: draft.reply(question, values["value"].endswith(":yes")))
