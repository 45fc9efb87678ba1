"""The part of the Model stage in which the analyst corrects the guessed time, place and roles."""

from dataclasses import replace
from typing import Any

from ..models.declared import Role
from ..session import Session
from ..study.roles import roles_in
from ..support.wording import listed
from .stage import Stage, column_options
from .surface import Surface

_NONE = "\x00none"
_EXPRESSION = "\x00expression"
_MOST_ROLES = 60


class StudyPanel(Stage):
    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.shown: dict[str, str] = {}

    def record_changed(self) -> None:
        history, declared = self.history, self.history.declared
        roles = roles_in(history.frame, declared, self.session.current)
        times, places = ([name for name in roles if roles[name].role is role] for role in (Role.TIME, Role.COORDINATE))
        east, north = [(name,) for name in declared.space] if declared.space else [declared.space] * 2
        self._show("time", declared.time, listed(times, 2))
        self._show("east", east, listed(places))
        self._show("north", north, listed(places))
        rows = [(name, guess.role.value, guess.reason) for name, guess in list(roles.items())[:_MOST_ROLES]]
        self.surface.show(
            "roles", "roles", rows, [role.value for role in Role if role is not Role.RESPONSE], len(roles)
        )

    def _show(self, control: str, stated: tuple[str, ...] | None, guess: str) -> None:
        frame = self.history.frame
        value = "" if stated is None else _NONE if not stated else stated[0] if stated[0] in frame else _EXPRESSION
        own = [(_EXPRESSION, listed(stated or ()))] * (value == _EXPRESSION)
        options = [("", f"{guess or 'none'} (a guess)"), (_NONE, "none"), *own, *column_options(frame.columns)]
        self.surface.set_control(control, value, options)
        self.shown[control] = value

    def on_role(self, values: dict[str, Any]) -> None:
        self.session.declare(roles={values["value"]: values["text"]})

    def on_declare(self, values: dict[str, Any]) -> None:
        frame, declared = self.history.frame, self.history.declared
        changed = {
            name: str(values[name]) for name in self.shown if values.get(name, self.shown[name]) != self.shown[name]
        }
        self.shown |= changed
        if "time" in changed:
            time = {"": None, _NONE: False}.get(changed["time"], changed["time"])
            declared = replace(declared, time=None).updated(frame, time=time)
        if sides := [changed[name] for name in ("east", "north") if name in changed]:
            pair = [self.shown["east"], self.shown["north"]]
            if sides[0] not in ("", _NONE) and not all(name in frame for name in pair):
                return  # The other coordinate is still to be chosen.
            declared = replace(declared, space=None).updated(frame, space={"": None, _NONE: False}.get(sides[0], pair))
        if declared != self.history.declared:
            self.history.declare(declared)
