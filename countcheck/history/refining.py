"""Applying suggestions, one at a time or until none is worthwhile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..advisor.advice import next_step, suggest
from ..advisor.suggestion import Ask, Suggestion, Suggestions
from ..model import Model
from ..robustness.plain_answer import why_no_answer
from ..support.display import Displayed, Piece
from ..support.errors import CountcheckError, whole_number
from ..support.progress import Progress, reporter, with_progress
from ..support.wording import counted, fixed, listed
from ..verdict.check import check
from ..verdict.result import CheckResult
from .answering import answer_for
from .rows import is_on_a_subset
from .steps import SELECTION_WARNING, History, Step

_CLEAR_GAIN = 6.0  # of AIC: odds of 20 to 1
_BUILT_TO_PREDICT = "With no focus, the model is built to predict: do not read its coefficients as effects."


@dataclass(frozen=True, eq=False, repr=False)
class Refinement(Displayed):
    """The result of `Session.refine`.

    Attributes
    ----------
    model : Model
        The model it ended on.
    steps : list of Step
        Those it added.
    reason : str
        Why it stopped.
    remaining : str
        The verdict on the final model.
    """

    model: Model
    steps: list[Step]
    reason: str
    _history: History  # as it was at the end
    _n_jobs: int | None

    @property
    def remaining(self) -> str:
        return headline(self._history, n_jobs=self._n_jobs)

    def _pieces(self) -> list[Piece]:
        applied = [f"Step {step.number}: {step.reason}" + _aic_text(step.model) for step in self.steps]
        answer = None if why_no_answer(self.model, self._history.aim) else answer_for(self._history, None, self._n_jobs)
        said = answer.headlines if answer else []
        return [*said, self.model.title, *applied, self.reason, self.remaining, *[SELECTION_WARNING] * bool(self.steps)]


def _aic_text(model: Model) -> str:
    scale = f", on the scale of {model.outcome.name}" * bool(model.power)
    return "" if np.isnan(model.aic) else f" AIC {fixed(model.outcome_aic)}{scale}."


def suggestions_for(history: History, progress: Progress = None, n_jobs: int | None = None) -> Suggestions:
    return suggest(history.last.model, history.aim, history.seed, progress, n_jobs)


def improvement(result: CheckResult, suggestions: Sequence[Suggestion]) -> str:
    """To follow the verdict on a model that passes: the remedy that would still clearly improve it."""
    clear = [
        each for each in suggestions if each.automatic and each.kind != "simplify" and each.delta_aic <= -_CLEAR_GAIN
    ]
    if result.severity == "serious" or not clear:
        return ""
    return f" The model would still clearly improve: {clear[0].title} (AIC {fixed(clear[0].delta_aic)})."


@with_progress("Checking")
def headline(history: History, n_boot: int | None = None, progress: Progress = None, n_jobs: int | None = None) -> str:
    result = check(history.last.model, n_boot, history.seed, progress=progress, n_jobs=n_jobs)
    return result.verdict + improvement(
        result, [] if result.severity == "serious" else suggestions_for(history, progress, n_jobs)
    )


def _undoes(suggestion: Suggestion, steps: Sequence[Step]) -> bool:
    """Whether it returns to a family or link that these steps left, brings back a term that they replaced, or
    replaces one that they added. A smooth may be widened."""

    def form(model: Model) -> tuple[str, str]:
        return model.family, model.link

    def terms(model: Model) -> set[tuple[str, str]]:
        return {(part, term.text) for part, formula in model.formulas.items() for term in formula.terms}

    *earlier, now = (step.model for step in steps)
    new = suggestion.model
    # A later term can make a part needless, and dropping it then undoes nothing.
    changes_form = form(new) != form(now) and suggestion.kind != "simplify"
    returns = (changes_form and form(new) in map(form, earlier)) or new.spec in (each.spec for each in earlier)
    smooths = {(part, term.text) for part, formula in now.formulas.items() for term in formula.terms if term.is_smooth}
    takes_back = bool(earlier) and bool(terms(now) - terms(earlier[0]) - terms(new) - smooths)
    return returns or takes_back or any((terms(new) - terms(now)) & terms(each) for each in earlier)


def apply(history: History, suggestion: Suggestion) -> Model:
    """Record the suggestion's model as the next step."""
    if not isinstance(suggestion, Suggestion):
        raise CountcheckError("apply() takes one item of session.suggest(), such as session.suggest()[0].")
    if suggestion.base is not history.last.model:
        raise CountcheckError("That suggestion was made for another model. Call session.suggest() again.")
    if suggestion.model is suggestion.base:
        raise CountcheckError(f"That only says where the predictions are off. {suggestion.caution}")
    if suggestion.positions is not None:
        return history.exclude(suggestion.positions, "reviewed as outlying, far from what the other rows predict.")
    reason = f"{suggestion.title}. {suggestion.reason}"
    # Fitted afresh, as a replay would be: a trial starts from its base, and chooses its smoothness only roughly. So it
    # also notes its own dropped rows, and regains any that a dropped term had cost.
    if is_on_a_subset(suggestion.base, history.included()):
        return history.record(suggestion.model.on_rows(suggestion.model.positions), "add", reason, selected=True)
    return history.record(history.fit(suggestion.model.spec), "fit", reason, selected=True)


@with_progress("Refining")
def refine(history: History, max_steps: int, progress: Progress, n_jobs: int | None) -> Refinement:
    """Apply the best automatic remedy, again and again."""
    max_steps, first = whole_number("max_steps", max_steps, 0, 1000), history.last.number

    def is_welcome(suggestion: Suggestion) -> bool:
        return not _undoes(suggestion, history.steps[first - 1 :])

    with reporter(progress, max_steps + 1, "Refining") as report:
        for done in range(max_steps + 1):
            report(done)
            best = next_step(history.last.model, history.aim, history.seed, is_welcome, n_jobs)
            if best is None or done == max_steps:
                break
            apply(history, best)
    if best is None:
        reason = _why_it_stopped(history, suggestions_for(history, n_jobs=n_jobs))
    else:
        reason = f"Stopped at the limit of {counted(max_steps, 'step')}; next would be: {best.title}."
    reason += f" {_BUILT_TO_PREDICT}" * (not history.aim.focus and not history.last.model.given)
    history.amend(history.last.number, conclusion=reason)
    return Refinement(history.last.model, list(history.steps[first:]), reason, replace(history, listeners=[]), n_jobs)


def _why_it_stopped(history: History, suggestions: Suggestions) -> str:
    reason = f"Stopped because no further remedy is supported by the data. {suggestions.tried_text}".strip()
    if history.last.model.given:
        reason = "Stopped because this model cannot be refitted here."
    manual = [each for each in suggestions if each.kind != "simplify"]
    if titles := [each.title for each in manual if each.asks is not Ask.ADJUST]:
        reason += f" Left to your judgement: {listed(titles)}."
    if columns := [each.variables[0] for each in manual if each.asks is Ask.ADJUST]:
        reason += f" Not adjusted for, as the focus may have caused them: {listed(columns)}."
        reason += " Name any that came before it in adjust=."
    return reason
