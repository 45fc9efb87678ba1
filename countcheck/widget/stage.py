"""What the widget's stages and panels share."""

from collections.abc import Callable, Iterable
from functools import partial

from ..model import Model
from ..session import Session
from ..support.errors import CountcheckError
from .jobs import Job
from .surface import Surface

CHANGE = "change"


class Stage:
    """One stage of the widget. The browser's action ``name`` calls the method ``on_name``."""

    def __init__(self, surface: Surface, session: Session) -> None:
        self.surface, self.session, self.history = surface, session, session._history

    @property
    def model(self) -> Model:
        return self.history.last.model

    def model_changed(self) -> None:
        """The session has another current model or another focus, or no model."""

    def record_changed(self) -> None:
        """Anything in the session has changed, if only a note."""

    def opened(self) -> None:
        """The stage is on view, and should do the work that it has put off."""

    def start(self, lane: str, label: str, place: str, work: Callable[[Job], object]) -> None:
        """Run `work` in the background, with any error shown at `place`."""
        self.surface.complain(place)
        self.surface.jobs.start(lane, label, work, partial(self.surface.complain, place))

    def change(
        self, label: str, place: str, alter: Callable[[Session], object], then: Callable[[], object] = lambda: None
    ) -> None:
        """Alter the session in the background. The work is done on a draft, so Cancel leaves no trace."""
        if CHANGE in self.surface.jobs.running:
            raise CountcheckError("Another change is still running. Wait for it, or cancel it.")
        draft, before = self.session._draft(), self.history.state

        def commit() -> None:
            if self.history.state != before:
                raise CountcheckError("The session changed in the meantime, so this was not applied. Try again.")
            self.history.take_over(draft._history)
            then()
            self.surface.reveal("outcome")

        def work(job: Job) -> None:
            alter(draft)
            job.publish(commit)

        self.start(CHANGE, label, place, work)


def column_options(names: Iterable[str], blank: str | None = None) -> list[tuple[str, str]]:
    """Options of a drop-down list of columns, after one for the empty value."""
    return [*([("", blank)] if blank else []), *((name, name) for name in names)]
