"""Choosing how smooth each curve is: approximate REML, by the Fellner-Schall update of Wood and Fasiolo (2017)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..support.arrays import Array
from .problem import Problem

if TYPE_CHECKING:
    from .estimation import Estimate

Fit = TypeVar("Fit", bound="Estimate")
Strengths = dict[tuple[Any, ...], float]

_MOST_ROUNDS = 60
# The change in a smooth's degrees of freedom at which the search ends; and for a trial, whose AIC only has to rank.
_SETTLED, _ROUGHLY_SETTLED = 2e-3, 0.03
# Times the natural strength: the range of a penalty, and the strongest from which a curve could still come back.
_WIDEST, _NEARLY_STRAIGHT = 1e9, 1e4
# The factor by which a strength may move before the model is fitted again, as the last fit's curvature goes stale.
_BETWEEN_FITS = 3_000.0


def penalty_roots(problem: Problem) -> dict[tuple[Any, ...], Array]:
    """For each smooth, R such that its penalty is |R beta|**2."""
    roots = {}
    for a, (block, where) in enumerate(zip(problem.blocks, problem.slices)):
        for smooth in block.smooths:
            rows = [
                np.sqrt(weight) * problem.to_user[where.start + block.columns.index(name)]
                for name, weight in zip(smooth.columns, smooth.penalties)
                if weight > 0 and name in block.columns
            ]
            if rows:
                roots[a, smooth.term, smooth.label] = np.array(rows) / np.linalg.norm(rows, 2)
    return roots


def choose_smoothness(
    problem: Problem, solve: Callable[[Problem, Fit | None], Fit], at: Array, known: Strengths | None, *, rough: bool
) -> Fit:
    """The fit at which the strengths settle.

    `solve` fits a penalised problem, from the previous fit if there is one. The information at the coefficients `at`
    sets each penalty's natural strength, and `known` holds multiples of it to begin with.
    """
    names, roots = zip(*penalty_roots(problem).items())

    def penalised(strengths: Array) -> Problem:
        penalty = np.sum([each * root.T @ root for each, root in zip(strengths, roots)], axis=0)
        return replace(problem, penalty=penalty, strengths=dict(zip(names, strengths / natural)))

    width, tolerance = problem.scoring.n_coefficients, _ROUGHLY_SETTLED if rough else _SETTLED
    with np.errstate(all="ignore"):
        information = problem.scoring.hessian(problem.scoring.distribution(at).information(), 1)[0]
    natural = np.array([np.sum(root[:, :width] @ information * root[:, :width]) / np.sum(root**2) for root in roots])
    strengths = natural * np.clip([(known or {}).get(name, 1.0) for name in names], 1 / _WIDEST, _NEARLY_STRAIGHT)
    fit = solve(penalised(strengths), None)
    for _ in range(_MOST_ROUNDS):
        if not np.isfinite(fit.covariance).all():
            break
        low = np.maximum(natural / _WIDEST, strengths / _BETWEEN_FITS)
        high = np.minimum(natural * _WIDEST, strengths * _BETWEEN_FITS)
        strengths, change = _settled(fit, roots, strengths, (low, high), tolerance / 4)
        if change < tolerance:
            break
        fit = solve(penalised(strengths), fit)
    return fit


def _settled(
    fit: "Estimate", roots: Sequence[Array], first: Array, limits: tuple[Array, Array], tolerance: float
) -> tuple[Array, float]:
    """The strengths if the likelihood were quadratic about `fit`, and the most that they move a curve's freedom.

    Another penalty then needs no pass over the rows. With u = R beta and its covariance C, a change D of the strengths
    gives inv(I + C D) u and inv(I + C D) C.
    """
    stacked, sizes = np.vstack(roots), np.array([len(root) for root in roots])
    owner = np.repeat(np.arange(len(roots)), sizes)
    own = np.column_stack([stacked @ fit.beta, stacked @ fit.covariance @ stacked.T / fit.scale])
    strengths, moved, freedoms = first, own, []
    pace, last_move = np.ones(len(roots)), np.zeros(len(roots))
    for _ in range(_MOST_ROUNDS):
        freedom = np.maximum(sizes - strengths * np.bincount(owner, np.diag(moved[:, 1:])), 1e-8)
        freedoms.append(freedom)
        if len(freedoms) > 1 and np.abs(freedom - freedoms[-2]).max() < tolerance:
            break
        wiggle = np.bincount(owner, np.square(moved[:, 0])) / fit.scale
        move = np.log(freedom / np.maximum(wiggle * strengths, 1e-300))
        # The update creeps when a curve is heading for a straight line; lengthen repeated moves.
        pace = np.where((move * last_move > 0) & (np.abs(move) > 0.5 * np.abs(last_move)), 2 * pace, 1.0)
        taken = np.clip(move * pace, -4, np.where(freedom < _SETTLED, 0, 4))
        strengths, last_move = np.clip(strengths * np.exp(taken), *limits), move
        moved = np.linalg.solve(np.eye(len(own)) + own[:, 1:] * (strengths - first)[owner], own)
    return strengths, float(np.abs(freedoms[-1] - freedoms[0]).max())
