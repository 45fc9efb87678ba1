"""What the browser shows: panes of HTML, controls, charts, errors and progress."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import anywidget
import traitlets

from ..charts import assets, theme
from ..support import templates
from .jobs import Jobs
from .mouse_words import LABELS, for_the_mouse

_PANE_FILES = ("widget/panes.html", "widget/questions.html", "widget/cards.html")


@cache
def _script() -> str:
    return "\n".join(templates.asset(f"js/{name}.js") for name in ("charts", "widget-charts", "widget-host", "widget"))


@cache
def _file_of(macro: str) -> str:
    return next(name for name in _PANE_FILES if hasattr(templates.environment().get_template(name).module, macro))


class Surface(anywidget.AnyWidget):
    """The synchronised state. The browser redraws only the entries that changed."""

    shell = traitlets.Unicode().tag(sync=True)
    dark_colours = traitlets.Dict(theme.DARK).tag(sync=True)
    stage = traitlets.Unicode("model").tag(sync=True)
    panes = traitlets.Dict().tag(sync=True)
    controls = traitlets.Dict().tag(sync=True)
    charts = traitlets.Dict().tag(sync=True)
    errors = traitlets.Dict().tag(sync=True)
    busy = traitlets.Dict().tag(sync=True)

    def __init__(self) -> None:
        self._esm = _script()
        self._css = templates.asset("css/shared.css") + templates.asset("css/widget.css")
        super().__init__(shell=templates.environment().get_template("widget/shell.html").render(labels=LABELS))
        self.jobs = Jobs(self._show_progress)
        self._revision = 0

    def _merge(self, trait: str, entries: dict[str, Any]) -> None:
        with self.jobs.lock:
            setattr(self, trait, {**getattr(self, trait), **entries})

    def _show_progress(self) -> None:
        job = next((job for job in self.jobs.running.values() if job.label), None)
        self.busy = {"label": job.label, "share": job.share} if job else {}

    def show(self, pane: str, macro: str | None = None, *arguments: Any) -> None:
        """Fill a pane from a macro, or empty it."""
        self._merge("panes", {pane: templates.fragment(_file_of(macro), macro, *arguments) if macro else ""})

    def set_control(
        self,
        name: str,
        value: str | None = None,
        options: Iterable[tuple[str, str]] | None = None,
        hidden: bool = False,
    ) -> None:
        """Set a control. With no `value`, what the user has typed stays."""
        with self.jobs.lock:
            entry = {**self.controls.get(name, {}), "hidden": hidden}
            if options is not None:
                entry["options"] = [list(option) for option in options]
            if value is not None:
                self._revision += 1
                entry |= {"value": value, "revision": self._revision}
            self._merge("controls", {name: entry})

    def draw(self, slot: str, spec: theme.Spec | None, **more: Any) -> int:
        """Put a chart in a slot, or empty it. Returns the key that its selections will carry."""
        with self.jobs.lock:
            self._revision += 1
            entry = {"spec": assets.without_caption(spec), **spec["usermeta"]} if spec else {"spec": None}
            self._merge("charts", {slot: {**entry, **more, "key": self._revision}})
            return self._revision

    def reveal(self, pane: str) -> None:
        """Scroll a pane into view, where the user last acted."""
        self.send({"type": "reveal", "pane": pane})

    def complain(self, place: str, message: str = "") -> None:
        """Show an error beside a control, or clear it."""
        self._merge("errors", {place: for_the_mouse(message)})
