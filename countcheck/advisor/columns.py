"""Which columns of the data may be offered as covariates."""

import re

import numpy as np
import pandas as pd
from scipy import stats

from ..data.columns import Factor, interpret
from ..models.model import Model
from ..support.arrays import Array
from ..support.errors import CountcheckError

MOST_FACTOR_LEVELS = 50
_IDENTIFIER = re.compile(r"(^|[\W_])(?i:id|uuid|guid|key|index|rownames?)$|[a-z]I[dD]$|^(?i:unnamed)")


def unused_columns(model: Model, ignore: tuple[str, ...]) -> tuple[list[str], dict[str, str]]:
    """The columns worth trying, and why each of the others is not."""
    taken = {name for formula in model.formulas.values() for name in formula.variables} | set(model.spec.role_columns)
    offered, skipped = [], {}
    for name in model.frame.columns:
        if name not in taken:
            reason = "ignored on request" if name in ignore else why_unusable(model.column(name))
            if reason:
                skipped[name] = reason
            else:
                offered.append(name)
    return offered, skipped


def why_unusable(column: pd.Series) -> str:
    """Why a column cannot be a covariate; empty if it can."""
    present = column.dropna()
    if len(present) < max(len(column) / 2, 3):
        return "mostly missing"
    try:
        values = interpret(present)
    except CountcheckError:
        return "dates, or a mix of numbers and text"
    if isinstance(values, Factor):
        count = len(values.levels)
        if (
            count > min(MOST_FACTOR_LEVELS, max(len(present) / 5, 4))
            or np.mean([len(label) for label in values.labels]) > 60
        ):
            return "an identifier or free text"
    else:
        if not np.isfinite(values).all():
            return "has infinite values"
        count = len(np.unique(values))
        if count == len(values) >= 20 and (values == np.rint(values)).all():
            steps = np.diff(values)
            # Distinct whole numbers that are dense, sorted or all of one length count rows; they measure nothing.
            if (
                np.ptp(values) < 3 * count
                or (steps > 0).all()
                or (values.min() > 1e5 and len({len(f"{v:.0f}") for v in (values.min(), values.max())}) == 1)
            ):
                return "an identifier"
    if count < 2:
        return "constant"
    return (
        "an identifier"
        if _IDENTIFIER.search(str(column.name)) and (count > 12 or not isinstance(values, Factor))
        else ""
    )


def response_part_warning(model: Model, name: str, others: list[str]) -> str:
    """Why a column seems to restate the response instead of explaining it; empty if it does not."""
    column = model.column(name)
    present = column.notna().to_numpy()
    x, y = interpret(column[present]), model.response.values[present]
    response = model.response.name
    if isinstance(x, Factor):
        return f"'{name}' seems to be computed from {response}." if _is_function_of(y, x.codes) else ""
    if np.ptp(y) == 0:
        return ""
    for other in others:
        partner = model.column(other)[present]
        if other != name and pd.api.types.is_numeric_dtype(partner):
            values = partner.to_numpy(dtype=float, na_value=np.nan)
            if (
                any(np.mean(np.isclose(total, y)) > 0.98 for total in (x + values, x - values, values - x))
                and (x != 0).mean() > 0.05
            ):
                return f"'{name}' and '{other}' add up to, or differ by, {response}."
    correlation = stats.spearmanr(x, y).statistic
    if _is_function_of(y, x):
        return f"'{name}' seems to be computed from {response}."
    if model.kind.response == "count" and (x == np.rint(x)).all() and x.min() >= 0 and correlation > 0.2:
        # An inequality that chance would often break, and yet holds in every row, is built in.
        ranked = np.sort(y)
        by_chance = {
            "a part": np.searchsorted(ranked, x, "left").sum() / len(y),
            "a total": (len(y) - np.searchsorted(ranked, x, "right")).sum() / len(y),
        }
        for role, holds in (("a part", (x <= y).all()), ("a total", (x >= y).all())):
            if holds and by_chance[role] >= 10:
                return (
                    f"'{name}' looks like {role} of {response}: "
                    f"it is never {'above' if role == 'a part' else 'below'} it."
                )
    return ""


def _is_function_of(y: Array, x: Array) -> bool:
    """Whether x follows from y alone, such as y > 0 or log(y + 1)."""
    order = np.lexsort((x, y))
    tied, changes = np.diff(y[order]) == 0, np.diff(x[order])
    if tied.sum() >= 20:
        return not changes[tied].any() and bool(changes.any())
    return len(y) >= 20 and bool((changes >= 0).all() or (changes <= 0).all())
