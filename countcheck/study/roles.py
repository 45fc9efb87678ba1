"""Each column's role in the study, from what the analyst declared, the model, the values and the names."""

import itertools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import Factor, interpret
from ..data.dates import MONTHS, UnsettledOrder, months_with_years, read_dates
from ..data.time_order import time_variables
from ..diagnostics.residuals.functional import observed
from ..model import Model
from ..models.declared import Declared, Role
from ..support.arrays import Array
from ..support.caching import cached_property, memoised
from ..support.errors import CountcheckError
from ..support.wording import counted, listed
from . import names
from .derived import derived_columns
from .labels import FEWEST_GROUPS, why_labels

MOST_FACTOR_LEVELS = 10
_MOST_ROWS = 20_000


class Guess(NamedTuple):
    role: Role
    reason: str
    declared: bool = False
    ambiguous_dates: bool = False  # whether day and month could be either way round


@memoised
def roles_of(model: Model) -> dict[str, Guess]:
    with np.errstate(all="ignore"):
        return _Reader(model.frame, model.declared, model).guesses()


def role_table(frame: pd.DataFrame, declared: Declared, model: Model | None) -> pd.DataFrame:
    """Without a model, nothing is known of the response."""
    with np.errstate(all="ignore"):
        guesses = _Reader(frame, declared, None).guesses() if model is None else roles_of(model)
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
    def __init__(self, frame: pd.DataFrame, declared: Declared, model: Model | None) -> None:
        self.declared, self.model = declared, model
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

    def guesses(self) -> dict[str, Guess]:
        stated, derived, place = self._stated(), self._derived(), self._coordinates()
        guesses = {}
        for name in self.rows.columns:
            if name in self.response:
                guesses[name] = Guess(Role.RESPONSE, "the model's response")
            elif name in stated:
                guesses[name] = stated[name]
            elif self.problems[name]:
                guesses[name] = Guess(Role.UNUSABLE, self.problems[name])
            elif name in derived:
                guesses[name] = Guess(Role.DERIVED, derived[name])
            elif name in place:
                guesses[name] = Guess(Role.COORDINATE, f"by their names, {listed(place)} give a place")
            else:
                guesses[name] = self._time(name) or (self._number(name) if name in self.numeric else self._text(name))
        return guesses

    def _stated(self) -> dict[str, Guess]:
        """By the model, and above that by the analyst."""
        stated: dict[str, Guess] = {}
        model, declared = self.model, self.declared
        if model is not None:
            sizes = (*model.exposure_columns, model.spec.trials, model.spec.weights)
            stated |= {name: Guess(Role.EXPOSURE, "the model's exposure, trials or weights") for name in sizes if name}
            request = model.spec.error_request
            clusters = request.variables if request and request.kind == "cluster" else ()
            stated |= {
                name: Guess(Role.GROUP, "the model groups by it")
                for name in (*model.formulas["mean"].group_variables, *clusters)
                if not self._time(name)
            }
        times = [each for name in declared.time or () for each in time_variables(self.rows, name)]
        for role, columns in ((Role.GROUP, declared.groups), (Role.TIME, times), (Role.COORDINATE, declared.space)):
            stated |= {name: Guess(role, "declared", True) for name in columns or ()}
        return stated | {name: Guess(role, "declared", True) for name, role in declared.roles}

    def _derived(self) -> dict[str, str]:
        if self.model is None:
            return {}
        columns = {
            name: values[self.some] for name, values in self.values.items() if np.isfinite(values[self.some]).sum() > 2
        }
        return derived_columns(self.model, columns, self.numeric, self.model.response.values[self.some])

    def _coordinates(self) -> tuple[str, ...]:
        if self.declared.space is not None:
            return ()
        numeric = [
            name for name in self.values if name in self.numeric and len(np.unique(self.values[name][self.some])) >= 5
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

    def _time(self, name: str) -> Guess | None:
        series = self.rows[name].dropna()
        try:
            if read_dates(series):
                return Guess(Role.TIME, "it holds dates")
        except CountcheckError as error:
            return Guess(Role.UNUSABLE, str(error), ambiguous_dates=isinstance(error, UnsettledOrder))
        if name not in self.numeric:
            months = all(str(each).casefold() in MONTHS for each in series.unique())
            return Guess(Role.TIME, "it holds the names of months") if months and series.nunique() > 3 else None
        distinct = np.unique(series.to_numpy(dtype=float))
        if months_with_years(distinct) is not None:
            return Guess(Role.TIME, "it holds months with their years")
        if names.hints(name, names.NOT_A_MOMENT) or self.declared.time is not None:
            return None
        gaps = np.diff(distinct)
        regular = (distinct == np.rint(distinct)).all() or (len(gaps) > 3 and np.ptp(gaps) < 0.1 * gaps.mean())
        calendar_years = distinct[0] >= 1900 and distinct[-1] <= 2100 and len(distinct) > 3
        if names.ends_in(name, {*names.LINEAR_TIME, *names.CYCLIC_TIME}) and (regular or calendar_years):
            return Guess(Role.TIME, "its name and its even steps suggest a time")
        return (
            Guess(Role.TIME, "it holds calendar years")
            if calendar_years and regular and np.median(gaps) <= 5 and not names.hints(name, names.LABEL)
            else None
        )

    def _text(self, name: str) -> Guess:
        series = self.rows[name].dropna()
        count = series.nunique()
        if self.model is not None and name in self.model.covariates:
            return Guess(Role.FACTOR, f"a term of the model, with {counted(count, 'level')}")
        if count > max(len(series) / 1.2, 4) or np.mean([len(str(each)) for each in series.unique()[:100]]) > 60:
            return Guess(Role.IDENTIFIER, "an identifier or free text")
        named = names.ends_in(name, names.LABEL) and count >= FEWEST_GROUPS + 3 * (
            not names.ends_in(name, names.IDENTIFIER)
        )
        try:
            if not isinstance(interpret(series), Factor):
                return Guess(Role.MEASUREMENT, "numbers")
        except CountcheckError:
            if not named:
                return Guess(Role.UNUSABLE, "a mix of numbers and text, or durations")
        if (count > MOST_FACTOR_LEVELS or named) and self.declared.groups is None:
            return Guess(Role.GROUP, f"its {count:,} labels repeat, and are too many to estimate one by one")
        if count > max(MOST_FACTOR_LEVELS, 4) or count > max(len(series) / 5, 4):
            return Guess(Role.UNUSABLE, f"{count:,} labels, too many for a factor")
        return Guess(Role.FACTOR, counted(count, "level"))

    def _number(self, name: str) -> Guess:
        model, present = self.model, np.isfinite(self.values[name])
        values = self.values[name][present]
        count, whole = len(np.unique(values)), bool((values == np.rint(values)).all())
        if model is not None and name in model.factor_columns:
            return Guess(Role.FACTOR, f"a factor of the model, with {counted(count, 'level')}")
        in_model = model is not None and name in model.covariates
        if whole and count > len(values) / 1.2:
            if not in_model and _counts_rows(name, values):
                return Guess(Role.IDENTIFIER, "an identifier")
        elif (
            whole
            and (not in_model or names.ends_in(name, names.IDENTIFIER))
            and (reason := self._why_labels(name, present))
        ):
            if count >= FEWEST_GROUPS and self.declared.groups is None:
                return Guess(Role.GROUP, reason)
            return Guess(Role.FACTOR if count <= MOST_FACTOR_LEVELS else Role.UNUSABLE, reason)
        elif whole and not in_model and 2 < count < FEWEST_GROUPS and names.ends_in(name, names.LABEL):
            return Guess(Role.FACTOR, "its name suggests that its few numbers are labels")
        if values.min() > 0 and count > 2 and not in_model and (reason := self._why_a_size(name, present)):
            return Guess(Role.EXPOSURE, reason)
        return Guess(
            Role.MEASUREMENT, "a numeric term of the model" if in_model else f"numbers, with {counted(count, 'value')}"
        )

    def _why_labels(self, name: str, present: Array) -> str:
        others = {other: values[present] for other, values in self.values.items() if other != name}
        return why_labels(
            name, self.values[name][present], others, None if self.model is None else self._residuals[present]
        )

    @cached_property
    def _residuals(self) -> Array:
        assert self.model is not None
        return observed(self.model).hermite[0][0]

    def _why_a_size(self, name: str, present: Array) -> str:
        if names.hints(name, names.SIZE) or name.casefold() == "n":
            return "its name and its positive values suggest a size"
        if self.model is None or self.model.kind.response != "count":
            return ""
        logs, y = np.log(self.values[name][present]), self.model.response.values[present]
        large = logs > np.median(logs)
        if not large.any() or logs.std() < 0.3 or y[~large].sum() < 30:
            return ""
        slope = np.log(y[large].mean() / y[~large].mean()) / np.log(
            np.exp(logs[large]).mean() / np.exp(logs[~large]).mean()
        )
        return "the response grows about in proportion to it" if 0.8 < slope < 1.25 else ""


def _counts_rows(name: str, values: Array) -> bool:
    """Distinct whole numbers that are dense, sorted or all of one length measure nothing."""
    if names.ends_in(name, names.IDENTIFIER) or names.hints(name, {"unnamed"}):
        return True
    if len(values) < 20 or len(np.unique(values)) < len(values) or names.hints(name, names.SIZE):
        return False
    same_length = values.min() > 1e5 and len(f"{values.min():.0f}") == len(f"{values.max():.0f}")
    return bool(np.ptp(values) < 3 * len(values) or (np.diff(values) > 0).all() or same_length)
