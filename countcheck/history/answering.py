"""The session's answer, and the analyst's replies to its questions."""

from dataclasses import replace

import numpy as np

from ..advisor.suggestion import Ask
from ..models.declared import Role
from ..robustness.answer import Answer
from ..robustness.questions import Question
from ..robustness.weighing import answer_of
from ..support.errors import CountcheckError
from ..support.progress import Progress, with_progress
from .steps import History


@with_progress("Weighing the answer")
def answer_for(history: History, progress: Progress = None, n_jobs: int | None = None) -> Answer:
    model, first = history.last.model, history.steps[0].model
    return answer_of(model, first, history.aim, history.seed, progress=progress, n_jobs=n_jobs)


def reply(history: History, question: Question, yes: bool) -> None:
    """Record what the reply says of the column, and make the change that it calls for."""
    if not isinstance(question, Question):
        raise CountcheckError("reply() takes one of session.answer().questions. Or use session.declare(...).")
    if not isinstance(yes, bool | np.bool_):
        raise CountcheckError(f"Reply with True or False, not {yes!r:.40}.")
    name, aim, declared, model = question.column, history.aim, history.declared, history.last.model
    if question.ask is Ask.ADJUST:
        aim = aim.updated(history.frame, adjust=aim.adjust is True or [*aim.adjusted, name]) if yes else aim
        declared = declared if yes else replace(declared, ignore=(*declared.ignore, name))
    elif question.ask is Ask.TIME and yes:
        declared = declared.updated(history.frame, time=name)
    else:
        declared = declared.updated(history.frame, roles={name: (Role.EXPOSURE if yes else Role.MEASUREMENT).value})
    if question.ask is Ask.EXPOSURE and not yes:
        spec = replace(model.spec, exposure=None) if model.spec.exposure == name else None
    else:
        spec = question.spec if yes and question.base == model.spec else None
    changed = spec and history.fit(spec)
    history.declare(declared, aim)
    if changed:
        history.record(
            changed, "fit", f"{question.ask.about(name, model, aim)} {'Yes' if yes else 'No'}.", selected=True
        )
