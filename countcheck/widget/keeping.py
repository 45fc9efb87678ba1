"""The part of the widget that saves after each change, says that work is unsaved, or offers to resume."""

from pathlib import Path
from typing import Any, ClassVar

from ..history.steps import State
from ..session import Session
from ..support.errors import CountcheckError
from ..support.wording import counted
from .resuming import earlier_work, resume
from .stage import Stage
from .surface import Surface


class Keeping(Stage):
    # The newest widget on a file is the only one to write it, as an older one would undo its work.
    _writers: ClassVar[dict[Path, int]] = {}

    def __init__(self, surface: Surface, session: Session, path: Path | None) -> None:
        super().__init__(surface, session)
        self.path, earlier = path, earlier_work(self.history)
        self.earlier, self.saved = None if path else earlier, self.history.saved
        self.history.save_listeners.append(self.was_saved)
        if path:
            self._writers[path] = id(self)
        elif earlier:
            text = f"Earlier work on this data has {counted(len(earlier.steps), 'step')}, which this widget lacks."
            surface.show("keeping", "stopped", text, "resume", "Resume")

    def record_changed(self) -> None:
        if self.path is None:
            self._say_if_unsaved()
            return
        try:
            if self._writers[self.path] != id(self):
                raise CountcheckError("A newer widget has taken over the file. Go on there.")
            self.session.save(self.path)
        except CountcheckError as error:
            self.surface.show("keeping")
            self.surface.complain("keeping", f"This change was not saved. {error}")
        else:
            self.surface.complain("keeping")
            self.surface.show("keeping", "hint", f"Saved in {self.path.name} after each change.")

    def was_saved(self, state: State) -> None:
        self.saved = state
        self._say_if_unsaved()

    def _say_if_unsaved(self) -> None:
        is_safe = self.path or not self.history.steps or self.history.state == self.saved
        self.surface.show("unsaved", None if is_safe else "unsaved")

    def on_resume(self, values: dict[str, Any]) -> None:
        if self.earlier is not None:
            resume(self.history, self.earlier)
            self.earlier = None
            self.surface.show("keeping")
            self.surface.stage = "diagnose" if self.history.steps else "model"
