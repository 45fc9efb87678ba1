"""What the last change did, with Undo."""

from typing import Any

from ..answers.focus import largest_move
from ..answers.sentences import movement_sentence
from ..history.steps import State
from ..session import Session
from ..support.errors import CountcheckError
from ..support.wording import listed
from .jobs import Job
from .stage import Stage
from .surface import Surface


class LastAction(Stage):
    """It watches the session, so it also tells of changes that were made in code."""

    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.seen, self.is_undoing = self.history.state, False
        self.earlier: list[State] = []
        self._show("")

    def record_changed(self) -> None:
        before, now = self.seen, self.history.state
        self.seen = now
        if self.is_undoing or not (text := _difference(before, now)):
            return
        self.earlier.append(before)
        self._show(text)
        if before.steps and len(now.steps) > len(before.steps) and now.aim.focus:
            self._add_the_move(text, before, now)

    def _show(self, text: str) -> None:
        self.surface.jobs.cancel("outcome")
        self.surface.complain("outcome")
        self._draw(text)

    def _draw(self, text: str) -> None:
        can_undo = bool(self.earlier) or len(self.history.steps) > 1
        self.surface.show("outcome", "outcome", text, can_undo, bool(self.history.undone))

    def _add_the_move(self, text: str, before: State, now: State) -> None:
        def work(job: Job) -> None:
            model = now.steps[-1].model
            moved = movement_sentence(largest_move(before.steps[-1].model, model, now.aim.focus), not model.doubts)
            job.publish(lambda: self._draw(f"{text} {moved}"))

        self.start("outcome", "", "outcome", work)

    def on_undo(self, values: dict[str, Any]) -> None:
        history = self.history
        target = self.earlier.pop() if self.earlier else history.state._replace(steps=history.steps[:-1])
        if len(target.steps) > len(history.steps) + len(history.undone):
            raise CountcheckError("That step is gone. Fit its model again.")
        draft = self.session._draft()._history
        while len(draft.steps) != len(target.steps):
            (draft.undo if len(draft.steps) > len(target.steps) else draft.redo)()
        draft.declare(target.declared, target.aim)
        text, self.is_undoing = _difference(history.state, draft.state), True
        try:
            history.take_over(draft)
        finally:
            self.is_undoing = False
        self._show(text)

    def on_redo(self, values: dict[str, Any]) -> None:
        self.session.redo()


def _difference(before: State, now: State) -> str:
    """Empty if only a note changed."""
    if len(now.steps) < len(before.steps):
        return f"Step {len(now.steps) + 1} was taken back."
    if len(now.steps) > len(before.steps):
        step = now.steps[-1]
        return f"Step {step.number}: {step.summary}"
    if now.aim.focus != before.aim.focus:
        return (
            f"The effect of interest is now {listed(now.aim.focus)}."
            if now.aim.focus
            else "There is no effect of interest now."
        )
    if ignored := [name for name in now.declared.ignore if name not in before.declared.ignore]:
        return f"{listed(ignored)} will not be adjusted for."
    if roles := [
        f"{name}: {role.value}" for name, role in now.declared.roles if (name, role) not in before.declared.roles
    ]:
        return f"The role of {listed(roles)}."
    return "What is known of the study has changed." if now[1:] != before[1:] else ""
