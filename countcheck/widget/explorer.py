"""The widget that users hold."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..charts import assets
from ..diagnostics.residuals.functional import outlying_rows
from ..session import Session
from ..support.errors import CountcheckError
from ..support.files import PathLike, as_path
from ..support.wording import listed
from .answer_panel import AnswerPanel
from .compare_stage import CompareStage
from .diagnose_stage import DiagnoseStage
from .jobs import Job, explain
from .keeping import Keeping
from .last_action import LastAction
from .model_stage import ModelStage
from .picture import picture
from .refine_stage import RefineStage
from .report_stage import ReportStage
from .resuming import resume_from_file
from .rows_panel import RowsPanel
from .stage import Stage
from .study_panel import StudyPanel
from .surface import Surface

# Where each action's error appears.
_PLACES = {
    **dict.fromkeys(
        ("edit", "response", "order", "focus", "term", "group", "another_group", "errors", "fit"), "formula"
    ),
    **dict.fromkeys(("choose", "select", "finding"), "linked"),
    **dict.fromkeys(("suggest", "evidence", "apply", "decide"), "refine"),
    **dict.fromkeys(("undo", "redo"), "outcome"),
    **dict.fromkeys(("weigh", "reply"), "answer"),
    **dict.fromkeys(("pair", "goto"), "compare"),
    **dict.fromkeys(("note", "write", "download"), "export"),
    "assess": "verdict",
    **dict.fromkeys(("declare", "role"), "study"),
    "resume": "keeping",
    **dict.fromkeys(("tick", "exclude"), "exclude"),
}


class Explorer(Surface):
    """The widget made by `explore`.

    Attributes
    ----------
    session : Session
        Changes made to it in code appear in the widget.
    selected_rows : pandas.DataFrame
        The rows behind the widget's table: those brushed or clicked, or else the outlying ones.
    outlying_rows : pandas.DataFrame
    """

    def __init__(self, session: Session, save: Path | None = None) -> None:
        super().__init__()
        self._session, self._shown = session, None
        self._form, self._rows = ModelStage(self, session), RowsPanel(self, session)
        self._diagnose = DiagnoseStage(self, session, self._rows, self._verdict_is_in)
        self._answer, self._keeping = AnswerPanel(self, session), Keeping(self, session, save)
        self._refine = RefineStage(self, session, self._rows)
        self._stages: dict[str, Stage] = {
            "keeping": self._keeping,
            "outcome": LastAction(self, session),
            "answer": self._answer,
            "rows": self._rows,
            "model": self._form,
            "study": StudyPanel(self, session),
            "diagnose": self._diagnose,
            "refine": self._refine,
            "compare": CompareStage(self, session),
            "report": ReportStage(self, session),
        }
        self._pictures: list[Any] = []
        self._is_framed = False
        self.stage = "diagnose" if session.steps else "model"
        self.on_msg(lambda _, message, buffers: self._receive(message))
        self.observe(self._open_stage, "stage")
        session._history.listeners.append(self._session_changed)
        self._session_changed(first=True)

    @property
    def session(self) -> Session:
        return self._session

    @property
    def selected_rows(self) -> pd.DataFrame:
        with self.jobs.lock:
            return self._rows.rows(self._rows.marked()) if self.session.steps else self.session.data.iloc[:0]

    @property
    def outlying_rows(self) -> pd.DataFrame:
        with self.jobs.lock:
            return self._rows.rows(outlying_rows(self._diagnose.model)) if self.session.steps else self.selected_rows

    def wait(self, timeout: float = 600) -> bool:
        """Block until the background work is done.

        Parameters
        ----------
        timeout : float
            Seconds.

        Returns
        -------
        bool
            False if the time ran out.
        """
        return self.jobs.wait(timeout)

    def close(self) -> None:
        """Stop the background work and remove the widget. The session stays usable."""
        if hasattr(self, "_pictures") and self._session_changed in self.session._history.listeners:
            self.session._history.listeners.remove(self._session_changed)
            self.session._history.save_listeners.remove(self._keeping.was_saved)
            self.jobs.running.clear()
        super().close()

    def _session_changed(self, first: bool = False) -> None:
        steps = self.session.steps
        current: Any = (steps[-1].model, steps[-1].number, self.session._history.aim) if steps else None
        with self.jobs.lock, self.hold_sync():
            for stage in self._stages.values():
                if first or current != self._shown:
                    stage.model_changed()
                stage.record_changed()
            if current != self._shown:
                self._redraw_pictures()
            self._shown = current
            self.set_control("has_model", "yes" if steps else "")
            if not steps:
                self.stage = "model"
            self._open_stage()

    def _verdict_is_in(self) -> None:
        self._redraw_pictures()
        self._answer.on_weigh({})

    def _open_stage(self, change: Any = None) -> None:
        with self.jobs.lock:
            if self.session.steps:
                self._stages[self.stage].opened()

    def _receive(self, message: dict[str, Any]) -> None:
        action = message.get("action", "")
        self.send({"type": "heard"})
        if action == "hello":
            self.send({"type": "hello", "id": self.model_id})
            if message.get("is_framed") and not self._is_framed:
                self._is_framed = True
                self._redraw_pictures()
            if message.get("needs_vega"):
                self.jobs.start(
                    "vega",
                    "",
                    lambda job: self.send({"type": "vega"}, [assets.vega_bundle().encode()]),
                    lambda text: self.complain("verdict", text),
                )
            return
        with self.jobs.lock, self.hold_sync():
            if action == "cancel":
                self._cancel()
            elif action == "stage" and message["value"] in self._stages:
                self.stage = message["value"]
            elif action in _PLACES:
                self._act(action, message)

    def _act(self, action: str, message: dict[str, Any]) -> None:
        handler = next(
            getattr(stage, f"on_{action}") for stage in self._stages.values() if hasattr(stage, f"on_{action}")
        )
        try:
            self.complain(_PLACES[action])
            handler(message)
        except Exception as error:  # An exception in a callback is only logged, and nobody would see it.
            self.complain(_PLACES[action], explain(error))

    def _cancel(self) -> None:
        lanes = [lane for lane, job in self.jobs.running.items() if job.label]
        if lanes:
            self.jobs.cancel(*lanes)
            self._diagnose.cancelled()
            self._answer.cancelled()
            if "suggest" in lanes:
                self._refine.cancelled()

    def _picture(self) -> Any:
        assessment, response = self._diagnose.assessment, self.session._history.frame.get(self._form.response)
        verdict = (assessment.severity, assessment.verdict) if assessment else None
        return picture(self.model_id, self.session.current, response, verdict, self._is_framed)

    def _redraw_pictures(self) -> None:
        def work(job: Job) -> None:
            # Drawing it would hold up the live charts.
            for thread in [each for each in self.jobs.threads if each.name in ("linked", "assess")]:
                thread.join()
            job.progress(0, 1)
            drawn = self._picture()
            job.publish(lambda: [handle.update(drawn) for handle in self._pictures])

        if self._pictures:
            self.jobs.start("picture", "", work, lambda text: None)

    def _ipython_display_(self) -> None:
        from IPython import get_ipython
        from IPython.display import display

        # When nbconvert runs the notebook, nobody is there to see the picture updated.
        if not getattr(getattr(get_ipython(), "kernel", None), "_allow_stdin", True):
            self.wait()
        # Two outputs: an exported notebook ignores a fallback that shares the widget's own.
        bundle = self._repr_mimebundle_()
        data, metadata = bundle if isinstance(bundle, tuple) else (bundle, {})
        display(data, metadata=metadata, raw=True)
        known = self._diagnose.assessment
        self._pictures += filter(None, [display(self._picture(), display_id=True)])
        if self._diagnose.assessment is not known:
            self._redraw_pictures()

    def __repr__(self) -> str:
        return "countcheck widget (live in Jupyter)"


def explore(
    data: Any, formula: str | None = None, family: str | None = None, *, save: PathLike | None = None, **options: Any
) -> Explorer:
    """Open the widget: ask the question, diagnose the model, refine it, compare, and write it up.

    Parameters
    ----------
    data : DataFrame, path, Model, statsmodels result or Session
    formula : str, optional
        A first model to fit.
    family : str, optional
        For that model. The default is poisson.
    save : str or path, optional
        A session file that is written after each change. If it exists, the work goes on from it.
    **options
        Further arguments of `countcheck.fit`, and those of a new `Session`.

    Returns
    -------
    Explorer
    """
    settings = {
        name: options.pop(name)
        for name in ("ignore", "seed", "focus", "groups", "time", "space", "roles", "adjust", "labels")
        if name in options
    }
    if isinstance(data, Session) and settings:
        raise CountcheckError(f"{listed(settings)} belong to the session. Set them in cc.Session(...).")
    if formula is None and (family or options):
        raise CountcheckError(
            "A family or other options need a formula too, as in explore(df, 'y ~ x', family='negbin')."
        )
    session = data if isinstance(data, Session) else Session(data, **settings)
    if formula is not None:
        session.fit(formula, family or "poisson", **options)
    path = None if save is None else as_path(save).resolve()
    if path is not None and not resume_from_file(session, path):
        session.save(path)
    return Explorer(session, path)
