"""The object that users hold: their data, and the steps taken on it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from .adapters import recognised
from .adapters.from_statsmodels import from_statsmodels
from .advisor.suggestion import Suggestion
from .answers.focus import Aim
from .data.loading import as_frame
from .data.provenance import reading_record
from .history import answering, refining
from .history.conclusions import conclusions
from .history.ranking import compare_steps
from .history.rows import positions_of
from .history.steps import History, Step
from .model import Model
from .models.declared import Declared
from .models.spec import Spec
from .robustness.answer import Answer
from .robustness.plain_answer import plain_answer, why_no_answer
from .robustness.questions import Question
from .storage import session_file as storage
from .study.roles import role_table
from .support import wording
from .support.display import Displayed, Piece
from .support.errors import names_of, text_argument
from .support.files import PathLike, as_path, atomic_file, check_output, write_text
from .support.memory import SMALLER_MODEL, within_memory
from .support.progress import Progress


class Session(Displayed):
    """An analysis: fit, get suggestions, refine, compare, and keep the record.

    Parameters
    ----------
    data : DataFrame, path, Model or statsmodels result
        A model brings its own data, and becomes the first step.
    ignore : list of str
        Columns never to suggest.
    seed : int
        For every bootstrap and randomised residual of the session.
    focus : str or list of str, optional
        The columns or terms that the study is about. See `answer`.
    groups, time, space, roles, adjust, labels
        What you know of the study, as in `declare`. The rest is inferred, and shown in `roles`.
    """

    def __init__(
        self,
        data: Any,
        ignore: Iterable[str] = (),
        seed: int = 0,
        *,
        focus: str | Iterable[str] | None = None,
        groups: str | Iterable[str] | bool | None = None,
        time: str | bool | None = None,
        space: Iterable[str] | bool | None = None,
        roles: Mapping[str, str] | None = None,
        adjust: str | Iterable[str] | bool = (),
        labels: Mapping[str, str] | None = None,
    ) -> None:
        model = recognised(data)
        frame = as_frame(data) if model is None else model.frame
        declared = Declared(names_of("ignore", ignore)).updated(frame, groups, time, space, roles)
        self._history = History(frame, declared, seed, aim=Aim().updated(frame, focus, adjust, labels))
        if model is not None:
            self.add(model)

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the data, excluded rows included."""
        return self._history.frame.copy()

    @property
    def ignore(self) -> tuple[str, ...]:
        """The columns that are never suggested."""
        return self._history.ignore

    @property
    def seed(self) -> int:
        """The seed of the session's bootstraps."""
        return self._history.seed

    @property
    def focus(self) -> tuple[str, ...]:
        """The columns or terms that the study is about. It may be set."""
        return self._history.aim.focus

    @focus.setter
    def focus(self, focus: str | Iterable[str] | None) -> None:
        history = self._history
        history.declare(history.declared, history.aim.updated(history.frame, names_of("focus", focus)))

    @property
    def adjust(self) -> tuple[str, ...] | bool:
        """The columns that may be adjusted for, or True for all. `declare` changes them."""
        return self._history.aim.adjust

    @property
    def labels(self) -> dict[str, str]:
        """The words for columns and levels. `declare` changes them."""
        return dict(self._history.aim.labels)

    @property
    def roles(self) -> pd.DataFrame:
        """For each column: its role, whether that was declared, and the reason. `declare` overrules a guess."""
        return role_table(self._history.frame, self._history.declared, self.current)

    def declare(
        self,
        groups: str | Iterable[str] | bool | None = None,
        time: str | bool | None = None,
        space: Iterable[str] | bool | None = None,
        roles: Mapping[str, str] | None = None,
        *,
        adjust: str | Iterable[str] | bool | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        """Say what the columns are, for every check and suggestion of the session.

        Parameters
        ----------
        groups : str, list of str or False, optional
            The columns that label groups of rows. False says that there are none; None changes nothing.
        time : str or False, optional
            A column of numbers or dates, or an expression such as ``"date(day, order='dmy')"``.
        space : pair of str or False, optional
            Two columns of coordinates.
        roles : dict, optional
            From columns to measurement, factor, group, time, coordinate, exposure, identifier, derived or unusable.
        adjust : str, list of str or bool, optional
            The columns that were fixed before the focus, and so may be adjusted for; True for all. With a focus,
            `refine` adds no other column. It takes the place of the earlier list.
        labels : dict, optional
            Words for the answer's sentence: ``{"spp": "species"}`` for a column, ``{"trt=1": "the drug"}`` for a level.
        """
        history = self._history
        declared = history.declared.updated(history.frame, groups, time, space, roles)
        history.declare(declared, history.aim.updated(history.frame, None, adjust, labels))

    def answer(self, progress: Progress = None, n_jobs: int | None = None) -> Answer:
        """What the current model says of the focus, and whether that holds under other credible models.

        Parameters
        ----------
        progress, n_jobs
            As in `countcheck.check`.

        Returns
        -------
        Answer
            With a table, a sentence, a status, questions, alternatives, findings and a chart.
        """
        return answering.answer_for(self._history, progress, n_jobs)

    def reply(self, question: Question, yes: bool) -> Model:
        """Answer one of the answer's questions. It is not asked again, and any change of the model becomes a step.

        Parameters
        ----------
        question : Question
            From ``session.answer().questions``.
        yes : bool

        Returns
        -------
        Model
            The model that is now current.
        """
        answering.reply(self._history, question, yes)
        return self._history.last.model

    def headline(self, progress: Progress = None, n_jobs: int | None = None) -> str:
        """The verdict on the current model and, if it passes, any remedy that would still clearly improve it.

        Parameters
        ----------
        progress, n_jobs
            As in `countcheck.check`.

        Returns
        -------
        str
        """
        return refining.headline(self._history, None, progress, n_jobs)

    @property
    def steps(self) -> list[Step]:
        """The steps, oldest first."""
        return list(self._history.steps)

    @property
    def current(self) -> Model | None:
        """The model of the last step."""
        return self._history.last.model if self._history.steps else None

    @property
    def excluded(self) -> pd.DataFrame:
        """The reason for each row now excluded, on the data's index."""
        pairs = [(row, each.reason) for each in self._history.exclusions for row in each.positions]
        index = self._history.frame.index[[row for row, _ in pairs]]
        return pd.DataFrame({"reason": [reason for _, reason in pairs]}, index=index)

    def fit(
        self,
        formula: str,
        family: str = "poisson",
        link: str | None = None,
        zero: str | None = None,
        dispersion: str | None = None,
        exposure: str | None = None,
        trials: str | None = None,
        weights: str | None = None,
        reason: str = "",
        selected: bool = False,
        *,
        thresholds: str | None = None,
        quadrature: int | None = None,
        errors: str | None = None,
    ) -> Model:
        """Fit a model to the rows that are not excluded, and record it.

        Parameters
        ----------
        formula, family, link, zero, dispersion, exposure, trials, weights, thresholds, quadrature, errors
            As in `countcheck.fit`.
        reason : str
            Why, for the record.
        selected : bool
            Whether the data suggested this model; the record then warns that p-values are optimistic.

        Returns
        -------
        Model
        """
        spec = Spec(formula, family, link, zero, dispersion, exposure, trials, weights, thresholds, quadrature, errors)
        return self._history.record(self._history.fit(spec), "fit", reason, bool(selected))

    def add(self, model: Any, reason: str = "") -> Model:
        """Record a model that was fitted elsewhere, to rows of the session's data.

        Parameters
        ----------
        model : Model or statsmodels result
        reason : str

        Returns
        -------
        Model
        """
        if not isinstance(model, Model):
            own_frame = getattr(getattr(getattr(model, "model", None), "data", None), "frame", None)
            model = from_statsmodels(model, self._history.frame if own_frame is None else None)
        return self._history.add(model, reason)

    def compare(self) -> pd.DataFrame:
        """Compare the steps by AIC.

        Steps on different rows are refitted on the rows that they share. Steps with different responses
        fall into different groups, and are ranked only within them.

        Returns
        -------
        pandas.DataFrame
            Indexed by step, with the columns of `countcheck.compare`, and refitted and group.
        """
        return compare_steps(self._history.steps[: self._history.last.number])

    def conclusions(self) -> pd.DataFrame:
        """The estimates of the focus at each step, and whether a step changed the conclusion.

        The answer is the contrast that `answer` gives, and whether a step changed the conclusion rests on it alone.
        The estimate is the change in one linear predictor, averaged over the rows: for a plain term, its coefficient.

        Returns
        -------
        pandas.DataFrame
            step, part, term, label, estimate, lower, upper, p_value, ratio (the estimate's exponential, where that
            has a meaning), changed, note, contrast, measure, answer, answer_lower and answer_upper. It has a
            ``chart()``.
        """
        return conclusions(self._history.steps[: self._history.last.number], self.focus)

    def suggest(self, progress: Progress = None, n_jobs: int | None = None) -> list[Suggestion]:
        """Remedies for the current model.

        Parameters
        ----------
        progress, n_jobs
            As in `countcheck.check`.

        Returns
        -------
        list of Suggestion
            Best first: remedies by their AIC change, rows to review, flagged columns, simplifications.
        """
        return refining.suggestions_for(self._history, progress, n_jobs)

    def apply(self, suggestion: Suggestion) -> Model:
        """Take a suggestion as the next step. For outliers, that excludes the rows.

        Parameters
        ----------
        suggestion : Suggestion
            From `suggest`, for the current model.

        Returns
        -------
        Model
        """
        return refining.apply(self._history, suggestion)

    def refine(self, max_steps: int = 8, progress: Progress = None, n_jobs: int | None = None) -> refining.Refinement:
        """Apply the best remedy until none is worthwhile.

        It never removes rows or terms, never adds a column that seems computed from the response, and never
        undoes its own step. With a focus, it first gives the model what the design calls for, and adds only the
        columns in `adjust`. A suggestion with a caution is left to you.

        Parameters
        ----------
        max_steps : int
        progress, n_jobs
            As in `countcheck.check`.

        Returns
        -------
        Refinement
            The steps taken, why it stopped, and what misfit remains.
        """
        return refining.refine(self._history, max_steps, progress, n_jobs)

    def exclude(self, rows: Any, reason: str, by_position: bool = False) -> Model:
        """Leave rows out of this and later steps, and refit the current model.

        Parameters
        ----------
        rows : index labels, boolean mask or DataFrame
            A frame stands for its rows, as in ``widget.selected_rows``.
        reason : str
            Required; it goes into the report.
        by_position : bool
            Read integers as positions, not labels.

        Returns
        -------
        Model
        """
        history = self._history
        return history.exclude(
            positions_of(rows, history.frame.index, history.last.model.positions, by_position), reason
        )

    def undo(self) -> Model | None:
        """Take back the last step; `redo` restores it.

        Returns
        -------
        Model or None
            The model that is now current.
        """
        self._history.undo()
        return self.current

    def redo(self) -> Model:
        """Restore the step that `undo` took back.

        Returns
        -------
        Model
        """
        self._history.redo()
        return self._history.last.model

    def goto(self, step: int | Step, reason: str = "") -> Model:
        """Go back to an earlier model and its rows, as a new step, so that the record stays whole.

        Parameters
        ----------
        step : int or Step
            Numbered from 1.
        reason : str

        Returns
        -------
        Model
        """
        return self._history.goto(step, reason)

    def note(self, text: str, step: int | Step | None = None) -> None:
        """Set the note on a step.

        Parameters
        ----------
        text : str
        step : int or Step, optional
            The default is the last.
        """
        self._history.amend(self._history.last if step is None else step, note=text_argument("A note", text))

    @within_memory(SMALLER_MODEL)
    def report(
        self,
        path: PathLike,
        title: str | None = None,
        author: str | None = None,
        static: bool = False,
        row_data: bool = True,
        template: PathLike | None = None,
        n_boot: int | None = None,
        progress: Progress = None,
        n_jobs: int | None = None,
    ) -> Path:
        """Write the session as one offline HTML file. A failure leaves an older file whole.

        Parameters
        ----------
        path : str or path
        title, author : str, optional
        static : bool
            Draw the charts as SVG, with no script.
        row_data : bool
            False leaves out row labels, excluded rows, single points and cells of fewer than 5 rows.
        template : path, optional
            A Jinja file that extends ``"report.html"`` and overrides blocks.
        n_boot, progress, n_jobs
            As in `countcheck.check`.

        Returns
        -------
        pathlib.Path
        """
        from .report.document import ReportOptions, render_report

        self._check_target(path)
        options = ReportOptions(title, author, static, row_data, template, n_boot)
        return write_text(path, render_report(self._history, options, progress, n_jobs))

    @within_memory(SMALLER_MODEL)
    def write_up(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        author: str | None = None,
        progress: Progress = None,
        n_jobs: int | None = None,
    ) -> Path:
        """Write Methods and Results for this analysis, with its tables, figures and references.

        Parameters
        ----------
        path : str or path
            Ending in .docx, .tex or .md. For the last two, the figures are written beside it.
        title, author : str, optional
        progress, n_jobs
            As in `countcheck.check`.

        Returns
        -------
        pathlib.Path
        """
        from .write_up.files import checked_suffix, files_of
        from .write_up.paper import paper_of

        self._check_target(path)
        checked_suffix(as_path(path))
        heading = text_argument("title", title or ""), text_argument("author", author or "")
        for target, content in files_of(paper_of(self._history, *heading, progress, n_jobs), as_path(path)).items():
            with atomic_file(target) as handle:
                handle.write(content)
        return as_path(path)

    def to_notebook(self, path: PathLike) -> Path:
        """Write a notebook that replays the session. It holds the data, so it runs anywhere.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        pathlib.Path
        """
        from .report.notebook import render_notebook

        self._check_target(path)
        return write_text(path, render_notebook(self._history))

    @within_memory(SMALLER_MODEL)
    def save(self, path: PathLike) -> Path:
        """Save the data, steps, notes, exclusions and seed in one file. Writing is atomic.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        pathlib.Path
        """
        self._check_target(path)
        with atomic_file(path) as handle:
            storage.write_session(self._history, handle)
        self._history.mark_saved()
        return as_path(path)

    @classmethod
    def load(cls, path: PathLike | IO[bytes]) -> "Session":
        """Open a saved session.

        Parameters
        ----------
        path : str, path or binary file

        Returns
        -------
        Session

        Raises
        ------
        CountcheckError
            If the file is damaged, or from a newer version.
        """
        session = cls.__new__(cls)
        session._history = storage.read_session(path)
        session._history.mark_saved()
        return session

    def _draft(self) -> "Session":
        """A copy whose changes nobody hears of."""
        draft = Session.__new__(Session)
        draft._history = replace(self._history, listeners=[])
        return draft

    def _check_target(self, path: PathLike) -> None:
        check_output(path, reading_record(self._history.frame).get("source"))

    def _pieces(self) -> list[Piece]:
        steps, frame = self._history.steps, self._history.frame
        pieces: list[Piece] = [
            f"Session on {wording.counted(len(frame), 'row')}, with {wording.counted(len(steps), 'step')}"
        ]
        if steps:
            if not why_no_answer(steps[-1].model, self._history.aim):
                pieces.append(plain_answer(steps[-1].model, self._history.aim).sentence)
            table = self.compare()
            shown = {
                "step": table.index,
                "model": [step.model.title for step in steps],
                "AIC": table["aic"].map(wording.fixed),
            }
            pieces += [
                pd.DataFrame(shown),
                *table.attrs["notes"],
                *filter(None, [steps[-1].conclusion, steps[-1].warning]),
            ]
        return pieces
