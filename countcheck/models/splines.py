"""Penalised cubic splines: thin plate regression splines (Wood, 2003), or cyclic ones."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import interpolate, linalg

from ..data.expressions import quote_name
from ..data.formula import Term
from ..data.functions.bases import warn_if_outside
from ..data.functions.smooths import MOST_NUMBERED_CURVES, SmoothRequest
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import short_number
from .surfaces import DEFAULT_SURFACE_SIZE, Surface, surface_basis

DEFAULT_SIZE = 10
_MOST_KNOTS = 200
_MOST_UNEQUAL = 10


@dataclass(frozen=True, eq=False)
class Smooth:
    """One curve or surface. Its basis is centred, and rotated so that the penalty on curvature is diagonal."""

    label: str
    variables: tuple[str, ...]
    basis: interpolate.CubicSpline | Surface
    penalties: Array
    span: tuple[Any, Any]
    term: str  # the label of its s() term
    level: int | None = None  # of the factor in by=
    slope_of: str | None = None

    def at(self, x: Array) -> Array:
        """The basis. Beyond its range a curve goes on as a straight line."""
        if isinstance(self.basis, Surface) or self.basis.extrapolate == "periodic":
            return self.basis(x)
        inside = np.clip(x, *self.span)
        return (
            self.basis(x) if (inside == x).all() else self.basis(inside) + (x - inside)[:, None] * self.basis(inside, 1)
        )

    def columns_for(self, request: SmoothRequest) -> Array:
        rows = np.ones(len(request.x), dtype=bool) if request.by is None else request.by.codes == self.level
        columns = np.zeros((len(rows), len(self.penalties)))
        if rows.any():
            if not request.cyclic:
                warn_if_outside(self.label, request.x[rows], self.span)
            columns[rows] = self.at(request.x[rows])
        return columns if request.slope_of is None else columns * request.slope_of[:, None]

    @property
    def variable(self) -> str:
        return self.variables[0]

    @property
    def columns(self) -> list[str]:
        return [f"{self.label}[{j + 1}]" for j in range(len(self.penalties))]


def basis_size(request: SmoothRequest) -> int:
    return request.size or (DEFAULT_SIZE if request.x.ndim == 1 else DEFAULT_SURFACE_SIZE)


def build_smooths(term: Term, request: SmoothRequest) -> tuple[list[tuple[Smooth, Array]], list[str]]:
    """The curves or surfaces of one ``s()`` term, each with its columns, and notes for the user."""
    by = term.factors[0].keyword_variable("by")
    variables = term.variables[:1] if request.x.ndim == 1 else tuple(term.factors[0].arguments()[0][:2])
    notes: list[str] = []
    period = _period(term, request, notes) if request.cyclic else None
    groups = [(term.label, np.ones(len(request.x), dtype=bool))]
    if request.by is not None:
        groups = [(f"{term.label}[{name}]", request.by.codes == j) for j, name in enumerate(request.by.labels)]
        if by is not None and request.by_numbers and len(groups) > MOST_NUMBERED_CURVES:
            notes.append(
                f"'{term.label}' has a curve for each of the {len(groups)} values of {by}. "
                f"If that is a measurement whose slope changes, write by=as.numeric({quote_name(by)})."
            )
    smooths = []
    for level, (label, rows) in enumerate(groups):
        x = request.x[rows]
        distinct = np.unique(x if period is None else x.min() + (x - x.min()) % period, axis=0)
        _check_values(label, variables, distinct)
        size = min(basis_size(request), len(distinct))
        if request.size and size < request.size:
            notes.append(f"'{label}' has {size} basis functions, one for each distinct value.")
        if x.ndim == 1:
            basis, penalties = _basis(x, distinct, size, period)
        else:
            basis, penalties = surface_basis(x, distinct, size, _surface_scale(term, request.x, notes))
        span, slope_of = (x.min(axis=0), x.max(axis=0)), None if request.slope_of is None else by
        smooth = Smooth(label, variables, basis, penalties, span, term.label, level, slope_of)
        smooths.append((smooth, smooth.columns_for(request)))
    return smooths, list(dict.fromkeys(notes))


def _check_values(label: str, variables: tuple[str, ...], distinct: Array) -> None:
    fewest = 3 if distinct.ndim == 1 else 5
    if len(distinct) < fewest:
        raise CountcheckError(
            f"'{label}' needs at least {fewest} distinct values, and has {len(distinct)}. "
            f"Use {' + '.join(variables)} as a plain term, or merge the levels of by=."
        )
    if distinct.ndim > 1 and not (np.ptp(distinct, axis=0).all() and abs(np.corrcoef(distinct.T)[0, 1]) < 1 - 1e-9):
        raise CountcheckError(f"The points of '{label}' lie on one line, so there is no surface. Smooth one variable.")


def _surface_scale(term: Term, points: Array, notes: list[str]) -> Array:
    """One unit for both directions, as on a map, unless they are clearly of different kinds."""
    extents = np.ptp(points, axis=0)
    if extents.max() < _MOST_UNEQUAL * extents.min():
        return np.full(2, 2 * np.linalg.norm(points - points.mean(axis=0), axis=1).max())
    notes.append(f"The two variables of '{term.label}' have very different ranges, so each is scaled to its own.")
    return extents


def _period(term: Term, request: SmoothRequest, notes: list[str]) -> float:
    if request.period is not None:
        return request.period
    # Hours 0 to 23 wrap after 24: the last whole number is not the first one again.
    period = float(np.ptp(request.x) + (request.x == np.rint(request.x)).all())
    notes.append(f"'{term.label}' repeats every {short_number(period, 6)}. Set period= if that is wrong.")
    return period


@lru_cache(32)
def _thin_plate(at: tuple[float, ...], size: int) -> Array:
    """The values at the knots of the `size` smoothest directions of a spline with all of them."""
    knots = np.array(at)
    unit = (knots - knots[0]) / np.ptp(knots)
    line = np.column_stack([np.ones(len(unit)), unit])
    strengths, directions = np.linalg.eigh(np.abs(unit[:, None] - unit) ** 3)
    top = np.argsort(-np.abs(strengths))[:size]
    wiggles = directions[:, top] * strengths[top] @ linalg.null_space(line.T @ directions[:, top])
    return np.linalg.qr(np.hstack([line, wiggles]))[0]


def _basis(x: Array, distinct: Array, size: int, period: float | None) -> tuple[interpolate.CubicSpline, Array]:
    if period is None:
        knots = np.quantile(distinct, np.linspace(0, 1, min(len(distinct), _MOST_KNOTS)))
        values, ends = _thin_plate(tuple(knots), size), "natural"
    else:
        knots = np.quantile(np.append(distinct, distinct[0] + period), np.linspace(0, 1, size + 1))
        values, ends = np.eye(size)[[*range(size), 0]], "periodic"
    cardinal = interpolate.CubicSpline(knots, values, bc_type=ends)
    points, counts = np.unique(x, return_counts=True)
    centred = linalg.null_space(counts[None] @ cardinal(points) / len(x))
    # The second derivative is linear between knots, so Simpson's rule integrates its square exactly.
    widths = np.diff(knots)
    points = np.concatenate([knots[:-1], knots[:-1] + widths / 2, knots[1:]])
    bends = cardinal(points, 2) @ centred * np.sqrt(np.concatenate([widths, 4 * widths, widths]))[:, None]
    _, singular, rotation = np.linalg.svd(bends, full_matrices=False)
    penalties = (singular[::-1] / singular[0]) ** 2
    if period is None:
        penalties[0] = 0.0  # the straight line
    rotated = centred @ rotation[::-1].T
    # Fix the signs that the SVD leaves open: each column rises from its first knot.
    rotated *= np.where(rotated[0] > 0, -1, 1)
    return interpolate.CubicSpline(knots, values @ rotated, bc_type=ends), penalties
