"""Which columns of the data may be offered as covariates."""

import numpy as np
import pandas as pd

from ..data.columns import Factor, interpret
from ..model import Model
from ..models.declared import Role
from ..study.roles import MOST_FACTOR_LEVELS, Guess, why_unusable
from ..study.structure import FEWEST_TIMES
from ..support.errors import CountcheckError

_ROWS_COMPARED = 5_000  # two columns that keep one order over so many rows keep it in all

_NOT_AS_COVARIATES = {
    Role.GROUP: "labels groups, so tried as a group term",
    Role.TIME: "a time, so tried as a trend or a season",
    Role.COORDINATE: "a coordinate, so tried in a surface",
}


def unused_columns(model: Model, roles: dict[str, Guess], ignore: tuple[str, ...]) -> tuple[list[str], dict[str, str]]:
    """The columns worth trying, and why each of the others is not."""
    taken = {name for formula in model.formulas.values() for name in formula.variables} | set(model.spec.role_columns)
    terms = {
        name: model.column(name) for name in model.frame.columns if name in taken and name not in model.response_columns
    }
    offered, skipped = [], {}
    for name, guess in roles.items():
        if name not in taken:
            reason = "ignored on request" if name in ignore else _why_not(model.column(name), guess, terms)
            if reason:
                skipped[name] = reason
            else:
                offered.append(name)
    return offered, skipped


def _why_not(series: pd.Series, guess: Guess, terms: dict[str, pd.Series]) -> str:
    if guess.role in (Role.UNUSABLE, Role.IDENTIFIER):
        return "dates whose day and month could be either way round" if guess.ambiguous_dates else guess.reason
    if problem := why_unusable(series):
        return problem
    few_times = guess.role is Role.TIME and series.nunique() < FEWEST_TIMES and pd.api.types.is_numeric_dtype(series)
    if guess.role in _NOT_AS_COVARIATES and not few_times:
        return _NOT_AS_COVARIATES[guess.role]
    try:
        values = interpret(series.dropna())
    except CountcheckError:
        return "a mix of numbers and text"
    if isinstance(values, Factor):
        return "too many levels for a factor" if len(values.levels) > MOST_FACTOR_LEVELS and not guess.declared else ""
    twin = next((name for name, other in terms.items() if _same_order(series, other)), None)
    return "" if twin is None else f"restates {twin}"


def _same_order(first: pd.Series, second: pd.Series) -> bool:
    """Whether each is a rising, or each a falling, function of the other."""
    if not pd.api.types.is_numeric_dtype(second):
        return False
    x, z = (each.iloc[:_ROWS_COMPARED].to_numpy(dtype=float, na_value=np.nan) for each in (first, second))
    known = np.isfinite(x + z)
    order = np.argsort(x[known], kind="stable")
    rises, follows = np.sign(np.diff(x[known][order])), np.sign(np.diff(z[known][order]))
    return bool(rises.any()) and (np.array_equal(rises, follows) or np.array_equal(rises, -follows))
