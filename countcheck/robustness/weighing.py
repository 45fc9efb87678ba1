"""From a model to its answer: what else could be fitted, and whether any of it matters."""

import numpy as np

from ..advisor import stages
from ..advisor.advice import suggest
from ..answers.focus import Aim, focus_columns
from ..model import Model
from ..models.abilities import Refits
from ..models.declared import Role
from ..study.roles import roles_of
from ..support.caching import memoised
from ..support.memory import FEWER_WORKERS, within_memory
from ..support.parallel import single_threaded_blas
from ..support.progress import Progress, reporter
from ..support.wording import counted, listed
from ..verdict.check import check
from .alternatives import Alternative, Alternatives
from .answer import Answer, Weighed
from .plain_answer import PlainAnswer, plain_answer
from .questions import Question, questions_for

_STAGES = 5  # of the progress bar


@within_memory(FEWER_WORKERS)
@memoised
def answer_of(
    model: Model, first: Model, aim: Aim, seed: int, *, progress: Progress = None, n_jobs: int | None = None
) -> Answer:
    """`first` is the session's first model."""
    plain = plain_answer(model, aim)
    if not model.can(Refits):
        return Answer(model, "doubtful", f"It is doubtful: {model.source.obstacle(Refits)}", plain, [], [], [])
    others = Alternatives(model, aim.unlabelled, n_jobs)
    with (
        reporter(progress, _STAGES, "Weighing the answer") as report,
        single_threaded_blas(),
        np.errstate(all="ignore"),
    ):
        faults, several = check(model, seed=seed, n_jobs=n_jobs).faults, len(plain.contrasts) > 1
        report(1)
        suggestions = list(suggest(model, aim, seed, lambda done, total: report(1), n_jobs))
        asked = [each for each in (*suggestions, *stages.guards(model, aim.unlabelled, n_jobs=n_jobs)) if each.asks]
        questions = questions_for(model, first, aim, asked)
        report(2)
        weighed = [Weighed(fault, others.mend(fault, suggestions), several) for fault in faults]
        derived = {name for name, guess in roles_of(model).items() if guess.role is Role.DERIVED}
        for each in suggestions:
            if each.kind not in ("simplify", "errors") and not each.asks and not derived & set(each.variables):
                others.add_remedy(each)
        for each in stages.curves_in_the_focus(model, aim.unlabelled, n_jobs=n_jobs):
            others.add_remedy(each)
        report(3)
        others.add_rivals()
        report(4)
        others.add_errors(any(each.is_serious for each in faults))
        others.add_deletions()
        others.add_first(first)
    doubt = _doubt(model, aim, plain, others.found, weighed)
    dependence = _dependence(others.found, questions, several)
    if doubt or dependence:
        status, grounds = (
            ("doubtful", f"It is doubtful: {doubt}") if doubt else ("depends", f"It depends on {dependence}.")
        )
    else:
        status, grounds = "holds", _why_it_holds(others.found, weighed)
    return Answer(model, status, grounds, plain, questions, others.found, weighed)


def _doubt(model: Model, aim: Aim, plain: PlainAnswer, others: list[Alternative], weighed: list[Weighed]) -> str:
    """Why this model is not fit to give the answer; empty if it is."""
    several, columns = len(plain.contrasts) > 1, set(focus_columns(model.frame, aim.focus))
    focal = {term.label for term in model.formulas["mean"].terms if columns & set(term.variables)}
    if model.doubts:
        return f"{model.doubts[0].flaw.value}. {model.doubts[0].remedy}"
    if not any(np.isfinite(each.differences[1:]).any() for each in plain.contrasts):
        return "the data put no limit on it."
    if focal & set(model.estimate.reported_errors.fragile):
        return "it rests on too few clusters for their standard error to be trusted."
    for each in (each for each in others if each.is_due and each.undermining):
        assert each.undermining is not None
        return f"a better model gives another. {each.effect_on(each.undermining, several)}."
    for fault, remedy, _ in weighed:
        if fault.is_serious and fault.is_a_fact:
            return (
                f"the model does not allow for the {fault.title}."
                if remedy is None
                else f"the design calls for another model. {remedy.title}."
            )
        if fault.is_serious and remedy is None:
            return f"nothing that was tried mends the {fault.title}, so its effect on the answer is unknown."
    return ""


def _dependence(others: list[Alternative], questions: list[Question], several: bool) -> str:
    """The largest reason in full, and the others by name."""
    reasons = [(each.move, each.dependence, each.column) for each in questions if each.move and each.move.undermines]
    for each in others:
        if move := each.undermining:
            reasons.append((move, f"{each.subject}. {each.effect_on(move, several)}", each.subject))
    if not reasons:
        return ""
    (_, text, subject), *rest = sorted(reasons, key=lambda each: each[0].size, reverse=True)
    also = dict.fromkeys(name for _, _, name in rest if name != subject)
    return f"{text}. It also depends on {listed(also, 4)}" if also else text


def _why_it_holds(others: list[Alternative], weighed: list[Weighed]) -> str:
    count = sum(each.is_credible for each in others)
    misfit = listed(each.fault.title for each in weighed if each.fault.is_serious)
    compared = f"It holds under {counted(count, 'other model')}" if count else "No other credible model was found"
    return f"{compared}{misfit and f', in spite of the {misfit}'}."
