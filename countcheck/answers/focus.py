"""What one model says about a term that the study is about, in a form that other models can be compared with."""

import warnings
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
from ..models.estimation import Estimate
from ..predictions.new_rows import row_maker
from ..predictions.ratios import coefficient_labels, ratio_name
from ..support.arrays import Array
from ..support.caching import memoised
from ..support.errors import CountcheckWarning
from ..support.wording import apart, listed
from .effects import Averager, values_of

_MOST_SENTENCES = 8


class Contrast(NamedTuple):
    """A difference on the scale of one linear predictor."""

    part: str
    term: str
    label: str
    estimate: float
    lower: float
    upper: float
    p_value: float

    @property
    def sign(self) -> int:
        """+1 or -1 if the interval leaves out zero, and otherwise 0."""
        return int(self.lower > 0) - int(self.upper < 0)


def focus_columns(frame: pd.DataFrame, focus: Sequence[str]) -> tuple[str, ...]:
    """The columns behind the focus, which names columns or terms such as ``"a:b"``."""
    names = (each for name in focus for each in ((name,) if name in frame else parse_formula(name, sides=1).variables))
    return tuple(dict.fromkeys(names))


def contrasts(model: Model, focus: Sequence[str]) -> list[Contrast]:
    return [each for name in focus for each in _contrasts_of(model, name)] if model.can(Estimates) else []


@memoised
def _contrasts_of(model: Model, name: str) -> list[Contrast]:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", CountcheckWarning)
        return (_of_column if name in model.frame else _of_term)(model, name)


def _of_term(model: Model, text: str) -> list[Contrast]:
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
        Contrast(
            row.part, text, names.get((row.part, row.term), row.term), row.estimate, row.lower, row.upper, row.p_value
        )
        for row in model.coefficients.itertuples()
        if (row.part, row.term) in own and row.part != "dispersion"
    ]


def _of_column(model: Model, name: str) -> list[Contrast]:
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
                found.append(Contrast(block.name, name, label + ending, *numbers))
    return found


def _comparisons(model: Model, name: str) -> list[tuple[str, Any, Any, float]]:
    """A label, the two values to compare, and how many units lie between them."""
    x = variable(model, name)
    if x.levels is not None:
        values, texts = values_of(model, name), [x.text(each) for each in x.distinct]
        references = [
            piece.reference
            for part in row_maker(model).parts.values()
            for pieces in part.design.pieces
            for piece in pieces
            if piece.expression.variables == (name,) and piece.reference in texts
        ]
        first = texts.index(str(references[0])) if references else 0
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
    errors, estimate = fit.reported_errors, float(direction @ fit.beta)
    error = np.sqrt(max(direction @ errors.covariance @ direction, 0))
    if np.abs(direction @ (fit.flat / np.linalg.norm(fit.flat, axis=0))).max(initial=0) > 1e-3 * np.linalg.norm(
        direction
    ):
        error = np.inf
    margin = special.stdtrit(errors.df, 0.975) * error
    return estimate, estimate - margin, estimate + margin, float(2 * special.stdtr(errors.df, -abs(estimate / error)))


def worded(model: Model, contrast: Contrast) -> str:
    """'rate ratio 0.14 (0.08 to 0.23)'."""
    name = ratio_name(model, contrast.part)
    with np.errstate(over="ignore"):
        centre, lower, upper = (np.exp if name else np.asarray)([contrast.estimate, contrast.lower, contrast.upper])
    return f"{name or 'difference'} {apart(centre, 1.0)[0]} ({' to '.join(apart(lower, upper))})"


def change_of_conclusion(before: tuple[Model, Contrast], after: tuple[Model, Contrast]) -> str:
    """How the answer changed, or nothing if it leads to the same conclusion."""
    signs = [
        contrast.sign * (model.kind.direction if contrast.part == "mean" else 1) for model, contrast in (before, after)
    ]
    if np.isnan(after[1].estimate) != np.isnan(before[1].estimate):
        return "can no longer be estimated" if np.isnan(after[1].estimate) else "can now be estimated"
    if signs[0] == signs[1]:
        return ""
    return "is no longer clear" if not signs[1] else "is now clear" if not signs[0] else "has reversed"


def movement_of_focus(before: Model, after: Model, focus: Sequence[str]) -> str:
    """How a change of model moves the focus, in words: first what changes a conclusion, and then the largest moves."""
    old = {(each.part, each.label): each for each in contrasts(before, focus)}
    moves = []
    for new in contrasts(after, focus):
        if (then := old.get((new.part, new.label))) is not None:
            change = change_of_conclusion((before, then), (after, new))
            text = (
                f"'{new.label}' goes from {worded(before, then)} to {worded(after, new)}{change and f': it {change}'}."
            )
            moves.append(
                (not change, -np.nan_to_num(abs(new.estimate - then.estimate) / (then.upper - then.lower)), text)
            )
    if old and not moves:
        return f"The focus, {listed(focus)}, would no longer have a single effect."
    return " ".join(text for _, _, text in sorted(moves)[:2])


def focus_sentences(model: Model, focus: Sequence[str]) -> list[str]:
    """The answer to the study's question, with 95% intervals."""
    found = [each for each in contrasts(model, focus) if not np.isnan(each.estimate)]
    return [
        f"{each.label}{', for a zero' * (each.part == 'zero')}: {worded(model, each)}."
        for each in found[:_MOST_SENTENCES]
    ]
