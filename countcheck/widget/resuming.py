"""Keeping the widget's work across re-runs of its cell, and restarts of the kernel."""

from collections import deque
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..history.steps import History, Step
from ..models.declared import Declared
from ..session import Session
from ..support.errors import CountcheckError

# Replacing a cell's output drops the widget, so the last few sessions are held here.
_recent: deque[History] = deque(maxlen=5)


def _has_the_data(history: History, frame: pd.DataFrame) -> bool:
    """A model from elsewhere may have added columns since."""
    own = history.frame.iloc[:, : frame.shape[1]]
    if list(own) != list(frame) or not own.index.equals(frame.index):
        return False
    return all(own[name].equals(frame[name]) or own[name].astype(str).equals(frame[name].astype(str)) for name in frame)


def _is_same(first: Step, second: Step) -> bool:
    """The same call, whichever rows were excluded by then; or the same exclusion, or model from elsewhere."""
    one, other = first.model, second.model
    if one.spec != other.spec or (first.action == "exclude") != (second.action == "exclude"):
        return False
    by_formula = one.source.follows_spec and other.source.follows_spec and first.action != "exclude"
    return by_formula or one.fitted.round(6).equals(other.fitted.round(6))


def _beyond(steps: tuple[Step, ...], others: tuple[Step, ...]) -> list[Step]:
    return [step for step in steps if not any(_is_same(step, each) for each in others)]


def _has_more(history: History, other: History) -> bool:
    return bool(history.also_tried or any(step.note for step in history.steps) or _beyond(history.steps, other.steps))


def earlier_work(history: History) -> History | None:
    """The latest other session on the same data that has more than this one. This one is remembered in turn."""
    others = [each for each in _recent if each is not history]
    richer = [each for each in others if _has_more(each, history)]
    # Running the cell again and again must not push the real work out.
    _recent.clear()
    _recent.extend([*richer, history])
    return next((each for each in reversed(richer) if _has_the_data(each, history.frame)), None)


def resume(history: History, earlier: History) -> None:
    """Go on from `earlier`. What the cell has declared, done or noted anew is kept too."""
    stated = {name: value for name, value in vars(history.declared).items() if value != getattr(Declared(), name)}
    draft = replace(
        earlier,
        listeners=[],
        aim=earlier.aim.updated(earlier.frame, **history.aim.arguments),
        seed=history.seed or earlier.seed,
    )
    draft.declare(replace(earlier.declared, **stated))
    for step in _beyond(history.steps, (*earlier.steps, *earlier.also_tried)):
        if step.action == "exclude":
            draft.exclude(step.exclusions[-1].positions, step.exclusions[-1].reason)
        elif step.model.source.follows_spec:
            draft.record(draft.fit(step.model.spec), "fit", step.reason, step.selected)
        else:
            draft.add(step.model, step.reason)
    for step in (step for step in history.steps if step.note):
        twin = next((each for each in draft.steps if _is_same(step, each)), None)
        if twin is not None and step.note not in twin.note:
            draft.amend(twin, note=f"{twin.note}\n{step.note}".strip())
    history.frame, history.seed = draft.frame, draft.seed
    history.take_over(draft)


def resume_from_file(session: Session, path: Path) -> bool:
    """Whether there was a file to go on from. One of other data is refused, and left alone."""
    if not path.exists():
        return False
    saved = Session.load(path)._history
    if not _has_the_data(saved, session._history.frame):
        raise CountcheckError(
            f"'{path}' holds an analysis of other data, and was left as it is. Give save= another name, or open that "
            f"analysis with cc.explore(cc.Session.load({str(path)!r}), save={str(path)!r})."
        )
    resume(session._history, saved)
    return True
