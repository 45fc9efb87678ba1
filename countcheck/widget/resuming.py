"""Keeping the widget's work across re-runs of its cell, and restarts of the kernel."""

from collections import deque
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..history.steps import History, Step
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


def _is_among(step: Step, steps: tuple[Step, ...]) -> bool:
    model = step.model
    return any(
        each.model.spec == model.spec
        and each.model.index.equals(model.index)
        and each.model.fitted.round(6).equals(model.fitted.round(6))
        for each in steps
    )


def earlier_work(history: History) -> History | None:
    """The latest other session on the same data that has more than this one. This one is remembered in turn."""
    found = next(
        (
            each
            for each in reversed(_recent)
            if each is not history
            and (each.also_tried or any(step.note or not _is_among(step, history.steps) for step in each.steps))
            and _has_the_data(each, history.frame)
        ),
        None,
    )
    # Running the cell again and again must not push the real work out.
    for each in [
        each
        for each in _recent
        if each is history
        or (
            found
            and each is not found
            and len(each.steps) <= len(history.steps)
            and all(_is_among(step, history.steps) and not step.note for step in each.steps)
            and not each.also_tried
        )
    ]:
        _recent.remove(each)
    _recent.append(history)
    return found


def resume(history: History, earlier: History) -> None:
    """Go on from `earlier`. What the cell has declared or fitted anew is kept too."""
    fresh = [step for step in history.steps if not _is_among(step, (*earlier.steps, *earlier.also_tried))]
    stated = {
        name: value
        for name, value in vars(history.declared).items()
        if value or (value == () and name in ("groups", "time", "space"))
    }
    draft = replace(earlier, listeners=[], focus=history.focus or earlier.focus, seed=history.seed or earlier.seed)
    draft.declare(replace(earlier.declared, **stated))
    for step in fresh:
        draft.record(draft.fit(step.model.spec), "fit", step.reason) if step.model.source.follows_spec else draft.add(
            step.model, step.reason
        )
    history.frame, history.declared, history.focus, history.seed = draft.frame, draft.declared, draft.focus, draft.seed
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
    own = session._history
    if (
        not all(_is_among(step, own.steps) for step in saved.steps)
        or len(saved.steps) > len(own.steps)
        or not any(step.note for step in own.steps)
    ):
        resume(own, saved)
    return True
