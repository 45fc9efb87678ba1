"""Each column's role in the study, from what the analyst declared, the model, the values and the names."""

import itertools
import re
from collections.abc import Container
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import names
from ..data.codes import FEWEST_GROUPS, MOST_OTHER_COLUMNS, Codes
from ..data.columns import Factor, interpret
from ..data.dates import MONTHS, UnsettledOrder, months_with_years, read_dates
from ..data.time_order import time_variables
from ..diagnostics.residuals.functional import observed
from ..model import Model
from ..models.declared import Declared, Role
from ..models.error_request import CLUSTERED
from ..support.arrays import Array
from ..support.caching import cached_property, memoised
from ..support.errors import CountcheckError
from ..support.wording import counted, listed
from .derived import derived_columns
from .moments import are_calendar_years, fill_a_cycle, number_the_rows_of, occur_once_in_each, why_moments
from .shortlist import of_one_kind, shortlist
from .sizes import growth_along

MOST_FACTOR_LEVELS = 10
_MOST_ROWS = 20_000
_MANY_COLUMNS = 100
_FEWEST_NAMED_GROUPS = 8  # of text labels; fewer are better estimated one by one
_MOSTLY_DISTINCT = 1.2  # rows for each value, below which values identify rows
_ROWS_A_LEVEL = 5
_LONGEST_LABEL = 60  # characters on average; longer ones are free text
_FEWEST_PLACES = 5
_FEWEST_MONTHS = 4  # fewer could be given names
_MOST_GROUPINGS = 6
# Distinct whole numbers identify rows if there are enough to tell, and they fill a third of their range or are long.
_FEWEST_IDENTIFIERS, _FILLING, _LONG_IDENTIFIER = 20, 3, 1e5


class Guess(NamedTuple):
    role: Role
    reason: str
    declared: bool = False
    ambiguous_dates: bool = False  # whether day and month could be either way round
    maybe: Role | None = None  # what its name suggests, where its values do not bear that out
    is_named: bool = False  # whether its name suggests its role


@memoised
def roles_of(model: Model) -> dict[str, Guess]:
    with np.errstate(all="ignore"):
        return _Reader(model.frame, model.declared, model).guesses()


@memoised
def roles_in_the_design(model: Model) -> dict[str, Guess]:
    """At least those of the model's own columns, the declared ones, and every group, time and place.

    The verdict needs no others, and a wide frame has thousands.
    """
    frame, declared = model.frame, model.declared
    if frame.shape[1] < _MANY_COLUMNS:
        return roles_of(model)
    alike = of_one_kind(frame)
    rows = frame.loc[:, [name not in alike for name in frame.columns.tolist()]].iloc[model.positions]
    used = {name for formula in model.formulas.values() for name in formula.variables} | {*model.spec.other_columns}
    used |= {name for each in declared.time or () for name in time_variables(frame, each)}
    used |= {*(declared.groups or ()), *(declared.space or ()), *dict(declared.roles)}

    def read(counters: bool) -> dict[str, Guess]:
        wanted = used.union(shortlist(rows, counters))
        # Codes are judged beside the first other columns.
        beside = wanted.union(rows.columns[: MOST_OTHER_COLUMNS + len(used)])
        return _Reader(frame.loc[:, frame.columns.isin(beside)], declared, model, alike).guesses(wanted)

    with np.errstate(all="ignore"):
        guesses = read(False)
        return read(True) if any(each.role is Role.GROUP for each in guesses.values()) else guesses


def roles_in(frame: pd.DataFrame, declared: Declared, model: Model | None) -> dict[str, Guess]:
    """Without a model, nothing is known of the response."""
    with np.errstate(all="ignore"):
        return _Reader(frame, declared, None).guesses() if model is None else roles_of(model)


def role_table(frame: pd.DataFrame, declared: Declared, model: Model | None) -> pd.DataFrame:
    guesses = roles_in(frame, declared, model)
    rows = [(guess.role.value, guess.declared, guess.reason) for guess in guesses.values()]
    return pd.DataFrame(rows, index=pd.Index(list(guesses), name="column"), columns=["role", "declared", "reason"])


def _as_numbers(series: pd.Series) -> Array | None:
    """Numbers as they are, and anything else as codes. NaN where missing; None for lists and the like."""
    if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_complex_dtype(series):
        return series.to_numpy(dtype=float, na_value=np.nan)
    try:
        codes = pd.factorize(series)[0]
    except TypeError:
        return None
    return np.where(codes < 0, np.nan, codes)


