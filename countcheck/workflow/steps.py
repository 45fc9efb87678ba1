"""The record of an analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.frames import column, row_mask
from ..models.fitting import fit_spec
from ..models.from_simulations import simulated_model
from ..models.model import Model
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.errors import CountcheckError, whole_number
from ..support.wording import counted, listed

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
    def warning(self) -> str:
        """The caution that follows from selection, or nothing."""
        return SELECTION_WARNING if self.selected else ""

    def __repr__(self) -> str:
        return " | ".join(
            filter(None, [f"Step {self.number}: {self.model.title}", self.reason, self.note, self.warning])
        )


def text_argument(what: str, value: Any) -> str:
    if not isinstance(value, str):
        raise CountcheckError(f"{what} must be text, not a {type(value).__name__}.")
    return value


@dataclass(eq=False)
class History:
    """The data and the steps. A change either succeeds whole or leaves it as it was."""

    frame: pd.DataFrame
    ignore: tuple[str, ...] = ()
    seed: int = 0
    steps: tuple[Step, ...] = ()
    undone: tuple[Step, ...] = ()
    listeners: list[Callable[[], None]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.seed = whole_number("seed", self.seed, 0)
        for name in self.ignore:
            column(self.frame, name)

    @property
    def last(self) -> Step:
        if not self.steps:
            raise CountcheckError("The session has no model yet. Call session.fit('y ~ x') first.")
        return self.steps[-1]

    @property
    def exclusions(self) -> tuple[Exclusion, ...]:
        return self.steps[-1].exclusions if self.steps else ()

    def included(self, exclusions: tuple[Exclusion, ...] | None = None) -> Array:
        gone = [each.positions for each in (self.exclusions if exclusions is None else exclusions)]
        return np.setdiff1d(np.arange(len(self.frame)), np.concatenate([np.zeros(0, dtype=int), *gone]))

    def step(self, which: Any) -> Step:
        """The step with that number."""
        number = which.number if isinstance(which, Step) else which
        return self.steps[whole_number("The step number", number, 1, self.last.number) - 1]

    def _become(self, steps: tuple[Step, ...], undone: tuple[Step, ...]) -> None:
        self.steps, self.undone = steps, undone
        for listener in list(self.listeners):
            listener()

    def take_over(self, draft: "History") -> None:
        """Accept the steps of a copy that was worked on."""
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
        selected = selected or any(step.selected for step in self.steps)
        in_force = self.exclusions if exclusions is None else exclusions
        step = Step(
            len(self.steps) + 1, model, action, text_argument("reason", reason), "", in_force, selected, "", origin
        )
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
        own_rows = model.estimate is None or model.adoption is not None or self.last.action == "add"
        refitted = on_rows(model, np.intersect1d(model.positions, remaining) if own_rows else remaining)
        return self.record(
            refitted, "exclude", f"Excluded {counted(len(positions), 'row')}: {reason}", exclusions=exclusions
        )

    def positions_of(self, rows: Any, by_position: bool = False) -> Array:
        """Positions from a boolean mask, index labels, or a frame of rows."""
        index = self.frame.index
        if isinstance(rows, pd.DataFrame):
            marked = rows.attrs.get("countcheck_positions", ())
            if (
                len(marked) == len(rows)
                and max(marked, default=0) < len(index)
                and index[list(marked)].equals(rows.index)
            ):
                return np.array(marked, dtype=int)
            rows = rows.index
        single = not pd.api.types.is_list_like(rows) or (isinstance(rows, tuple) and index.nlevels > 1)
        labels = [rows] if single else list(rows)
        if labels and all(isinstance(label, bool | np.bool_) for label in labels):
            used = self.last.model.positions if len(labels) != len(index) else np.arange(len(index))
            return used[row_mask(rows if isinstance(rows, pd.Series) else labels, index, used)]
        if by_position:
            return np.array([whole_number("A row position", each, 0, len(index) - 1) for each in labels], dtype=int)
        try:
            unknown = [label for label in labels if label not in index]
        except TypeError:
            unknown = labels
        if unknown:
            raise CountcheckError(
                f"The data has no row labelled {listed(unknown, 5)}. Give index labels or a boolean mask."
            )
        positions = np.flatnonzero(index.isin(labels))
        if len(positions) != len(set(labels)):
            raise CountcheckError("Those labels do not each name one row of this index. Give a boolean mask instead.")
        return positions

    def adopt(self, model: Model) -> Model:
        """`model` with its rows located in our data, which gains any columns that only the model has."""
        index = self.frame.index
        if model.frame.index.equals(index):
            positions = model.positions
        elif index.is_unique and model.index.isin(index).all():
            positions = index.get_indexer(model.index)
        elif len(model.frame) == len(index) and model.frame.index.equals(pd.RangeIndex(len(index))):
            positions = model.positions
        else:
            raise CountcheckError(
                "The model's rows are not rows of the session's data. Start a session with cc.Session(model)."
            )
        if len(np.setdiff1d(positions, self.included())):
            raise CountcheckError(
                "The model uses rows that this session has excluded. Refit it without them, or undo the exclusion."
            )
        frame = self.frame.copy(deep=False)
        for name in {name for formula in model.formulas.values() for name in formula.variables} | set(
            model.spec.role_columns
        ):
            values = model.column(name).reset_index(drop=True)
            if name not in frame:
                frame[name] = values.set_axis(positions).reindex(range(len(frame))).set_axis(index)
            elif not (
                frame[name].iloc[positions].to_numpy(dtype=object, na_value=None)
                == values.to_numpy(dtype=object, na_value=None)
            ).all():
                raise CountcheckError(
                    f"Column '{name}' differs between the model's data and the session's. Use the same data for both."
                )
        self.frame = frame
        return replace(model, frame=frame, positions=positions)


def on_rows(model: Model, positions: Array) -> Model:
    """The same model on other rows of its frame."""
    if model.draws is None:
        return fit_spec(model.spec, model.frame, positions)
    kept = np.isin(model.positions, positions)
    if kept.sum() < 2:
        raise CountcheckError("That would leave fewer than two rows. Select fewer.")
    response = model.response
    return simulated_model(
        model.frame, model.positions[kept], response.name, response.values[kept], model.draws[:, kept], model.notes
    )
