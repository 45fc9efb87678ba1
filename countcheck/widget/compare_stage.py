"""Stage 4: the history, the AIC table, and two steps side by side."""

from typing import Any

from ..charts.pairs import pair_spec
from ..diagnostics.variables import FITTED
from ..history.conclusions import conclusions, conclusions_spec
from ..history.ranking import compare_steps
from ..report import tables
from ..report.table_view import TableView
from ..session import Session
from .jobs import Job
from .stage import Stage, column_options
from .surface import Surface


class CompareStage(Stage):
    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.stale = True
        self.choices = {"left": "1", "right": "1", "pair_x": ""}

    def record_changed(self) -> None:
        self.stale, steps = True, self.history.steps
        self.surface.jobs.cancel("compare")
        self.surface.show(
            "history", "history", [(step.number, step.model.title, step.reason, step.note) for step in steps]
        )
        tried = self.history.also_tried
        self.surface.show("tried", "tables", [tables.tried(tried, self.model)] if tried and steps else [])
        for pane in ("comparison", "movement", "conclusions"):
            self.surface.show(pane)
        for slot in ("pair", "conclusions"):
            self.surface.draw(slot, None)
        self.choices |= {"left": str(max(len(steps) - 1, 1)), "right": str(len(steps))}
        for name in ("left", "right"):
            self.surface.set_control(
                name,
                self.choices[name],
                [(str(step.number), f"Step {step.number}: {step.model.family}") for step in steps],
            )
        self.surface.set_control("pair_x", self.choices["pair_x"], column_options(self.history.frame.columns, FITTED))

    def opened(self) -> None:
        if self.stale and "compare" not in self.surface.jobs.running:
            self.on_pair({})

    def on_pair(self, values: dict[str, Any]) -> None:
        self.choices |= {name: str(values[name]) for name in self.choices if name in values}
        steps, x = self.history.steps, self.choices["pair_x"] or None
        focus = self.history.aim.focus
        pair = [self.history.step(int(self.choices[side])) for side in ("left", "right")]

        def work(job: Job) -> None:
            table = tables.comparison(compare_steps(steps), steps)
            job.publish(lambda: self.surface.show("comparison", "tables", [table]))
            if focus and len(moves := conclusions(steps, focus)):
                sentences, chart = [*filter(None, moves["note"]), *moves.attrs["notes"][:-1]], conclusions_spec(moves)
                job.publish(lambda: self.surface.show("conclusions", "sentences", sentences))
                job.publish(lambda: self.surface.draw("conclusions", chart))
            spec = pair_spec([step.model for step in pair], [f"Step {step.number}" for step in pair], x)
            moved = tables.movement(*pair)
            job.publish(lambda: show(spec, moved))

        def show(spec: dict[str, Any], moved: TableView) -> None:
            self.stale = False
            self.surface.draw("pair", spec)
            self.surface.show("movement", "tables", [moved])

        self.start("compare", "Comparing", "compare", work)

    def on_goto(self, values: dict[str, Any]) -> None:
        self.session.goto(int(values["value"]))
