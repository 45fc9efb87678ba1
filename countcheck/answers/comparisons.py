"""Which values of a column to compare, and what to call them."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import level_text
from ..diagnostics.variables import Variable, variable
from ..model import Model
from ..predictions.new_rows import row_maker
from ..support.errors import CountcheckError, one_of
from .averaging import values_of

# Quartiles are rounded to a unit of which their distance holds at least so many.
_UNITS_BETWEEN_QUARTILES = 4
# Where a column has one value in most rows, wider percentiles take the quartiles' place.
_PERCENTILES = ((0.25, 0.75), (0.1, 0.9), (0.01, 0.99), (0.0, 1.0))
_FEW_VALUES = 12  # up to so many, only values that occur are compared
_DAY = 86_400_000  # in milliseconds


class Comparison(NamedTuple):
    """It is made from one model, and can then be put to any other."""

    column: str
    values: tuple[Any, ...]
    texts: tuple[str, ...]
    pairs: tuple[tuple[int, int], ...]  # each value, and the one that it is compared with
    by: str | None = None

    def label(self, pair: tuple[int, int]) -> str:
        return f"{self.column}: {self.texts[pair[0]]} vs {self.texts[pair[1]]}"


def comparison_of(
    model: Model, name: str, by: str | None = None, pairs: str = "reference", at: Any = None
) -> Comparison:
    x = variable(model, name)
    if at is not None:
        values, texts = _chosen(model, x, at)
    elif x.levels is None:
        values, texts = _quartiles(x)
    else:
        values, texts = values_of(model, name), [x.text(each) for each in x.distinct]
    first = reference_of(model, name, texts) if at is None and x.levels is not None else 0
    order = [first, *(j for j in range(len(values)) if j != first)]
    chosen = [(high, low) for low, high in itertools.combinations(order, 2) if pairs == "all" or low == first]
    if not chosen:
        raise CountcheckError(
            f"'{name}' has one value in these rows, so there is nothing to compare. Check the column."
        )
    return Comparison(name, tuple(values), tuple(texts), tuple(chosen), by)


def reference_of(model: Model, name: str, texts: list[str]) -> int:
    """The level that the model's own coefficients compare with."""
    references = (
        piece.reference
        for part in row_maker(model).parts.values()
        for pieces in part.design.pieces
        for piece in pieces
        if piece.expression.variables == (name,)
    )
    return next((texts.index(each) for each in references if each in texts), 0)


def _chosen(model: Model, x: Variable, at: Any) -> tuple[list[Any], list[str]]:
    """What the analyst gave as ``at=(low, high)``."""
    given = list(at) if pd.api.types.is_list_like(at) else []
    if len(given) != 2 or given[0] == given[1]:
        raise CountcheckError(f"at must hold two different values of '{x.name}', not {at!r:.60}. Write at=(low, high).")
    if x.levels is not None:
        known = dict(zip((x.text(each) for each in x.distinct), values_of(model, x.name)))
        texts = [one_of(f"level of {x.name}", level_text(each), known) for each in given]
        return [known[text] for text in texts], texts
    try:
        values = [pd.Timestamp(each) if x.is_time else float(each) for each in given]
    except (TypeError, ValueError):
        values = [math.nan]
    if any(pd.isna(each) or each in (math.inf, -math.inf) for each in values):
        wanted = "dates" if x.is_time else "finite numbers"
        raise CountcheckError(f"at must hold two {wanted} for '{x.name}', not {at!r:.60}. Write at=(low, high).")
    return values, [_text(each) for each in values]


def _quartiles(x: Variable) -> tuple[list[Any], list[str]]:
    low, high = next((ends for shares in _PERCENTILES if np.ptp(ends := x.quantiles(list(shares)))), x.distinct[[0, 0]])
    if low == high:
        return [low], [x.text(low)]
    if x.is_time:
        unit = _DAY if high - low > _UNITS_BETWEEN_QUARTILES * _DAY and len(x.distinct) > _FEW_VALUES else 1
        values: list[Any] = [pd.Timestamp(each // unit * unit, unit="ms") for each in (low, high)]
    elif len(x.distinct) <= _FEW_VALUES:
        values = [float(low), float(high)]
    else:
        values = [_rounded(each, high - low, x) for each in (low, high)]
    return values, [_text(each) for each in values]


def _rounded(value: float, distance: float, x: Variable) -> float:
    """To a number that a person would say: in units of 1 or 5 times a power of ten, and within the data."""
    room = distance / _UNITS_BETWEEN_QUARTILES
    if x.distinct[0] > 0:
        room = min(room, value / 2)  # Or a skewed column's lower quartile would become 0.
    power = math.floor(math.log10(room))
    whole = (x.distinct == np.rint(x.distinct)).all()
    units = (step * 10.0**k for k in range(power, power - 16, -1) for step in (5, 1) if step * 10.0**k <= room)
    candidates = (float(f"{round(value / unit) * unit:.15g}") for unit in units if unit >= 1 or not whole)
    return next((each for each in candidates if x.distinct[0] <= each <= x.distinct[-1]), float(value))


def _text(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return level_text(float(value)) if value == round(value) else f"{value:.7g}"
