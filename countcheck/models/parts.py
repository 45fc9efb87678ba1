"""One linear predictor, and the well-scaled coordinates in which it is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from ..data.design import Design, build_design, check_design_size
from ..data.encoding import INTERCEPT
from ..data.expressions import quote_name
from ..data.formula import Formula, parse_formula
from ..support.arrays import Array, chunks
from .splines import Smooth, basis_size, build_smooths

_ROWS_AT_ONCE = 50_000
# A large design's triangle comes from its cross products, unless their condition would cost more than six digits.
_MANY_CELLS, _WELL_CONDITIONED = 50_000, 1e6


@dataclass(frozen=True, eq=False)
class Part:
    """A linear predictor in the user's own columns. A matrix of one row stands for every row."""

    name: str
    matrix: Array
    columns: list[str]
    terms: list[str]
    offset: Array | None = None
    smooths: list[Smooth] = field(default_factory=list)

    @property
    def is_constant(self) -> bool:
        return len(self.matrix) == 1

    def only(self, kept: Sequence[int]) -> "Part":
        columns, terms = ([names[j] for j in kept] for names in (self.columns, self.terms))
        return replace(self, matrix=self.matrix[:, list(kept)], columns=columns, terms=terms)


def constant_part(name: str, column: str = INTERCEPT) -> Part:
    """A predictor that is one number."""
    return Part(name, np.ones((1, 1)), [column], [column])


def fixed_part(name: str, values: Array) -> Part:
    """A predictor that is given, and has nothing to estimate."""
    same = name != "mean" and np.ptp(values) == 0
    return Part(name, np.empty((1 if same else len(values), 0)), [], [], values[:1] if same else values)


def part_from_formula(name: str, formula: Formula, rows: pd.DataFrame, notes: list[str]) -> Part:
    """The part that `formula` describes. Anything that the user should know is added to `notes`."""
    part, remarks = part_from_design(name, build_design(with_own_terms_for_by(formula, rows, notes), rows))
    notes += remarks
    return part


def with_own_terms_for_by(formula: Formula, rows: pd.DataFrame, notes: list[str]) -> Formula:
    """Smooths are centred, so what stands in their ``by=`` needs a term of its own."""
    for term in formula.terms:
        by = term.factors[0].keyword_variable("by") if term.is_smooth else None
        if by is not None and not any(other.variables == (by,) for other in formula.terms):
            if term.factors[0].evaluate(rows).slope_of is None:
                text = f"C({quote_name(by)})"
                notes.append(f"Added C({by}), so that each curve of '{term.label}' has its own level.")
            else:
                text = term.factors[0].arguments()[1]["by"]
                notes.append(f"Added {text} for its average slope; '{term.label}' is how that slope changes.")
            formula = replace(formula, terms=(*formula.terms, *parse_formula(text, sides=1).terms))
    return formula


def part_from_design(name: str, design: Design) -> tuple[Part, list[str]]:
    """Add the smooths' columns to a design."""
    matrices, columns, terms = [design.matrix], list(design.columns), list(design.terms)
    smooths, notes = [], list(design.notes)
    for term, request in design.smooths:
        width = basis_size(request) * (len(request.by.levels) if request.by else 1)
        check_design_size(len(columns) + width, len(request.x), term.label)
        built, remarks = build_smooths(term, request)
        notes += remarks
        for smooth, matrix in built:
            smooths.append(smooth)
            matrices.append(matrix)
            columns += smooth.columns
            terms += [term.label] * len(smooth.columns)
    if columns == [INTERCEPT] and design.offset is None and name != "mean":
        return constant_part(name), notes
    matrix = np.hstack(matrices) if len(matrices) > 1 else design.matrix
    return Part(name, matrix, columns, terms, design.offset, smooths), notes


