"""Applying suggestions, one at a time or until none is worthwhile."""

from dataclasses import dataclass

from ..advisor.advice import suggest
from ..advisor.suggestion import Suggestion
from ..models.model import Model
from ..support.display import Displayed, Piece
from ..support.errors import CountcheckError, whole_number
from ..support.parallel import Progress, reporter
from ..support.wording import counted, fixed, listed
from ..verdict.check import check
from .rows import is_on_a_subset
from .steps import SELECTION_WARNING, History, Step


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
    remaining: str

    def _pieces(self) -> list[Piece]:
        applied = [f"Step {step.number}: {step.reason} AIC {fixed(step.model.aic)}." for step in self.steps]
        return [self.model.title, *applied, self.reason, self.remaining, *([SELECTION_WARNING] if self.steps else [])]


def apply(history: History, suggestion: Suggestion) -> Model:
    """Record the suggestion's model as the next step."""
    if not isinstance(suggestion, Suggestion):
        raise CountcheckError("apply() takes one item of session.suggest(), such as session.suggest()[0].")
    if suggestion.base is not history.last.model:
        raise CountcheckError("That suggestion was made for another model. Call session.suggest() again.")
    if suggestion.positions is not None:
        return history.exclude(suggestion.positions, "reviewed as outlying, far from what the other rows predict.")
    reason = f"{suggestion.title}. {suggestion.reason}"
    if is_on_a_subset(suggestion.base, history.included()):
        return history.record(suggestion.model, "add", reason, selected=True)
    # Fitted afresh, so that it notes its own dropped rows and regains any that a dropped term had cost.
    return history.record(history.fit(suggestion.model.spec), "fit", reason, selected=True)


def refine(history: History, max_steps: int, progress: Progress, n_jobs: int | None) -> Refinement:
    """Apply the best automatic remedy, again and again."""
    max_steps, first = whole_number("max_steps", max_steps, 0, 1000), history.last.number
    with reporter(progress, max_steps + 1, "Refining") as report:
        for done in range(max_steps + 1):
            report(done)
            suggestions = suggest(history.last.model, history.ignore, n_jobs=n_jobs)
            best = next((each for each in suggestions if each.automatic), None)
            if best is None or done == max_steps:
                break
            apply(history, best)
    reason = "Stopped because no further remedy is supported by the data."
    if best is not None:
        reason = f"Stopped at the limit of {counted(max_steps, 'step')}; next would be: {best.title}."
    manual = [each.title for each in suggestions if not each.automatic and each.kind != "simplify"]
    if manual:
        reason += f" Left to your judgement: {listed(manual)}."
    remaining = check(history.last.model, seed=history.seed, n_jobs=n_jobs).verdict
    history.amend(history.last.number, conclusion=reason)
    return Refinement(history.last.model, list(history.steps[first:]), reason, remaining)
