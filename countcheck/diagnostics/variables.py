"""Columns prepared for checks and charts: positions on an axis, and groups of rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.columns import Factor, as_factor, dates_as_numbers, level_text
from ..data.dates import ORDERS, from_years, read_dates
from ..data.expressions import parse_expression
from ..data.time_order import time_values
from ..families.base import Distribution
from ..model import Model
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from ..support.wording import short_number

FITTED = "fitted values"
FURTHEST_IN_SDS = 3.5  # one normal value in 2,000 lies beyond


@dataclass(frozen=True, eq=False)
class Groups:
    """A partition of the rows."""

    codes: Array
    labels: list[str]
    picked: bool = False  # whether they were chosen for their residuals

    @property
    def count(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Variable:
    """Numbers (NaN where missing), or the codes of `levels`."""

    name: str
    values: Array
    weights: Array
    levels: list[str] | None = None
    is_time: bool = False  # values are milliseconds since 1970
    log: bool = False  # best drawn on a log scale

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        """The values that occur, and the weight of each."""
        present = np.isfinite(self.values)
        values, weights = self.values[present], self.weights[present]
        if (weights == 1).all():  # Sorting alone is several times quicker than ranking.
            return np.unique(values, return_counts=True)
        distinct, codes = np.unique(values, return_inverse=True)
        return distinct, np.bincount(codes, weights, len(distinct))

    @property
    def distinct(self) -> Array:
        return self._distinct[0]

    def quantiles(self, shares: Array | list[float]) -> Array:
        distinct, sizes = self._distinct
        return distinct[np.searchsorted(np.cumsum(sizes), np.asarray(shares) * sizes.sum()).clip(max=len(sizes) - 1)]

    @cached_property
    def standardised(self) -> Array:
        centred = self.values - np.average(self.values, weights=self.weights)
        return centred / max(np.sqrt(np.average(centred**2, weights=self.weights)), 1e-300)

    @cached_property
    def clipped(self) -> Array:
        """As `standardised`, pulled in from the extremes, so that a few rows cannot carry a whole statistic."""
        return np.clip(self.standardised, -FURTHEST_IN_SDS, FURTHEST_IN_SDS)

    @property
    def is_factor_like(self) -> bool:
        return self.levels is not None or len(self.distinct) == 2

    def where(self, label: str) -> str:
        return f"where {'the fitted value' if self.name == FITTED else self.name} is {label}"

    def text(self, value: float) -> str:
        if self.levels is not None:
            return self.levels[int(value)]
        if self.is_time:
            return str(pd.Timestamp(value, unit="ms")).removesuffix(" 00:00:00")
        if value == round(value):
            return level_text(float(value))
        spread = self.distinct[-1] - self.distinct[0] or 1.0
        return short_number(value, 3 + max(0, int(np.log10(abs(value) / spread + 1e-300) + 0.5)))

    def groups(self, most: int) -> Groups:
        """At most `most` groups, and one for missing values: levels, the commonest levels, or ranges."""
        if most not in self._groupings:
            self._groupings[most] = self._grouped(most)
        return self._groupings[most]

    @cached_property
    def _groupings(self) -> dict[int, Groups]:
        return {}

    def _grouped(self, most: int) -> Groups:
        distinct, sizes = self._distinct
        starts = distinct
        if len(distinct) <= most:
            mapping, labels = np.arange(len(distinct)), [self.text(value) for value in distinct]
        elif self.levels is not None:
            common = np.sort(np.argsort(-sizes, kind="stable")[: most - 1])
            mapping = np.full(len(distinct), most - 1)
            mapping[common] = np.arange(most - 1)
            labels = [*(self.text(distinct[j]) for j in common), f"({len(distinct) - most + 1:,} others)"]
        else:
            middle = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
            first = np.unique(np.searchsorted(middle * most, np.arange(most)))
            first = first[first < len(distinct)]
            starts, mapping = distinct[first], np.arange(len(first))
            ends = zip(distinct[first], distinct[[*(first[1:] - 1), -1]])
            labels = [self.text(a) if a == b else f"{self.text(a)} to {self.text(b)}" for a, b in ends]
        present = np.isfinite(self.values)
        places = np.where(present, np.searchsorted(starts, self.values, "right") - 1, len(starts))
        codes = np.append(mapping, len(labels)).astype(np.int32).take(places)
        return Groups(codes, labels if present.all() else [*labels, "(missing)"])


def from_series(series: pd.Series, weights: Array, as_levels: bool = False) -> Variable:
    """Any column as a `Variable`."""
    name = str(series.name)
    if not as_levels and (dates := read_dates(series)):
        return _from_moments(name, dates.moments, weights)
    numeric = pd.api.types.infer_dtype(series) in ("integer", "floating", "mixed-integer-float", "decimal")
    if numeric and not as_levels:
        return Variable(name, pd.to_numeric(series).to_numpy(dtype=float, na_value=np.nan), weights)
    return _from_factor(name, as_factor(series, name), weights)


def _from_moments(name: str, moments: Array, weights: Array) -> Variable:
    return Variable(name, np.where(np.isnat(moments), np.nan, moments.astype(np.int64)), weights, is_time=True)


def _from_factor(name: str, factor: Factor, weights: Array) -> Variable:
    return Variable(name, np.where(factor.codes < 0, np.nan, factor.codes), weights, factor.labels)


def variable(model: Model, name: str | tuple[str, str] | None) -> Variable:
    """The fitted values (None), a column, a product of two (a pair, or ``"a*b"``), or an expression."""
    if isinstance(name, tuple | list) and len(name) == 2:
        first, second = (variable(model, each) for each in name)
        if first.levels is not None or second.levels is not None:
            raise CountcheckError("A product needs two numeric columns. For a factor, use a subgroup chart.")
        return Variable(f"{first.name} × {second.name}", first.values * second.values, model.weights)
    if name is None or (name in ("fitted", FITTED) and name not in model.frame.columns):
        return fitted_values(model.distribution, model.weights)
    if isinstance(name, str) and name not in model.frame.columns and any(sign in name for sign in "*:(/"):
        if name.startswith("date("):
            years = time_values(model.frame.iloc[model.positions], name)
            return _from_moments(name, from_years(years), model.weights)
        expression = parse_expression(name.replace(":", "*") if "`" not in name else name)
        value = expression.evaluate(model.frame.iloc[model.positions])
        if isinstance(value, Factor):
            return _from_factor(name, value, model.weights)
        if isinstance(value, np.ndarray) and value.ndim == 1:
            return Variable(name, value, model.weights)
    series = model.column(name)
    factors = [factor for formula in model.formulas.values() for term in formula.terms for factor in term.factors]
    if stated := [
        order
        for each in factors
        if name in each.variables
        for order in ORDERS
        if repr(order) in each.text.replace('"', "'")
    ]:
        dates = read_dates(series, stated[0])
        return (
            from_series(series, model.weights)
            if dates is None
            else _from_moments(str(name), dates.moments, model.weights)
        )
    bare = any(each.is_column and each.label == name for each in factors)
    as_labels = bare and not pd.api.types.is_numeric_dtype(series) and dates_as_numbers(series) is None
    return from_series(
        series,
        model.weights,
        (as_labels and pd.api.types.infer_dtype(series) in ("string", "categorical")) or name in model.factor_columns,
    )


def fitted_values(distribution: Distribution, weights: Array) -> Variable:
    means = _rounded(distribution.mean[0])
    skewed = bool(means.min() > 1e-6 * means.max() > 0 and means.max() > 4 * np.median(means))
    return Variable(FITTED, means, weights, log=skewed)


def _rounded(values: Array) -> Array:
    """Rows with the same covariates must tie, whatever rounding the matrix product made."""
    order = np.argsort(values)
    ranked = values[order]
    starts = np.concatenate([[True], np.diff(ranked) > 1e-11 * np.abs(ranked[1:])])
    out = np.empty_like(values)
    out[order] = ranked[starts][np.cumsum(starts) - 1]
    return out
