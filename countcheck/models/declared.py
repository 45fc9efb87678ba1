"""What the analyst has said about the study behind the data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import pandas as pd

from ..data.columns import finite_numbers, interpret
from ..data.frames import need_column
from ..data.time_order import time_values, time_variables
from ..support.errors import CountcheckError, names_of, one_of


class Role(Enum):
    RESPONSE = "response"
    MEASUREMENT = "measurement"
    FACTOR = "factor"
    GROUP = "group"
    TIME = "time"
    COORDINATE = "coordinate"
    EXPOSURE = "exposure"
    IDENTIFIER = "identifier"
    DERIVED = "derived"
    UNUSABLE = "unusable"


@dataclass(frozen=True)
class Declared:
    """For `groups`, `time` and `space`, None means that it is to be inferred, and () that there is none."""

    ignore: tuple[str, ...] = ()
    groups: tuple[str, ...] | None = None
    time: tuple[str, ...] | None = None
    space: tuple[str, ...] | None = None
    roles: tuple[tuple[str, Role], ...] = ()

    def updated(
        self, frame: pd.DataFrame, groups: Any = None, time: Any = None, space: Any = None, roles: Any = None
    ) -> "Declared":
        """With the arguments that users pass: None changes nothing, and False says that there is none."""
        given = {"groups": groups, "time": time, "space": space}
        changes: dict[str, Any] = {
            what: () if value is False else names_of(what, value) for what, value in given.items() if value is not None
        }
        if roles is not None and not isinstance(roles, Mapping):
            raise CountcheckError("roles must map columns to roles, such as {'judge': 'group'}.")
        choices = [role.value for role in Role if role is not Role.RESPONSE]
        named = dict(self.roles) | {name: Role(one_of("role", role, choices)) for name, role in (roles or {}).items()}
        result = replace(self, **changes, roles=tuple(named.items()))
        result._check(frame)
        return result

    def _check(self, frame: pd.DataFrame) -> None:
        if len(self.time or ()) > 1:
            raise CountcheckError("time takes one column. Combine several first, as in time='I(year + month / 12)'.")
        if len(self.space or ()) not in (0, 2):
            raise CountcheckError("space takes two columns of coordinates, as in space=('lon', 'lat').")
        times = (each for name in self.time or () for each in time_variables(frame, name))
        for name in (*self.ignore, *(self.groups or ()), *times, *(self.space or ()), *dict(self.roles)):
            need_column(frame, name)
        for name in self.time or ():
            time_values(frame, name)
        for name in self.space or ():
            present = frame[name].dropna()
            finite_numbers(interpret(present), name, present.index, "coordinate")

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `updated` that lead here."""
        stated = {"groups": self.groups, "time": self.time, "space": self.space}
        arguments: dict[str, Any] = {what: list(names) or False for what, names in stated.items() if names is not None}
        arguments |= {"time": self.time[0]} if self.time else {}
        return arguments | ({"roles": {name: role.value for name, role in self.roles}} if self.roles else {})
