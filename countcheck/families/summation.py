"""Sums over a long run of integers at a fixed cost.

The first terms are added one by one. The rest is an integral with an Euler-Maclaurin correction, on
nodes that spread out geometrically. The summand must accept fractional arguments.
"""

import numpy as np

from ..support.arrays import Array, chunks
from .base import Distribution, Interval
from .special import log1mexp

_HEAD = 48
_PANELS = 16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_UNIT_NODES = ((np.arange(_PANELS)[:, None] + (_NODES + 1) / 2) / _PANELS).ravel()
_UNIT_WEIGHTS = np.tile(_WEIGHTS, _PANELS) / (2 * _PANELS)
_SIZE = _HEAD + 3 + len(_UNIT_NODES)
ROWS_AT_ONCE = 400


def outward_rule(start: Array, count: Array, direction: Array | int) -> tuple[Array, Array]:
    """Nodes and weights for the `count` integers from `start` in `direction`. Inputs are columns."""
    longest = int(min(np.nan_to_num(count).max(initial=1), _SIZE + 1))
    steps = np.arange(max(1, min(longest, _SIZE)), dtype=float)
    offsets, weights = np.minimum(steps, np.maximum(count - 1, 0)), (steps < count).astype(float)
    long = count[:, 0] > _SIZE
    if long.any():
        terms = count[long]
        span = np.log1p((terms - 1 - _HEAD) / _HEAD)
        growth = _HEAD * np.exp(span * _UNIT_NODES)
        offsets[long, _HEAD + 1 :] = np.hstack([growth - 0.5, terms - 2, terms - 1])
        ends = np.broadcast_to([1 / 24, 23 / 24], (len(terms), 2))
        weights[long, _HEAD + 1 :] = np.hstack([growth * span * _UNIT_WEIGHTS, ends])
        weights[long, _HEAD - 1 : _HEAD + 1] = [23 / 24, 1 / 24]
    return start + direction * offsets, weights


def two_ended_rule(start: Array, count: Array, direction: Array | int) -> tuple[Array, Array]:
    """As `outward_rule`, for a summand that may change fast at either end."""
    if np.nan_to_num(count).max(initial=0) <= _SIZE:
        return outward_rule(start, count, direction)
    half = np.floor(count / 2)
    near = outward_rule(start, count - half, direction)
    far = outward_rule(start + direction * np.maximum(count - 1, 0), half, -direction)
    return np.hstack([near[0], far[0]]), np.hstack([near[1], far[1]])


def summed_tail(distribution: Distribution, y: Array, upper: Array, count: Array, mask: Array) -> Array:
    """The log of the `count` probabilities beyond `y`, above it where `upper`, for the rows in `mask`."""
    chosen = distribution.select(mask)
    start, up, terms = (np.broadcast_to(each, mask.shape)[mask][:, None] for each in (y, upper, count))
    out = np.full(len(start), -np.inf)
    order = np.flatnonzero(terms[:, 0] > 0)
    for piece in chunks(len(order), ROWS_AT_ONCE):
        rows = order[piece]
        direction = np.where(up[rows], 1, -1)
        nodes, weights = two_ended_rule(start[rows] + direction, terms[rows], direction)
        logs = np.where(weights > 0, chosen.take(rows).logpmf(nodes), -np.inf)
        top = logs.max(axis=1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            out[rows] = np.nan_to_num(
                top[:, 0] + np.log((weights * np.exp(logs - top)).sum(axis=1)), nan=-np.inf, neginf=-np.inf
            )
    return out


def from_outer_tail(tail: Array, mass: Array, upper: Array) -> Interval:
    """The interval, given the log of the tail on the far side of the mean."""
    other = log1mexp(np.logaddexp(tail, mass))
    return Interval(np.where(upper, other, tail), mass, np.where(upper, tail, other))
