"""The record of an analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..adapters.own_fit import fit_spec
from ..answers.focus import Aim
from ..model import Model
from ..models.declared import Declared
from ..models.spec import Spec
from ..study.structure import structure_of
from ..support.arrays import Array
from ..support.errors import CountcheckError, text_argument, whole_number
from ..support.wording import counted
from .rows import is_on_a_subset, located_in

SELECTION_WARNING = (
    "This model was chosen by looking at the data, so its p-values and intervals are optimistic. "
    "Confirm it on new data."
)


@dataclass(frozen=True, eq=False)
class Exclusion:
    """Rows that the analyst left out, by position in the session's data."""

    positions: Array
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """One model in a session, and how it came about.

    Attributes
    ----------
    number : int
        From 1.
    model : Model
    action : {"fit", "add", "exclude", "goto"}
    reason, note : str
    exclusions : tuple
        Those in force at this step.
    selected : bool
        Whether a suggestion led to this model or to one before it.
    conclusion : str
        Why `refine` stopped here, if it did.
    origin : int
        The step that a "goto" went back to.
    """

    number: int
    model: Model
    action: str
    reason: str = ""
    note: str = ""
    exclusions: tuple[Exclusion, ...] = ()
    selected: bool = False
    conclusion: str = ""
    origin: int = 0

    @property
    def summary(self) -> str:
        """What was done, without the evidence for it."""
        lead, stop, _ = self.reason.partition(". ")
        return lead + stop.strip() if self.reason else f"Fitted the {self.model.kind.label} model."

    @property
    def warning(self) -> str:
        """The caution that follows from selection, or nothing."""
        return SELECTION_WARNING if self.selected else ""

    def __repr__(self) -> str:
        return " | ".join(
            filter(None, [f"Step {self.number}: {self.model.title}", self.reason, self.note, self.warning])
        )


class State(NamedTuple):
    """All that a change of the session can alter."""

    steps: tuple[Step, ...]
    declared: Declared
    aim: Aim


