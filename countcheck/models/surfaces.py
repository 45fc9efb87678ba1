"""The basis of a thin plate regression spline in two variables (Wood, 2003)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, spatial, special

from ..support.arrays import Array, chunks

DEFAULT_SURFACE_SIZE = 30
_MOST_KNOTS = 400
_ROWS_AT_ONCE = 10_000


def _radial(points: Array, knots: Array) -> Array:
    squares = spatial.distance.cdist(points, knots, "sqeuclidean")
    return special.xlogy(squares, squares) / 2


@dataclass(frozen=True, eq=False)
class Surface:
    """Maps points of shape (rows, 2) to basis columns: a plane, and then wiggles."""

    origin: Array
    scale: Array
    knots: Array  # scaled
    weights: Array
    centre: Array | float = 0.0

    def scaled(self, points: Array) -> Array:
        return (points - self.origin) / self.scale

    def __call__(self, points: Array) -> Array:
        unit = self.scaled(points)
        wiggles = [_radial(unit[rows], self.knots) @ self.weights for rows in chunks(len(unit), _ROWS_AT_ONCE)]
        return np.hstack([unit, np.vstack(wiggles)]) - self.centre

    def gap(self, points: Array) -> Array:
        """How far each point is from the nearest knot, in units of the data's extent."""
        return spatial.KDTree(self.knots).query(self.scaled(points))[0]


def surface_basis(points: Array, distinct: Array, size: int, scale: Array) -> tuple[Surface, Array]:
    """The centred basis, rotated so that the penalty on bending is diagonal, and that diagonal."""
    origin = distinct.mean(axis=0)
    knots = _spread_out((distinct - origin) / scale)
    strengths, directions = np.linalg.eigh(_radial(knots, knots))
    top = np.argsort(-np.abs(strengths))[:size]
    free = linalg.null_space(np.column_stack([np.ones(len(knots)), knots]).T @ directions[:, top])
    bending, rotation = np.linalg.eigh(free.T * strengths[top] @ free)
    weights = directions[:, top] @ free @ rotation
    sizes = (_radial(knots, knots) @ weights).std(axis=0)
    # Fix the signs that the eigenvectors leave open.
    surface = Surface(origin, scale, knots, weights / sizes * np.where(weights[0] > 0, 1, -1))
    penalties = np.abs(bending) / sizes**2
    return replace(surface, centre=surface(points).mean(axis=0)), np.concatenate([[0, 0], penalties / penalties.max()])


def _spread_out(points: Array) -> Array:
    """All points if they are few, and otherwise again and again the one furthest from those chosen."""
    if len(points) <= _MOST_KNOTS:
        return points
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < _MOST_KNOTS:
        gaps = np.minimum(gaps, np.square(points - points[chosen[-1]]).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    return points[chosen]
