"""The part of the Model stage in which the analyst says what the study is."""

from dataclasses import replace
from typing import Any

from ..report import tables
from ..session import Session
from ..support.wording import listed
from .stage import Stage, column_options
from .surface import Surface

_NONE = "\x00none"
_SEVERAL = "\x00several"


class StudyPanel(Stage):
    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.shown: dict[str, str] = {}

    def record_changed(self) -> None:
        history, surface = self.history, self.surface
        declared, columns = history.declared, column_options(history.frame.columns)
        east, north = [(name,) for name in declared.space] if declared.space else [declared.space] * 2
        stated = {
            "focus": history.aim.focus or None,
            "groups": declared.groups,
            "time": declared.time,
            "east": east,
            "north": north,
        }
        for name, names in stated.items():
            value = (
                ""
                if names is None
                else _NONE
                if not names
                else names[0]
                if names[0] in history.frame and len(names) == 1
                else _SEVERAL
            )
            first = [("", "none")] if name == "focus" else [("", "as guessed"), (_NONE, "none")]
            surface.set_control(
                name, value, [*first, *([(_SEVERAL, listed(names or ()))] * (value == _SEVERAL)), *columns]
            )
            self.shown[name] = value
        roles = self.session.roles
        surface.show("roles", "tables", [tables.roles(roles)])

    def on_declare(self, values: dict[str, Any]) -> None:
        history = self.history
        changed = {
            name: str(values[name]) for name in self.shown if name in values and values[name] != self.shown[name]
        }
        self.surface.complain("study")
        if "focus" in changed:
            self.session.focus = changed.pop("focus") or None
        declared = history.declared
        pair = [str(values.get(name, self.shown[name])) for name in ("east", "north")]
        if changed.keys() & {"east", "north"}:
            choice = changed.pop("east", None) or changed.pop("north", "")
            changed.pop("north", None)
            if choice not in ("", _NONE) and not all(name in history.frame for name in pair):
                self.shown |= dict(zip(("east", "north"), pair))
                return  # The other coordinate is still to be chosen.
            declared = replace(declared, space=None).updated(
                history.frame, space={"": None, _NONE: False}.get(choice, pair)
            )
        for name, value in changed.items():
            cleared: dict[str, Any] = {name: None}
            declared = replace(declared, **cleared).updated(
                history.frame, **{name: {"": None, _NONE: False}.get(value, value)}
            )
        if declared != history.declared:
            history.declare(declared)