@dataclass(frozen=True, eq=False)
class Block:
    """A part with aliased columns dropped and the rest orthonormal (each of mean square 1).

    ``(matrix - centre) @ to_user == basis``, so ``to_user`` maps coefficients back to the user's.
    """

    name: str
    basis: Array
    to_user: Array
    centre: Array
    columns: list[str]
    terms: list[str]
    aliased: list[str]
    offset: Array | None
    smooths: list[Smooth]
    is_constant: bool  # whether its one row stands for every row

    @property
    def width(self) -> int:
        return self.basis.shape[1]

    def user_matrix(self) -> Array:
        """The kept columns on their own scale."""
        return self.basis @ np.linalg.inv(self.to_user) + self.centre

    def rows(self, rows: Array | slice) -> "Block":
        basis = self.basis if self.is_constant else self.basis[rows]
        offset = self.offset if self.offset is None or len(self.offset) == 1 else self.offset[rows]
        return replace(self, basis=basis, offset=offset)


def orthonormal_block(part: Part, implicit_intercept: bool = False) -> Block:
    """Re-express `part`. With `implicit_intercept`, thresholds elsewhere play the intercept."""
    matrix = part.matrix
    n, width = matrix.shape
    ones = [j for j in range(width) if matrix[0, j] == 1 and (matrix[:, j] == 1).all()]
    lead = ones[0] if ones and not implicit_intercept else None
    order = list(range(width)) if lead is None else [lead, *(j for j in range(width) if j != lead)]
    centre = matrix.mean(axis=0) if implicit_intercept or lead is not None else np.zeros(width)
    if lead is not None:
        centre[lead] = 0.0
    scale = np.maximum(np.abs(matrix.max(axis=0, initial=0)), np.abs(matrix.min(axis=0, initial=0)))
    scale[scale == 0] = 1.0
    triangle = _triangle(matrix, centre, scale)
    kept = _independent_columns(triangle, order, n)
    inverse = np.zeros((0, 0))
    if kept:
        upper = np.linalg.qr(triangle[:, kept], mode="r")
        upper *= np.sign(np.diag(upper))[:, None]
        inverse = linalg.solve_triangular(upper, np.eye(len(kept))) * np.sqrt(n) / scale[kept, None]
    basis, every = np.empty((n, len(kept))), list(range(width))
    for rows in chunks(n, _ROWS_AT_ONCE):
        basis[rows] = ((matrix[rows] if kept == every else matrix[rows][:, kept]) - centre[kept]) @ inverse
    centre = centre[kept]
    if lead is not None:
        inverse[0] -= centre @ inverse
        centre = np.zeros(len(kept))
    aliased = [part.columns[j] for j in range(width) if j not in kept]
    columns, terms = ([names[j] for j in kept] for names in (part.columns, part.terms))
    return Block(part.name, basis, inverse, centre, columns, terms, aliased, part.offset, part.smooths, n == 1)


def _triangle(matrix: Array, centre: Array, scale: Array) -> Array:
    """The R of the QR decomposition of the centred and scaled columns."""
    pieces = list(chunks(len(matrix), _ROWS_AT_ONCE))
    if matrix.size >= _MANY_CELLS:
        products = np.sum([(some := (matrix[rows] - centre) / scale).T @ some for rows in pieces], axis=0)
        lengths = np.sqrt(np.diag(products))
        values = np.linalg.eigvalsh(products / np.outer(lengths, lengths)) if lengths.min() > 1e-4 else [0.0]
        if values[0] * _WELL_CONDITIONED > values[-1]:
            return np.linalg.cholesky(products).T
    triangle: Any = np.zeros((0, matrix.shape[1]))
    for rows in pieces:
        triangle = np.linalg.qr(np.vstack([triangle, (matrix[rows] - centre) / scale]), mode="r")
    return triangle


def _independent_columns(triangle: Array, order: list[int], n: int) -> list[int]:
    """Keep each column that the earlier ones do not span, as R does."""
    kept: list[int] = []
    span = np.zeros_like(triangle)
    for j in order:
        rest, earlier = triangle[:, j], span[:, : len(kept)]
        for _ in range(2):
            rest = rest - earlier @ (earlier.T @ rest)
        length = np.linalg.norm(rest)
        # The second term is the rounding error of a column far from zero.
        if length > 1e-9 * np.linalg.norm(triangle[:, j]) + 1e-14 * np.sqrt(n):
            span[:, len(kept)] = rest / length
            kept.append(j)
    return kept
