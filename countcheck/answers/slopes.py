"""The focus on the scale of each linear predictor, as `Session.conclusions` lists it beside the contrast."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..data.dates import as_years
from ..data.formula import parse_formula
from ..diagnostics.variables import variable
from ..model import Model
from ..models.abilities import Estimates
from ..models.bounds import UNBOUNDED_LOADING
from ..models.estimation import Estimate
from ..predictions.delta_method import Estimated
from ..predictions.ratios import coefficient_labels
from ..support.arrays import Array
from ..support.caching import memoised
from .averaging import Averager, quietly, values_of
from .comparisons import reference_of


class Slope(NamedTuple):
    """A difference on the scale of one linear predictor."""

    part: str
    term: str
    label: str
    estimate: float
    lower: float
    upper: float
    p_value: float


def focus_slopes(model: Model, focus: Sequence[str]) -> list[Slope]:
    return [each for name in focus for each in _slopes_of(model, name)] if model.can(Estimates) else []


@memoised
def _slopes_of(model: Model, name: str) -> list[Slope]:
    with quietly():
        return (_of_column if name in model.frame else _of_term)(model, name)


def _of_term(model: Model, text: str) -> list[Slope]:
    """The term's own coefficients."""
    wanted = [{each.key for each in term.factors} for term in parse_formula(text, sides=1).terms]
    labels = {
        term.label
        for formula in model.formulas.values()
        for term in formula.terms
        if {each.key for each in term.factors} in wanted
    }
    blocks, names = model.estimate.problem.blocks, coefficient_labels(model)
    own = {(block.name, name) for block in blocks for name, term in zip(block.columns, block.terms) if term in labels}
    return [
        Slope(
            row.part, text, names.get((row.part, row.term), row.term), row.estimate, row.lower, row.upper, row.p_value
        )
        for row in model.coefficients.itertuples()
        if (row.part, row.term) in own and row.part != "dispersion"
    ]


def _of_column(model: Model, name: str) -> list[Slope]:
    """The change in the predictor, averaged over the rows. For a plain term, that is its coefficient."""
    using = [
        part.removesuffix("s")
        for part, formula in model.formulas.items()
        if name in formula.covariates and part != "dispersion"
    ]
    if not using:
        return []
    fit, averager, found = model.estimate, Averager(model, [name]), []
    for label, high, low, units in _comparisons(model, name):
        rows, weights = (
            averager.stacked([{name: high}, {name: low}]),
            np.concatenate([averager.weights, -averager.weights]) / units,
        )
        levels = iter(model.response.levels)
        for block, where in zip(rows.problem.blocks, fit.problem.slices):
            if block.name in using and not (block.name == "mean" and "threshold" in using):
                direction = np.zeros(len(fit.beta))
                direction[where] = weights @ block.basis
                if block.name == "threshold":
                    direction[fit.problem.slices[0]] = (
                        model.kind.threshold_sign * weights @ rows.problem.blocks[0].basis
                    )
                ending = f", for at most {next(levels)}" if block.name == "threshold" else ""
                numbers = _tested(fit, direction) if rows.estimable.all() else (np.nan,) * 4
                found.append(Slope(block.name, name, label + ending, *numbers))
    return found


def _comparisons(model: Model, name: str) -> list[tuple[str, Any, Any, float]]:
    """A label, the two values to compare, and how many units lie between them."""
    x = variable(model, name)
    if x.levels is not None:
        values, texts = values_of(model, name), [x.text(each) for each in x.distinct]
        first = reference_of(model, name, texts)
        return [
            (f"{name}: {text} vs {texts[first]}", value, values[first], 1.0)
            for j, (text, value) in enumerate(zip(texts, values))
            if j != first
        ]
    low, high = x.quantiles([0.25, 0.75])
    if low == high or len(x.distinct) == 2:
        low, high = x.distinct[[0, -1]]
    if x.is_time:
        moments = pd.to_datetime([high, low], unit="ms")
        return [(f"{name}, per year", moments[0], moments[1], float(-np.diff(as_years(moments.to_numpy()))[0]))]
    label = f"{name}: 1 vs 0" if x.distinct.tolist() == [0, 1] else f"{name}, per unit"
    return [(label, high, low, high - low)] if high > low else []


def _tested(fit: Estimate, direction: Array) -> tuple[float, float, float, float]:
    gradient = np.pad(direction, (0, len(fit.interval_covariance) - len(direction)))[None]
    estimate, (_, (error,), (runs_off,), (df,)) = float(direction @ fit.beta), Estimated.of(fit, np.zeros(1), gradient)
    if runs_off > UNBOUNDED_LOADING * np.linalg.norm(direction):
        error = np.inf
    margin = special.stdtrit(df, 0.975) * error
    return estimate, estimate - margin, estimate + margin, float(2 * special.stdtr(df, -abs(estimate / error)))
