"""What a write-up says, in any format."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..charts import theme
from ..charts.checks_at_a_glance import overview_spec
from ..history.answering import answer_for
from ..history.steps import History
from ..report import estimate_tables
from ..report.assessment import focus_figure
from ..report.methods import default_title, methods_of
from ..report.table_view import TableView
from ..robustness.answer import Answer
from ..robustness.plain_answer import why_no_answer
from ..support.errors import CountcheckError
from ..support.progress import Progress, with_progress
from ..support.wording import listed, sentence, without_rows
from ..verdict.check import check
from ..verdict.result import CheckResult
from .sample import sample_table


class Figure(NamedTuple):
    caption: str
    spec: theme.Spec


@dataclass(frozen=True)
class Paper:
    """Plain text throughout: each format escapes it."""

    title: str
    author: str
    methods: list[tuple[str, str]]
    results: list[str]
    tables: list[TableView]
    figures: list[Figure]
    references: list[str]


@with_progress("Writing up")
def paper_of(history: History, title: str, author: str, progress: Progress, n_jobs: int | None) -> Paper:
    model, aim = history.last.model, history.aim
    try:
        result = check(model, seed=history.seed, progress=progress, n_jobs=n_jobs)
        verdict: CheckResult | None = result
        fit = result.verdict
    except CountcheckError as error:
        verdict, fit = None, str(error)
    answer = None if why_no_answer(model, aim) else answer_for(history, progress, n_jobs)
    tables = [sample_table(model, aim), *([estimate_tables.answer(answer)] if answer else [])]
    tables += map(_unfolded, estimate_tables.coefficients(model, aim.focus))
    tables += [estimate_tables.alternatives(answer)] if answer and answer.others else []
    specs = [
        None if model.given else focus_figure(model, aim.focus),
        answer.chart_spec() if answer and answer.others else None,
        overview_spec(model, verdict) if verdict and verdict.titles else None,
    ]
    figures = [Figure(_caption(spec), spec) for spec in specs if spec]
    contents = [f"Table {j} ({each.label[0].lower()}{each.label[1:]})" for j, each in enumerate(tables, 1)]
    results = [
        *(_answer_paragraphs(answer) if answer else []),
        f"The analysis rests on {model.size}. See {listed(contents, len(contents))}.",
        " ".join([fit, *(f"{each.fault.problem}. {each.note}" for each in (answer.weighed if answer else ()))]),
        *(f"Note on step {step.number}: {step.note}" for step in history.steps if step.note),
    ]
    methods = methods_of(history, verdict, answer)
    return Paper(
        title or default_title(history), author, methods.paragraphs, results, tables, figures, methods.references
    )


def _unfolded(view: TableView) -> TableView:
    """A paper leaves the levels of a large factor out, and says so."""
    return replace(view, notes=[*view.notes, *(f"Not shown: {each.label}." for each in view.folded)], folded=())


def _caption(spec: theme.Spec) -> str:
    about = spec["usermeta"]
    return f"{about['title']}. {sentence(about['caption'].removeprefix(theme.HOW_TO_READ).strip().removesuffix('.'))}"


def _answer_paragraphs(answer: Answer) -> list[str]:
    still_open = [f"Left open: {' '.join(answer.questions)}"] * bool(answer.questions)
    return [f"{answer.plain.sentence} {without_rows(answer.grounds)}", *still_open]
