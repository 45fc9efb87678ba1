"""Stage 5: notes, and writing or downloading the results."""

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from ..report import replay
from ..session import Session
from ..support.errors import CountcheckError, one_of
from ..support.files import as_path
from ..write_up.files import PAPER_SUFFIXES
from .jobs import Job
from .stage import Stage
from .surface import Surface

_SUFFIXES = {"report": ".html", "session": ".countcheck", "notebook": ".ipynb"}


class ReportStage(Stage):
    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.written: set[Path] = set()
        self.editing = False
        surface.set_control("format", PAPER_SUFFIXES[0], zip(PAPER_SUFFIXES, ("Word", "LaTeX", "Markdown")))

    def record_changed(self) -> None:
        self.surface.show("code", "code", replay.script(self.history, with_rows=True, with_text=True))
        # Redrawing the boxes would take away what is being typed into the next one.
        if not self.editing:
            self.surface.show(
                "notes", "notes", [(step.number, step.model.title, step.note) for step in self.history.steps]
            )

    def on_note(self, values: dict[str, Any]) -> None:
        self.editing = True
        try:
            self.session.note(str(values["text"]), int(values["value"]))
        finally:
            self.editing = False

    def opened(self) -> None:
        self.record_changed()

    def _export(self, values: dict[str, Any], path: Path, job: Job, snapshot: Session) -> None:
        text = {name: values.get(name) or None for name in ("title", "author")}
        if values["value"] == "paper":
            snapshot.write_up(path, **text, progress=job.progress)
        elif values["value"] == "session":
            snapshot.save(path)
        elif values["value"] == "notebook":
            snapshot.to_notebook(path)
        else:
            snapshot.report(
                path,
                **text,
                static=bool(values.get("static")),
                row_data=not values.get("private"),
                progress=job.progress,
            )

    def _path(self, values: dict[str, Any]) -> Path:
        name = str(values.get("file_name", "")).strip()
        suffix = _SUFFIXES.get(values["value"]) or one_of(
            "format", values.get("format", PAPER_SUFFIXES[0]), PAPER_SUFFIXES
        )
        if not name:
            raise CountcheckError("Give a file name.")
        for known in (*_SUFFIXES.values(), *PAPER_SUFFIXES):
            name = name.removesuffix(known)
        return as_path(name + suffix)

    def on_write(self, values: dict[str, Any]) -> None:
        path, snapshot = self._path(values).resolve(), self.session._draft()
        if path.exists() and path not in self.written and not values.get("overwrite"):
            raise CountcheckError(f"'{path}' exists. Choose another name, or tick 'Replace an existing file'.")

        def work(job: Job) -> None:
            self._export(values, path, job, snapshot)
            self.written.add(path)
            self.surface.show("exported", "done", f"Wrote {path}")
            self.surface.reveal("exported")

        self._start_export(work)

    def on_download(self, values: dict[str, Any]) -> None:
        name, snapshot = self._path(values).name, self.session._draft()
        if values.get("is_framed"):  # The file may never arrive, so the work does not count as saved.
            snapshot._history.save_listeners = []

        def work(job: Job) -> None:
            with tempfile.TemporaryDirectory() as folder:
                self._export(values, Path(folder) / name, job, snapshot)
                sent, content = _as_one_file(Path(folder) / name)
            message = {"type": "download", "name": sent, "view": values.get("view_id")}
            job.publish(lambda: self.surface.send(message, [content]))
            self.surface.show("exported", "done", f"Sent {sent} to the browser.")
            self.surface.reveal("exported")

        self._start_export(work)

    def _start_export(self, work: Any) -> None:
        if "export" in self.surface.jobs.running:
            raise CountcheckError("Another file is still being written. Wait for it, or cancel it.")
        self.surface.show("exported")
        self.start("export", "Writing", "export", work)


def _as_one_file(path: Path) -> tuple[str, bytes]:
    """A name and the content: the file itself, or a zip file with the figures beside it."""
    files = sorted(path.parent.iterdir())
    if len(files) == 1:
        return path.name, path.read_bytes()
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for each in files:
            archive.write(each, each.name)
    return f"{path.stem}.zip", content.getvalue()
