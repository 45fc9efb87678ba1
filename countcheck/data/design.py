"""Building the columns of one linear predictor from a parsed formula."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..support import limits
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, quoted, with_rows
from .columns import Factor, finite_numbers, level_warnings
from .encoding import Ingredient, encode
from .expressions import Expression, Memory
from .formula import Formula, Term
from .frames import column
from .functions.smooths import SmoothRequest


@dataclass(frozen=True, eq=False)
class Design:
    """A model matrix. `terms[j]` labels the term behind column j; smooths are still to be built."""

    matrix: Array
    columns: list[str]
    terms: list[str]
    offset: Array | None
    smooths: list[tuple[Term, SmoothRequest]]
    notes: list[str]
    pieces: list[tuple[Ingredient, ...]]  # of each column


def gaps_in(frame: pd.DataFrame, expressions: Iterable[Expression], columns: Iterable[str] = ()) -> dict[str, Array]:
    """The rows that each column, or an undefined value in an expression, leaves without a value."""
    expressions = list(expressions)
    plain = [*(name for each in expressions if not each.is_conditional for name in each.variables), *columns]
    gaps = {name: pd.isna(column(frame, name).array) for name in dict.fromkeys(plain)}
    for each in (each for each in expressions if each.is_conditional):
        unexplained = missing = each.missing(frame)
        for name in each.variables:
            own = missing & column(frame, name).isna().to_numpy()
            gaps[name], unexplained = own | gaps.get(name, False), unexplained & ~own
        gaps[each.text] = unexplained
    return gaps


def complete_rows(rows: pd.DataFrame, gaps: dict[str, Array]) -> tuple[Array, list[str]]:
    """Which rows have none of the `gaps`, and a note about the others."""
    incomplete = np.logical_or.reduce([np.zeros(len(rows), dtype=bool), *gaps.values()])
    if not incomplete.any():
        return ~incomplete, []
    culprits = quoted(name for name in dict.fromkeys([*rows, *gaps]) if name in gaps and gaps[name].any())
    if incomplete.all():
        raise CountcheckError(f"No row is complete: {culprits} have missing values. Leave a column out.")
    note = f"Dropped {counted(incomplete.sum(), 'row')} with missing values in {culprits}."
    return ~incomplete, [with_rows(note, rows.index[incomplete])]


def build_design(formula: Formula, frame: pd.DataFrame, memory: Memory | None = None) -> Design:
    """Evaluate the right-hand side of `formula` on complete rows; with a used `memory`, as on the rows before."""
    memory = Memory() if memory is None else memory
    plain = [term for term in formula.terms if not term.is_smooth]
    expressions = list(dict.fromkeys(factor for term in plain for factor in term.factors))
    values = {expression: _checked_value(expression, frame, memory) for expression in expressions}
    if memory.is_new(formula):
        _check_size(plain, values, len(frame))
    notes = []
    for expression, value in values.items():
        if isinstance(value, Factor):
            notes += _factor_notes(expression, value)
        elif expression.is_column and pd.api.types.infer_dtype(frame[expression.label]) in (
            "string",
            "date",
            "datetime64",
        ):
            notes.append(
                f"'{expression.label}' holds dates, and is a trend per year. C({expression.text}) would be a factor."
            )
    matrix, columns, terms, pieces = encode(plain, values, formula.intercept, len(frame))
    finite_numbers(matrix, "an interaction", frame.index, "term")
    offsets = [offset_values(each, frame, memory) for each in formula.offsets]
    smooths = [(term, term.factors[0].evaluate(frame, memory)) for term in formula.terms if term.is_smooth]
    return Design(matrix, columns, terms, np.sum(offsets, axis=0) if offsets else None, smooths, notes, pieces)


def offset_values(expression: Expression, frame: pd.DataFrame, memory: Memory) -> Array:
    """The values of one ``offset()`` term."""
    values = finite_numbers(expression.evaluate(frame, memory), expression.text, frame.index, "offset")
    if values.ndim != 1:
        raise CountcheckError(f"'{expression.text}' has several columns. An offset is one number a row.")
    return values


def _checked_value(expression: Expression, frame: pd.DataFrame, memory: Memory) -> Array | Factor:
    value = expression.evaluate(frame, memory)
    if isinstance(value, Factor):
        return value
    if not isinstance(value, np.ndarray):
        raise CountcheckError(f"'{expression.text}' is not a term. Use it inside C(), as in docs/models.md.")
    return finite_numbers(value, expression.label, frame.index, "term")


def _factor_notes(expression: Expression, factor: Factor) -> list[str]:
    notes = level_warnings(expression.label, factor)
    if len(factor.levels) == 1:
        notes.append(f"'{expression.label}' has one level in these rows, so its effect cannot be estimated.")
    elif expression.function is None and all(
        isinstance(level, str) and re.fullmatch(r"-?[\d.]+", level) for level in factor.levels
    ):
        notes.append(f"'{expression.label}' holds numbers stored as text, and is used as a factor.")
    return notes


def _width(value: Array | Factor) -> int:
    return len(value.levels) if isinstance(value, Factor) else 1 if value.ndim == 1 else value.shape[1]


def _check_size(terms: list[Term], values: dict[Expression, Any], n_rows: int) -> None:
    widths = {term.label: math.prod(_width(values[factor]) for factor in term.factors) for term in terms}
    for expression, value in values.items():
        if isinstance(value, Factor) and len(value.levels) == n_rows > 2:
            raise CountcheckError(
                f"'{expression.label}' has a level for each of the {n_rows:,} rows, like an identifier, "
                "which leaves more parameters than rows. Remove it from the formula."
            )
    check_design_size(sum(widths.values()), n_rows, max(widths, key=widths.__getitem__, default=""))


def check_design_size(n_columns: int, n_rows: int, widest: str) -> None:
    """Refuse a design beyond the stated limits."""
    if n_columns > limits.DESIGN_COLUMNS or n_columns * n_rows > limits.DESIGN_CELLS:
        raise CountcheckError(
            f"The design would have about {n_columns:,} columns for {n_rows:,} rows; the limits are "
            f"{limits.DESIGN_COLUMNS:,} columns and {limits.DESIGN_CELLS:,} cells. The widest term is "
            f"'{widest}': remove it if it is an identifier, merge its levels, or make it a group term, as in (1 | g)."
        )
