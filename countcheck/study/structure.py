"""Which rows of a model may resemble each other: by group, in time, or in space."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import names
from ..data.dates import MONTHS
from ..data.expressions import quote_name
from ..data.time_order import time_values
from ..model import Model
from ..models.declared import Declared, Role
from ..support.arrays import Array
from ..support.caching import cached_property, memoised
from ..support.errors import CountcheckError
from .moments import are_calendar_years, fill_a_cycle
from .roles import roles_in_the_design

FEWEST_TIMES = 8  # for a correlation between successive times to mean anything
_ROWS_A_REPEATED_TIME = 1.5
_SHORTEST_SERIES = 3  # two rows of a group resemble each other anyway
_POLE = 90
YEARLY_CYCLES = (4, 12, 52, 365)
_MOST_INFERRED_GROUPINGS = 6


@dataclass(frozen=True, eq=False)
class Clustering:
    """A column whose labels group the rows. A row without a label is a group of its own."""

    name: str
    codes: Array
    declared: bool

    @cached_property
    def count(self) -> int:
        return int(self.codes.max()) + 1

    def is_within(self, other: Array) -> bool:
        """Whether each of these groups lies in one of the groups that `other` codes."""
        owner = np.empty(self.count, dtype=other.dtype)
        owner[self.codes] = other
        return bool((owner[self.codes] == other).all())


@dataclass(frozen=True, eq=False)
class Timeline:
    name: str  # a column, or an expression
    values: Array  # NaN where missing
    declared: bool

    @cached_property
    def codes(self) -> Array:
        """The rank of each row's time; -1 where it is missing."""
        return pd.factorize(self.values, sort=True)[0]

    @cached_property
    def count(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def repeats(self) -> bool:
        return (self.codes >= 0).sum() >= _ROWS_A_REPEATED_TIME * self.count


@dataclass(frozen=True, eq=False)
class Places:
    columns: tuple[str, ...]
    points: Array  # in one unit for both directions; NaN where missing
    declared: bool

    @property
    def name(self) -> str:
        return " and ".join(self.columns)


class Structure(NamedTuple):
    groups: list[Clustering]
    time: Timeline | None
    space: Places | None
    cycles: dict[str, int]  # columns such as a month, with the length of their cycle
    untested: list[str]  # why something that looks like a time could not be used

    def only_declared(self) -> "Structure":
        time, space = self.time, self.space
        groups = [each for each in self.groups if each.declared]
        return self._replace(
            groups=groups,
            time=time if time and time.declared else None,
            space=space if space and space.declared else None,
        )

    @property
    def series(self) -> Clustering | None:
        """The finest groups that were each observed at several times, whether at the same ones or not."""
        for groups in sorted(self.groups, key=lambda each: -each.count) if self.time else ():
            assert self.time is not None
            cells = len(np.unique(groups.codes + 1j * self.time.codes))
            if cells >= _SHORTEST_SERIES * groups.count and groups.name != self.time.name:
                return groups
        return None


def structure_of(model: Model, declared: Declared | None = None) -> Structure:
    """`declared` stands in for what the model's own session declared."""
    return _structure(model, declared or model.declared)


@memoised
def _structure(model: Model, declared: Declared) -> Structure:
    if declared != model.declared:
        model = replace(model, declared=declared)
    guesses = {
        name: guess
        for name, guess in roles_in_the_design(model).items()
        if guess.declared or name not in declared.ignore
    }
    having = {role: [name for name, guess in guesses.items() if guess.role is role] for role in Role}
    stated = {name for name, guess in guesses.items() if guess.declared}
    cycles = _cycles(model, having[Role.TIME]) if declared.time != () else {}
    untested = [guess.reason for guess in guesses.values() if guess.ambiguous_dates and declared.time is None]
    time, space = _timeline(model, having[Role.TIME], cycles, stated), _places(model, having[Role.COORDINATE], stated)
    untested += [
        f"If '{name}' is a time, say so with time={name!r}."
        for name, guess in guesses.items()
        if guess.maybe is Role.TIME and time is None
    ]
    return Structure(_clusterings(model, having[Role.GROUP], stated), time, space, cycles, untested)


def clustering_by(model: Model, name: str, declared: bool) -> Clustering:
    codes = pd.factorize(model.column(name))[0]
    missing = codes < 0
    codes[missing] = codes.max() + 1 + np.arange(missing.sum())
    return Clustering(name, codes, declared)


def _clusterings(model: Model, columns: list[str], stated: set[str]) -> list[Clustering]:
    found: list[Clustering] = []
    for name in dict.fromkeys(
        [*(model.declared.groups or ()), *(each for each in columns if model.declared.groups is None or each in stated)]
    ):
        groups = clustering_by(model, name, name in stated)
        if groups.declared and not 1 < groups.count < model.n_obs:
            raise CountcheckError(
                f"'{name}' does not divide the rows into groups. Choose a column with repeated values."
            )
        if groups.declared or not any(each.count == groups.count and each.is_within(groups.codes) for each in found):
            found.append(groups)
    return [each for i, each in enumerate(found) if each.declared or i < _MOST_INFERRED_GROUPINGS]


def _cycles(model: Model, columns: list[str]) -> dict[str, int]:
    cycles = {}
    for name in columns:
        series, word = model.column(name).dropna(), "".join(names.words_of(name)[-1:])
        if not pd.api.types.is_numeric_dtype(series):
            if all(str(each).casefold() in MONTHS for each in series.unique()):
                cycles[name] = 12
        elif (period := names.CYCLIC_TIME.get(word)) and fill_a_cycle(np.unique(series.to_numpy(dtype=float)), period):
            cycles[name] = period
    return cycles


def _timeline(model: Model, columns: list[str], cycles: dict[str, int], stated: set[str]) -> Timeline | None:
    """The declared time, or else the finest that runs one way."""
    rows, declared = model.frame.iloc[model.positions], model.declared.time
    if declared is not None:
        return Timeline(declared[0], time_values(rows, declared[0]), True) if declared else None
    for term in model.formulas["mean"].groups:
        if term.time is not None:
            return Timeline(term.time.label, time_values(rows, term.time.label), False)
    columns = [name for name in columns if name in stated] or columns
    running = [name for name in columns if name not in cycles]
    numeric = [name for name in columns if pd.api.types.is_numeric_dtype(rows[name])]
    years = [
        name
        for name in running
        if name in numeric and (names.ends_in(name, {"year"}) or are_calendar_years(np.unique(rows[name].dropna())))
    ]
    within_a_year = [(name, period) for name, period in cycles.items() if name in numeric and period in YEARLY_CYCLES]
    combined = [
        f"I({quote_name(year)} + {quote_name(name)} / {period + (period > 12)})"
        for year in years[:1]
        for name, period in within_a_year
    ]
    lines = [Timeline(name, time_values(rows, name), name in stated) for name in [*running, *combined] or columns]
    return max(lines, key=lambda line: line.count, default=None)


def _places(model: Model, columns: list[str], stated: set[str]) -> Places | None:
    pair = tuple(columns[:2]) if model.declared.space is None else model.declared.space
    if len(pair) < 2:
        return None
    points = np.column_stack(
        [pd.to_numeric(model.column(name), errors="coerce").to_numpy(dtype=float, na_value=np.nan) for name in pair]
    )
    for j, name in enumerate(pair):
        if names.hints(name, names.DEGREES) and np.nanmax(np.abs(points[:, j])) <= _POLE:
            # A degree of longitude is shorter away from the equator.
            points[:, 1 - j] *= np.cos(np.radians(np.nanmedian(points[:, j])))
    return Places(pair, points, pair[0] in stated)