def why_unusable(column: pd.Series) -> str:
    """Why a column can have no part in a model; empty if it can."""
    present = column.dropna()
    if len(present) < max(len(column) / 2, 3):
        return "mostly missing"
    values = _as_numbers(present)
    if values is None or not np.isfinite(values).all():
        return "holds lists or other objects" if values is None else "has infinite values"
    return "constant" if np.ptp(values) == 0 else ""


class _Reader:
    def __init__(
        self, frame: pd.DataFrame, declared: Declared, model: Model | None, alike: dict[str, int] | None = None
    ) -> None:
        self.declared, self.model, self.alike = declared, model, of_one_kind(frame) if alike is None else alike
        positions = np.arange(len(frame)) if model is None else model.positions
        self.rows = frame.iloc[positions]
        # Relations between columns show in a sample; how codes repeat does not.
        self.some = slice(None, None, 1 + len(positions) // _MOST_ROWS)
        self.response = () if model is None else model.response_columns
        self.problems = {name: why_unusable(series) for name, series in self.rows.items()}
        self.numeric = {
            name
            for name, series in self.rows.items()
            if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_bool_dtype(series)
        }
        usable = (name for name, problem in self.problems.items() if not problem and name not in self.response)
        self.values: dict[str, Array] = {
            name: values for name in usable if (values := _as_numbers(self.rows[name])) is not None
        }

    def guesses(self, only: Container[str] | None = None) -> dict[str, Guess]:
        columns = [name for name in self.rows.columns if only is None or name in only]
        stated, derived, place = self._stated(), self._derived(columns), self._coordinates(columns)
        guesses = {}
        for name in columns:
            if name in self.response:
                guesses[name] = Guess(Role.RESPONSE, "the model's response")
            elif name in stated:
                guesses[name] = stated[name]
            elif self.problems[name]:
                guesses[name] = Guess(Role.UNUSABLE, self.problems[name])
            elif name in derived:
                guesses[name] = Guess(Role.DERIVED, derived[name])
            elif name in self.alike and not (self.model and name in self.model.covariates):
                guesses[name] = Guess(Role.MEASUREMENT, f"one of a numbered set of {self.alike[name]:,} columns")
            elif name in place:
                guesses[name] = Guess(Role.COORDINATE, f"by their names, {listed(place)} give a place")
            else:
                guesses[name] = self._calendar(name) or (
                    self._number(name) if name in self.numeric else self._text(name)
                )
        # A time shows in how it runs within the groups, so they come first.
        groups = [name for name, guess in guesses.items() if guess.role is Role.GROUP and name in self.values]
        for name in (
            name
            for name in columns
            if name in self.values and name in self.numeric and name not in stated and name not in self.alike
        ):
            if guesses[name].role in (Role.MEASUREMENT, Role.GROUP, Role.EXPOSURE, Role.IDENTIFIER, Role.FACTOR):
                guesses[name] = self._as_a_time(name, guesses[name], [each for each in groups if each != name])
        return guesses

    def _stated(self) -> dict[str, Guess]:
        """By the model, and above that by the analyst."""
        stated: dict[str, Guess] = {}
        model, declared = self.model, self.declared
        if model is not None:
            sizes = (*model.exposure_columns, model.spec.trials, model.spec.weights)
            stated |= {name: Guess(Role.EXPOSURE, "the model's exposure, trials or weights") for name in sizes if name}
            request = model.spec.error_request
            clusters = request.variables if request and request.kind in CLUSTERED else ()
            stated |= {
                name: Guess(Role.GROUP, "the model groups by it")
                for name in (*model.formulas["mean"].group_variables, *clusters)
                if not self._calendar(name) and not self._is_named_as_a_time(name)
            }
            stated |= {
                name: Guess(Role.GROUP, "the model's strata") for name in model.formulas["mean"].strata_variables
            }
            series = (name for term in model.formulas["mean"].groups for name in term.time_variables)
            stated |= {name: Guess(Role.TIME, "the model's series runs along it") for name in series}
        times = [each for name in declared.time or () for each in time_variables(self.rows, name)]
        for role, columns in ((Role.GROUP, declared.groups), (Role.TIME, times), (Role.COORDINATE, declared.space)):
            stated |= {name: Guess(role, "declared", True) for name in columns or ()}
        return stated | {name: Guess(role, "declared", True) for name, role in declared.roles}

    def _derived(self, among: list[str]) -> dict[str, str]:
        if self.model is None:
            return {}
        columns = {
            name: self.values[name][self.some]
            for name in among
            if name in self.values and np.isfinite(self.values[name][self.some]).sum() > 2
        }
        return derived_columns(self.model, columns, self.numeric, self.model.response.values[self.some])

    def _coordinates(self, among: list[str]) -> tuple[str, ...]:
        if self.declared.space is not None:
            return ()
        numeric = [
            name
            for name in among
            if name in self.values
            and name in self.numeric
            and len(np.unique(self.values[name][self.some])) >= _FEWEST_PLACES
        ]

        def rest(name: str, vocabulary: frozenset[str]) -> list[str]:
            return [each for each in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name) if each.casefold() not in vocabulary]

        for sides in names.COORDINATE_PAIRS:
            for east, north in itertools.product(
                *([name for name in numeric if names.hints(name, side)] for side in sides)
            ):
                others = rest(east, sides[0])
                if east != north and others == rest(north, sides[1]) and east not in others:
                    return east, north
        return ()

    def _calendar(self, name: str) -> Guess | None:
        """Values that are times whatever their name."""
        series = self.rows[name].dropna()
        try:
            if read_dates(series):
                return Guess(Role.TIME, "it holds dates")
        except CountcheckError as error:
            return Guess(Role.UNUSABLE, str(error), ambiguous_dates=isinstance(error, UnsettledOrder))
        if name not in self.numeric:
            distinct = series.unique()
            months = len(distinct) >= _FEWEST_MONTHS and all(str(each).casefold() in MONTHS for each in distinct)
            return Guess(Role.TIME, "it holds the names of months") if months else None
        distinct = np.unique(series.to_numpy(dtype=float))
        if months_with_years(distinct) is not None:
            return Guess(Role.TIME, "it holds months with their years")
        open_to_it = self.declared.time is None and not names.hints(name, names.NOT_A_MOMENT | names.LABEL)
        return Guess(Role.TIME, "it holds calendar years") if open_to_it and are_calendar_years(distinct) else None

    def _is_named_as_a_time(self, name: str) -> bool:
        named = names.ends_in(name, {*names.LINEAR_TIME, *names.CYCLIC_TIME})
        return (
            named and not names.hints(name, names.NOT_A_MOMENT) and name in self.numeric and self.declared.time is None
        )

    def _as_a_time(self, name: str, otherwise: Guess, groups: list[str]) -> Guess:
        present = np.isfinite(self.values[name])
        values, groupings = (
            self.values[name][present],
            {each: self.values[each][present] for each in groups[:_MOST_GROUPINGS]},
        )
        if self._is_named_as_a_time(name):
            period = names.CYCLIC_TIME.get(names.words_of(name)[-1])
            cyclic = period and (values == np.rint(values)).all() and fill_a_cycle(np.unique(values), period)
            reason = f"it runs through a cycle of {period}" if cyclic else why_moments(values, groupings.values())
            if reason:
                return Guess(Role.TIME, f"its name suggests a time, and {reason}")
            if otherwise.role is Role.EXPOSURE:
                return otherwise
            return Guess(Role.MEASUREMENT, "its name suggests a time, and its values do not show it", maybe=Role.TIME)
        may_count = self.declared.time is None and not names.ends_in(name, names.LABEL | names.MEASURE)
        if may_count and (values == np.rint(values)).all() and values.min() in (0, 1):
            named = names.ends_in(name, names.LABEL_OR_ORDER)
            for group, codes in groupings.items():
                if number_the_rows_of(values, codes) or (named and occur_once_in_each(values, codes)):
                    return Guess(Role.TIME, f"it numbers the rows within each {group}")
        return otherwise

    def _text(self, name: str) -> Guess:
        series = self.rows[name].dropna()
        count = series.nunique()
        if self.model is not None and name in self.model.covariates:
            return Guess(Role.FACTOR, f"a term of the model, with {counted(count, 'level')}")
        if (
            count > max(len(series) / _MOSTLY_DISTINCT, FEWEST_GROUPS - 1)
            or np.mean([len(str(each)) for each in series.unique()[:100]]) > _LONGEST_LABEL
        ):
            return Guess(Role.IDENTIFIER, "an identifier or free text")
        fewest = FEWEST_GROUPS if names.ends_in(name, names.IDENTIFIER) else _FEWEST_NAMED_GROUPS
        named = names.ends_in(name, names.LABEL | names.LABEL_OR_ORDER) and count >= fewest
        try:
            if not isinstance(interpret(series), Factor):
                return Guess(Role.MEASUREMENT, "numbers")
        except CountcheckError:
            if not named:
                return Guess(Role.UNUSABLE, "a mix of numbers and text, or durations")
        if (count > MOST_FACTOR_LEVELS or named) and self.declared.groups is None:
            return Guess(Role.GROUP, f"its {count:,} labels repeat, and are too many to estimate one by one")
        if count > MOST_FACTOR_LEVELS or count > max(len(series) / _ROWS_A_LEVEL, FEWEST_GROUPS - 1):
            return Guess(Role.UNUSABLE, f"{count:,} labels, too many for a factor")
        return Guess(Role.FACTOR, counted(count, "level"))

    def _number(self, name: str) -> Guess:
        model, present = self.model, np.isfinite(self.values[name])
        values = self.values[name][present]
        count = len(np.unique(values))
        if model is not None and name in model.factor_columns:
            return Guess(Role.FACTOR, f"a factor of the model, with {counted(count, 'level')}")
        in_model = model is not None and name in model.covariates
        if (values == np.rint(values)).all() and (guess := self._as_labels(name, present, count, in_model)):
            return guess
        if in_model:
            return Guess(Role.MEASUREMENT, "a numeric term of the model")
        plain = Guess(Role.MEASUREMENT, f"numbers, with {counted(count, 'value')}")
        return self._as_a_size(name, present, plain) if values.min() > 0 and count > 1 else plain

    def _as_labels(self, name: str, present: Array, count: int, in_model: bool) -> Guess | None:
        values, named = self.values[name][present], names.ends_in(name, names.LABEL)
        if count > len(values) / _MOSTLY_DISTINCT:
            return Guess(Role.IDENTIFIER, "an identifier") if not in_model and _counts_rows(name, values) else None
        if in_model and not named:
            return None  # The analyst took it for a number, and only a name is reason to doubt that.
        others = (
            (other, column[present])
            for other, column in self.values.items()
            if other != name and other not in self.alike
        )
        reason = Codes(name, values, others).why_labels(None if self.model is None else self._residuals[present])
        if reason and count >= FEWEST_GROUPS and self.declared.groups is None:
            return Guess(Role.GROUP, reason, is_named=named)
        if reason and not in_model:
            return Guess(Role.FACTOR if count <= MOST_FACTOR_LEVELS else Role.UNUSABLE, reason)
        if named and not in_model and 2 < count < FEWEST_GROUPS:
            return Guess(Role.FACTOR, "its name suggests that its few numbers are labels")
        return None

    @cached_property
    def _residuals(self) -> Array:
        assert self.model is not None
        return observed(self.model).hermite[0][0]

    def _as_a_size(self, name: str, present: Array, otherwise: Guess) -> Guess:
        model, named = self.model, names.suggests_a_size(name)
        if model is None or not model.kind.takes("exposure"):
            is_size = named and not self._is_named_as_a_time(name) and model is None
            return Guess(Role.EXPOSURE, "its name and its positive values suggest a size") if is_size else otherwise
        # The model's terms can hide a size or feign one, so look both with and without them.
        size, y = self.values[name][present], model.response.values[present]
        growths = [growth_along(size, y, each) for each in (np.ones(len(y)), self._fitted[present])]
        if names.is_what_was_at_risk(name):
            return Guess(Role.EXPOSURE, "its name and its positive values suggest a size", is_named=True)
        if named and any(each.may_be_proportional for each in growths):
            return Guess(
                Role.EXPOSURE, "its name suggests a size, and the response may be in proportion", is_named=True
            )
        if growths[0].is_proportional and not names.hints(name, names.RATE) and not model.exposure_columns:
            return Guess(Role.EXPOSURE, "the response grows about in proportion to it")
        return otherwise

    @cached_property
    def _fitted(self) -> Array:
        assert self.model is not None
        return self.model.source.from_covariates.mean[0]


def _counts_rows(name: str, values: Array) -> bool:
    """Distinct whole numbers that are dense, sorted or all of one length measure nothing."""
    if names.ends_in(name, names.IDENTIFIER) or names.hints(name, {"unnamed"}):
        return True
    if len(values) < _FEWEST_IDENTIFIERS or len(np.unique(values)) < len(values) or names.hints(name, names.SIZE):
        return False
    same_length = values.min() > _LONG_IDENTIFIER and len(f"{values.min():.0f}") == len(f"{values.max():.0f}")
    return bool(np.ptp(values) < _FILLING * len(values) or (np.diff(values) > 0).all() or same_length)
