"""Penalised cubic splines: thin plate regression splines (Wood, 2003), or cyclic ones."""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg

from ..data.formula import Term
from ..data.functions import SmoothRequest
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import short_number

DEFAULT_SIZE = 10
_MOST_KNOTS = 200


@dataclass(frozen=True, eq=False)
class Smooth:
    """One curve. Its basis is centred, and rotated so that the penalty on curvature is diagonal."""

    label: str
    variable: str
    basis: interpolate.CubicSpline
    penalties: Array
    span: tuple[float, float]

    @property
    def columns(self) -> list[str]:
        return [f"{self.label}[{j + 1}]" for j in range(len(self.penalties))]


def build_smooths(term: Term, request: SmoothRequest) -> tuple[list[tuple[Smooth, Array]], list[str]]:
    """The curves of one ``s()`` term, each with its columns, and notes for the user."""
    variable = term.variables[0]
    notes: list[str] = []
    period = _period(term, request, notes) if request.cyclic else None
    groups = [(term.label, np.ones(len(request.x), dtype=bool))]
    if request.by is not None:
        groups = [(f"{term.label}[{name}]", request.by.codes == j) for j, name in enumerate(request.by.labels)]
    smooths = []
    for label, rows in groups:
        x = request.x[rows]
        distinct = np.unique(x if period is None else x.min() + (x - x.min()) % period)
        if len(distinct) < 3:
            raise CountcheckError(
                f"'{label}' needs at least 3 distinct values, and has {len(distinct)}. "
                f"Use {variable} as a plain term, or merge the levels of by=."
            )
        size = min(request.size or DEFAULT_SIZE, len(distinct))
        if request.size and size < request.size:
            notes.append(f"'{label}' has {size} basis functions, one for each distinct value.")
        basis, penalties = _basis(x, distinct, size, period)
        columns = np.zeros((len(rows), len(penalties)))
        columns[rows] = basis(x)
        smooths.append((Smooth(label, variable, basis, penalties, (x.min(), x.max())), columns))
    return smooths, notes


def _period(term: Term, request: SmoothRequest, notes: list[str]) -> float:
    if request.period is not None:
        return request.period
    # Hours 0 to 23 wrap after 24: the last whole number is not the first one again.
    period = float(np.ptp(request.x) + (request.x == np.rint(request.x)).all())
    notes.append(f"'{term.label}' repeats every {short_number(period, 6)}. Set period= if that is wrong.")
    return period


def _thin_plate(distinct: Array, size: int) -> tuple[Array, Array]:
    """Knots, and the values there of the `size` smoothest directions of a spline with all of them."""
    knots = np.quantile(distinct, np.linspace(0, 1, min(len(distinct), _MOST_KNOTS)))
    unit = (knots - knots[0]) / np.ptp(knots)
    line = np.column_stack([np.ones(len(unit)), unit])
    strengths, directions = np.linalg.eigh(np.abs(unit[:, None] - unit) ** 3)
    top = np.argsort(-np.abs(strengths))[:size]
    wiggles = directions[:, top] * strengths[top] @ linalg.null_space(line.T @ directions[:, top])
    return knots, np.linalg.qr(np.hstack([line, wiggles]))[0]


def _basis(x: Array, distinct: Array, size: int, period: float | None) -> tuple[interpolate.CubicSpline, Array]:
    if period is None:
        (knots, values), ends = _thin_plate(distinct, size), "natural"
    else:
        knots = np.quantile(np.append(distinct, distinct[0] + period), np.linspace(0, 1, size + 1))
        values, ends = np.eye(size)[[*range(size), 0]], "periodic"
    cardinal = interpolate.CubicSpline(knots, values, bc_type=ends)
    centred = linalg.null_space(cardinal(x).mean(axis=0, keepdims=True))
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
