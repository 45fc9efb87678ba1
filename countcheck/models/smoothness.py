"""Choosing how smooth each curve is: approximate REML, by the Fellner-Schall update of Wood and Fasiolo (2017)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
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
_MOST_OF_THE_WAY = 0.7  # back along the last move, from which the search counts as swinging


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
    stacked, sizes = np.vstack(roots), np.array([len(root) for root in roots])
    widest = (natural / _WIDEST, natural * _WIDEST)

    def refitted(strengths: Array) -> Array:
        nonlocal fit
        fit = solve(penalised(strengths), fit)
        return _wiggles(fit, stacked)

    if not rough and problem.grouping is None:
        # One such fit is cheap enough for each update to have its own.
        _settled(_wiggles(fit, stacked), refitted, sizes, strengths, widest, tolerance)
        return fit
    reach, last_move = np.full(len(roots), np.log(_BETWEEN_FITS)), np.zeros(len(roots))
    for _ in range(_MOST_ROUNDS):
        if not np.isfinite(fit.covariance).all() or (rough and not fit.converged):
            break
        own = _wiggles(fit, stacked)
        limits = (np.maximum(widest[0], strengths / np.exp(reach)), np.minimum(widest[1], strengths * np.exp(reach)))
        moved, change = _settled(
            own, partial(_if_quadratic, own, sizes, strengths), sizes, strengths, limits, tolerance / 4
        )
        if change < tolerance:
            break
        move = np.log(moved / strengths)
        # Two fits can each point to the other; halving the way between them ends that.
        reach = np.where(move * last_move < -_MOST_OF_THE_WAY * last_move**2, np.abs(move) / 2, reach)
        strengths, last_move = strengths * np.exp(np.clip(move, -reach, reach)), move
        fit = solve(penalised(strengths), fit)
    return fit


def _wiggles(fit: "Estimate", stacked: Array) -> Array:
    """The penalised coordinates u = R beta, and beside them their covariance C; in units of the fit's scale."""
    return np.column_stack([stacked @ fit.beta / np.sqrt(fit.scale), stacked @ fit.covariance @ stacked.T / fit.scale])


def _if_quadratic(wiggles: Array, sizes: Array, first: Array, strengths: Array) -> Array:
    """Those at other strengths, with no pass over the rows: a change D gives inv(I + C D) u and inv(I + C D) C."""
    return np.linalg.solve(np.eye(len(wiggles)) + wiggles[:, 1:] * np.repeat(strengths - first, sizes), wiggles)


def _settled(
    wiggles: Array,
    wiggles_at: Callable[[Array], Array],
    sizes: Array,
    strengths: Array,
    limits: tuple[Array, Array],
    tolerance: float,
) -> tuple[Array, float]:
    """The strengths at which the updates end, and the most that they have moved a curve's degrees of freedom."""
    owner, freedoms = np.repeat(np.arange(len(sizes)), sizes), []
    pace, last_move = np.ones(len(sizes)), np.zeros(len(sizes))
    for _ in range(_MOST_ROUNDS):
        freedom = np.maximum(sizes - strengths * np.bincount(owner, np.diag(wiggles[:, 1:])), 1e-8)
        freedoms.append(freedom)
        if not np.isfinite(freedom).all() or (len(freedoms) > 1 and np.abs(freedom - freedoms[-2]).max() < tolerance):
            break
        move = np.log(freedom / np.maximum(np.bincount(owner, np.square(wiggles[:, 0])) * strengths, 1e-300))
        # The update creeps when a curve is heading for a straight line; lengthen repeated moves.
        pace = np.where((move * last_move > 0) & (np.abs(move) > 0.5 * np.abs(last_move)), 2 * pace, 1.0)
        taken = np.clip(move * pace, -4, np.where(freedom < _SETTLED, 0, 4))
        strengths, last_move = np.clip(strengths * np.exp(taken), *limits), move
        wiggles = wiggles_at(strengths)
    return strengths, float(np.abs(freedoms[-1] - freedoms[0]).max())