@dataclass(eq=False)
class History:
    """The data and the steps. A change either succeeds whole or leaves it as it was."""

    frame: pd.DataFrame
    declared: Declared = field(default_factory=Declared)
    seed: int = 0
    steps: tuple[Step, ...] = ()
    undone: tuple[Step, ...] = ()
    aim: Aim = field(default_factory=Aim)
    tried: tuple[Step, ...] = ()  # undone, and no longer to be redone
    listeners: list[Callable[[], None]] = field(default_factory=list)
    saved: State | None = None  # as it last stood in a file
    save_listeners: list[Callable[[State], None]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.seed = whole_number("seed", self.seed, 0)

    @property
    def state(self) -> State:
        return State(self.steps, self.declared, self.aim)

    def mark_saved(self) -> None:
        self.saved = self.state
        for listener in list(self.save_listeners):
            listener(self.saved)

    @property
    def last(self) -> Step:
        if not self.steps:
            raise CountcheckError("The session has no model yet. Call session.fit('y ~ x') first.")
        return self.steps[-1]

    @property
    def exclusions(self) -> tuple[Exclusion, ...]:
        return self.steps[-1].exclusions if self.steps else ()

    @property
    def also_tried(self) -> tuple[Step, ...]:
        """Every step that was undone, unless its model came back."""
        current = {(step.model.spec, len(step.model.positions)) for step in self.steps}
        steps = (*self.tried, *reversed(self.undone))
        return tuple(step for step in steps if step.note or (step.model.spec, len(step.model.positions)) not in current)

    def included(self, exclusions: tuple[Exclusion, ...] | None = None) -> Array:
        gone = [each.positions for each in (self.exclusions if exclusions is None else exclusions)]
        return np.delete(np.arange(len(self.frame)), np.concatenate([np.zeros(0, dtype=int), *gone]))

    def step(self, which: Any) -> Step:
        """The step with that number."""
        number = which.number if isinstance(which, Step) else which
        return self.steps[whole_number("The step number", number, 1, self.last.number) - 1]

    def _become(self, steps: tuple[Step, ...], undone: tuple[Step, ...]) -> None:
        self.steps, self.undone = steps, undone
        for listener in list(self.listeners):
            listener()

    @property
    def ignore(self) -> tuple[str, ...]:
        return self.declared.ignore

    def declare(self, declared: Declared, aim: Aim | None = None) -> None:
        """Every model of the session carries what was declared, so that any check of it knows."""
        models = {step.model: _declaring(step.model, declared) for step in (*self.steps, *self.undone)}
        if self.steps:
            structure_of(models[self.last.model])
        self.declared, self.aim = declared, aim or self.aim
        self._become(
            *(tuple(replace(step, model=models[step.model]) for step in steps) for steps in (self.steps, self.undone))
        )

    def take_over(self, draft: "History") -> None:
        """Accept a copy that was worked on."""
        self.tried, self.declared, self.aim = draft.tried, draft.declared, draft.aim
        self._become(draft.steps, draft.undone)

    def record(
        self,
        model: Model,
        action: str,
        reason: str = "",
        selected: bool = False,
        exclusions: tuple[Exclusion, ...] | None = None,
        origin: int = 0,
    ) -> Model:
        model = _declaring(model, self.declared)
        selected = selected or any(step.selected for step in self.steps)
        in_force = self.exclusions if exclusions is None else exclusions
        step = Step(
            len(self.steps) + 1, model, action, text_argument("reason", reason), "", in_force, selected, "", origin
        )
        self.tried = (*self.tried, *reversed(self.undone))
        self._become((*self.steps, step), ())
        return model

    def fit(self, spec: Spec) -> Model:
        """Fit to the rows that are not excluded, without recording."""
        return fit_spec(spec, self.frame, self.included())

    def amend(self, which: Any, **changes: Any) -> None:
        step = self.step(which)
        self._become(tuple(replace(step, **changes) if each is step else each for each in self.steps), self.undone)

    def undo(self) -> None:
        if not self.steps:
            raise CountcheckError("There is no step to undo. Fit a model first.")
        self._become(self.steps[:-1], (*self.undone, self.steps[-1]))

    def redo(self) -> None:
        if not self.undone:
            raise CountcheckError("There is no undone step to restore. Redo works right after undo.")
        self._become((*self.steps, self.undone[-1]), self.undone[:-1])

    def goto(self, which: Any, reason: str = "") -> Model:
        step = self.step(which)
        return self.record(
            step.model,
            "goto",
            f"Went back to step {step.number}. {text_argument('reason', reason)}".strip(),
            exclusions=step.exclusions,
            origin=step.number,
        )

    def exclude(self, positions: Array, reason: str) -> Model:
        model = self.last.model
        if not isinstance(reason, str) or not reason.strip():
            raise CountcheckError("Give a reason for excluding rows: it goes into the record and the report.")
        positions = np.intersect1d(positions, self.included())
        if not len(positions):
            raise CountcheckError("That selects no row that is still included. Check the rows.")
        exclusions = (*self.exclusions, Exclusion(positions, reason))
        remaining = self.included(exclusions)
        if not len(remaining):
            raise CountcheckError("That would exclude every row. Select fewer.")
        own_rows = is_on_a_subset(model, self.included())
        refitted = model.on_rows(np.intersect1d(model.positions, remaining) if own_rows else remaining)
        return self.record(
            refitted, "exclude", f"Excluded {counted(len(positions), 'row')}: {reason}", exclusions=exclusions
        )

    def add(self, model: Model, reason: str) -> Model:
        """Record a model that was fitted elsewhere."""
        text_argument("reason", reason)
        model = model if model.frame is self.frame else located_in(model, self.frame)
        if not np.isin(model.positions, self.included()).all():
            raise CountcheckError(
                "The model uses rows that this session has excluded. Refit it without them, or undo the exclusion."
            )
        self.frame = model.frame
        return self.record(model, "add", reason)


def _declaring(model: Model, declared: Declared) -> Model:
    return model if model.declared == declared else replace(model, declared=declared)
