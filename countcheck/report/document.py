"""The report of a session: summarised to plain data here, and rendered by the templates."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..advisor.suggestion import Suggestion
from ..charts.checks_at_a_glance import overview_spec
from ..charts.estimates import components_spec
from ..charts.heatmap import residuals_spec
from ..charts.linking import default_grouping, linked_spec, linked_view
from ..data.provenance import as_read
from ..diagnostics.collinearity import collinearity
from ..diagnostics.replicates.bootstrap import checked_replicates
from ..history.answering import answer_for
from ..history.conclusions import conclusions, conclusions_spec
from ..history.ranking import compare_steps
from ..history.refining import improvement, suggestions_for
from ..history.steps import History, Step
from ..model import Model
from ..models.abilities import Estimates
from ..robustness.answer import Answer
from ..robustness.plain_answer import why_no_answer
from ..study.roles import role_table
from ..support import wording
from ..support.caching import cached_property
from ..support.errors import CountcheckError, text_argument
from ..support.files import PathLike
from ..support.progress import Progress, reporter, with_progress
from ..verdict.result import CheckResult
from . import estimate_tables, replay, tables
from .assessment import Assessment, answer_charts, assess, chart_menu, facts, focus_figure
from .methods import default_title, methods_of
from .page import Figure, Figures, render_page
from .table_view import TableView

_FEWEST_ROWS_IN_A_CELL = 5
_MOST_COVARIATE_CHARTS = 8
_MOST_SUGGESTIONS = 6
_MOST_EXCLUDED_ROWS = 200
_TICKS_A_STEP = 100


@dataclass(frozen=True)
class ReportOptions:
    title: str | None = None
    author: str | None = None
    static: bool = False
    row_data: bool = True
    template: PathLike | None = None
    n_boot: int | None = None

    def __post_init__(self) -> None:
        for name in ("title", "author"):
            text_argument(name, getattr(self, name) or "")
        if self.n_boot is not None:
            checked_replicates(self.n_boot)


@with_progress("Writing the report")
def render_report(
    history: History, options: ReportOptions, progress: Progress = None, n_jobs: int | None = None
) -> str:
    """The report's HTML."""
    steps = history.steps[: history.last.number]
    writer = _Writer(history, options, n_jobs)
    with reporter(progress, _TICKS_A_STEP * (len(steps) + 1), "Writing the report") as report:

        def within(stage: int) -> Callable[[int, int], object]:
            return lambda done, total: report(_TICKS_A_STEP * stage + _TICKS_A_STEP * done // total)

        assessments = [
            assess(step.model, history.seed, options.n_boot, within(i), n_jobs) for i, step in enumerate(steps)
        ]
        sections = [writer.section(step, assessment) for step, assessment in zip(steps, assessments)]
        closer_look = writer.closer_look(steps[-1].model, assessments[-1], within(len(steps)))
    final, comparison, reading = steps[-1], compare_steps(steps), as_read(history.frame)
    better = comparison[(comparison["group"] == comparison["group"].iloc[-1]) & (comparison["delta_aic"] == 0)].index
    context = {
        "title": options.title or default_title(history),
        "author": options.author,
        "data": writer.data_sentence(final),
        "reading": [writer.scrub(note) for note in reading.get("notes", [])] if options.row_data else [],
        "steps": sections,
        "final": sections[-1],
        "headline": writer.headline(assessments[-1]),
        "answer": writer.answer(steps),
        "roles": tables.roles(role_table(history.frame, history.declared, final.model)) if options.row_data else None,
        "better": f"Step {better[-1]} has a lower AIC, by {wording.fixed(comparison['delta_aic'].iloc[-1])}."
        if comparison["delta_aic"].iloc[-1] >= 0.05
        else "",
        "conclusion": final.conclusion,
        "warning": final.warning,
        "comparison": tables.comparison(comparison, steps),
        "tried": tables.tried(history.also_tried, final.model) if history.also_tried else None,
        "overview": writer.overview(final.model, assessments[-1]),
        "methods": methods_of(history, assessments[-1].check, writer.weighed),
        "closer_look": closer_look,
        "exclusions": [f"{wording.counted(len(each.positions), 'row')}: {each.reason}" for each in final.exclusions],
        "excluded": writer.excluded(final),
        "collinearity": writer.collinearity(final.model),
        "seed": history.seed,
        "code": replay.script(history, options.row_data),
        "row_data": options.row_data,
    }
    return render_page("report.html", context, options.static, options.template)


class _Writer:
    def __init__(self, history: History, options: ReportOptions, n_jobs: int | None) -> None:
        self.history, self.options, self.n_jobs = history, options, n_jobs
        self.figure = Figures(options.static)
        self.scrub: Callable[[str], str] = str if options.row_data else wording.without_rows
        self.fewest = 1 if options.row_data else _FEWEST_ROWS_IN_A_CELL

    def data_sentence(self, final: Step) -> str:
        frame, source = self.history.frame, as_read(self.history.frame).get("source")
        text = f"{wording.counted(len(frame), 'row')} and {wording.counted(frame.shape[1], 'column')}"
        text += f", from {Path(source).name}." if source else "."
        used = (
            "all rows"
            if len(final.model.positions) == len(frame)
            else wording.counted(len(final.model.positions), "row")
        )
        return f"{text} The response is {final.model.response.name}, and the final model uses {used}."

    def section(self, step: Step, assessment: Assessment) -> dict[str, Any]:
        model, check, test = step.model, assessment.check, assessment.test
        x = None if check is None else _troubled_column(model, check)
        view = linked_view(model, x, default_grouping(model, x), fewest=self.fewest)
        return {
            "number": step.number,
            "family": model.family_title,
            "title": model.title,
            "facts": facts(model),
            "reason": self.scrub(step.reason),
            "note": step.note,
            "model_notes": [self.scrub(note) for note in model.notes],
            "verdict": check.worded.summary if check else assessment.verdict,
            "severity": assessment.severity,
            "method": check.method if check else "",
            **(tables.findings(check, self.scrub)._asdict() if check else dict.fromkeys(tables.FindingViews._fields)),
            "coefficients": estimate_tables.coefficients(model, self.history.aim.focus),
            "smooth_test": None if test is None else tables.smooth_test(test),
            "why_no_test": assessment.why_no_test,
            "linked": self.figure(linked_spec(view)),
        }

    def headline(self, assessment: Assessment) -> str:
        if assessment.check is None:
            return assessment.verdict
        return assessment.check.worded.summary + improvement(assessment.check, self.suggestions)

    @cached_property
    def suggestions(self) -> list[Suggestion]:
        with suppress(CountcheckError):
            return suggestions_for(self.history, n_jobs=self.n_jobs)
        return []

    @cached_property
    def weighed(self) -> Answer | None:
        return (
            None
            if why_no_answer(self.history.last.model, self.history.aim)
            else answer_for(self.history, n_jobs=self.n_jobs)
        )

    def answer(self, steps: Sequence[Step]) -> dict[str, Any]:
        """What the final model says, what that hinges on, and how it moved."""
        model, focus, found = steps[-1].model, self.history.aim.focus, self.weighed
        moves = conclusions(steps, focus) if focus and len(steps) > 1 else None
        charts = answer_charts(model, focus)
        leading = focus_figure(model, focus) if found else None
        return {
            "status": found and found.status,
            "sentence": found and found.plain.sentence,
            "grounds": found and self.scrub(found.grounds),
            "questions": found.questions if found else [],
            "findings": [(each.severity, each.fault.problem, each.note) for each in found.weighed] if found else [],
            "hinges": found and self.figure(found.chart_spec()),
            "table": found and estimate_tables.answer(found),
            "charts": [self.figure(spec) for spec in ([leading] if leading else charts.values())],
            "more_charts": [self.figure(spec) for spec in (charts.values() if leading else ())],
            "sentences": [] if moves is None else [*filter(None, moves["note"]), *moves.attrs["notes"][:-1]],
            "moves": self.figure(conclusions_spec(moves)) if moves is not None and len(moves) else None,
            "untaken": [
                (each.summary, self.scrub(each.reason if model.given else each.caution))
                for each in self.suggestions[:_MOST_SUGGESTIONS]
            ],
            "untaken_heading": "Where the predictions are off" if model.given else "Suggestions not taken",
        }

    def overview(self, model: Model, assessment: Assessment) -> Figure | None:
        """It shows single rows and groups."""
        is_wanted = assessment.check and assessment.check.titles and self.options.row_data
        return self.figure(overview_spec(model, assessment.check)) if is_wanted and assessment.check else None

    def closer_look(self, model: Model, assessment: Assessment, progress: Progress) -> list[Figure]:
        menu = chart_menu(model, self.history.seed, n_boot=self.options.n_boot, progress=progress, n_jobs=self.n_jobs)
        wanted = ["fnfn", "calibration", "smooths", "rootogram"]
        findings = zip(assessment.check.views, assessment.check.findings["severity"]) if assessment.check else ()
        wanted += dict.fromkeys(
            view.chart for view, severity in findings if severity != "ok" and view.chart.endswith("correlogram")
        )
        if self.options.row_data:
            wanted.insert(1, "group_effects")
        if self.options.row_data and (not model.converged or model.source.replication.is_affordable):
            wanted.append("qq")
        specs = []
        for name in filter(menu.__contains__, wanted):
            # Only a failed bootstrap refuses here, and the step's own section already says so.
            with suppress(CountcheckError):
                specs.append(menu[name][1]())
        if assessment.test is not None and len(assessment.test) > 1:
            specs.append(components_spec(assessment.test))
        specs += [residuals_spec(model, name, fewest=self.fewest) for name in model.covariates[:_MOST_COVARIATE_CHARTS]]
        return [self.figure(spec) for spec in specs]

    def excluded(self, final: Step) -> TableView | None:
        if not final.exclusions or not self.options.row_data:
            return None
        positions = np.concatenate([each.positions for each in final.exclusions])
        reasons = [each.reason for each in final.exclusions for _ in each.positions[:_MOST_EXCLUDED_ROWS]][
            :_MOST_EXCLUDED_ROWS
        ]
        columns = list(dict.fromkeys([*final.model.response_columns, *final.model.covariates]))[:12]
        shown = self.history.frame[columns].iloc[positions[:_MOST_EXCLUDED_ROWS]]
        return tables.data_rows("Excluded rows", shown, len(positions), {"Reason": reasons})

    @staticmethod
    def collinearity(model: Model) -> TableView | None:
        table = collinearity(model) if model.can(Estimates) else None
        return None if table is None or len(table) < 2 else tables.collinearity(table)


def _troubled_column(model: Model, check: CheckResult) -> str | None:
    """The column of the worst finding that the linked plots show."""
    views = (view for view, severity in zip(check.views, check.findings["severity"]) if severity != "ok")
    return next((view.x for view in views if view.chart == "linked" and view.x in model.frame.columns), None)
