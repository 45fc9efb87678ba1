"""Each row's distribution under the fit to the other rows."""

from dataclasses import replace

import numpy as np

from ..families import Distribution
from ..support.arrays import Array, chunks
from ..support.parallel import single_threaded_blas
from .estimation import Estimate, invert_curvature, starting_values
from .solver import evaluate, refit

# From here on, one Newton step is too rough: a row's leverage, and the squared length of its step in standard errors.
_HIGH_LEVERAGE, _LONG_STEP = 0.2, 0.1
_DECIDES_ALONE = 1 - 1e-6


def without_each_row(fit: Estimate) -> tuple[Distribution, Array]:
    """The distributions, and which rows have one. With weights, one of a row's observations is left out."""
    if fit.problem.grouping is not None:
        # Each row is already left out of its group's effect, which is where it has a say.
        return fit.distribution, np.ones(fit.problem.n_rows, dtype=bool)
    with single_threaded_blas(), np.errstate(all="ignore"):
        return _without_each_stratum(fit) if fit.problem.strata else _by_newton_steps(fit, fit.y)


def _without_each_stratum(fit: Estimate) -> tuple[Distribution, Array]:
    """A row is tied to its stratum, so that is left out as a whole, by one scoring step."""
    problem, strata, basis = fit.problem, fit.problem.strata, fit.problem.blocks[0].basis
    assert strata is not None
    steps = strata.sums(basis.T * (fit.y - fit.distribution.mean[0])).T @ fit.covariance
    eta = problem.predictors(fit.beta[None])[0] - np.einsum("ij,ij->i", basis, steps[strata.codes])
    return strata.distribution(eta), np.ones(problem.n_rows, dtype=bool)


def _by_newton_steps(fit: Estimate, y: Array) -> tuple[Distribution, Array]:
    problem, scoring = fit.problem, fit.problem.scoring
    beta, count, parts = fit.beta[None, : scoring.n_coefficients], problem.n_rows, len(scoring.blocks)
    inverse = invert_curvature(scoring, evaluate(scoring, y[None], beta)[2][0])[0]
    _, slopes, bends = scoring.distribution(beta).derivatives(y[None])
    eta = np.array([np.broadcast_to(each[0], count) for each in problem.predictors(fit.beta[None])])
    leverage, step = np.empty(count), np.empty(count)
    for rows in chunks(count, 200_000 // parts**2):
        size = len(y[rows])
        bases = [np.broadcast_to(block.rows(rows).basis, (size, block.width)) for block in scoring.blocks]
        doubt, curvature = np.zeros((2, size, parts, parts))
        for a, b in np.ndindex(parts, parts):
            doubt[:, a, b] = np.einsum("ij,ij->i", bases[a] @ inverse[scoring.slices[a], scoring.slices[b]], bases[b])
            curvature[:, a, b] = np.broadcast_to(bends.get((min(a, b), max(a, b)), 0.0), (1, count))[0, rows]
        scores = np.column_stack([np.broadcast_to(each, (1, count))[0, rows] for each in slopes])[:, :, None]
        pull = doubt @ curvature
        move = -np.linalg.pinv(np.eye(parts) - pull) @ doubt @ scores
        eta[:parts, rows] += move[:, :, 0].T
        leverage[rows], step[rows] = np.abs(np.einsum("iaa->i", pull)), np.abs((move * scores).sum(axis=(1, 2)))
    if scoring is not problem:
        squares = np.square(y - scoring.distribution(beta).mean[0]) / scoring.distribution(beta).variance[0]
        df = problem.n_obs - fit.n_mean_parameters
        eta[-1] = np.log(np.maximum((fit.scale * df - squares / (1 - leverage)) / (df - 1) - 1, 1e-12))
    basis = problem.span(0)
    known = (
        np.einsum("ij,ij->i", basis @ np.linalg.pinv((basis.T * problem.frequencies) @ basis), basis) < _DECIDES_ALONE
    )
    known |= problem.penalty is not None
    # At a bound, leaving one row out can free the parameter, which no step from there would show.
    start = starting_values(scoring, y)[-1] if fit.flat.shape[1] else fit.beta
    for row in np.flatnonzero(known & ~((leverage < _HIGH_LEVERAGE) & (step < _LONG_STEP * fit.scale))):
        weights = problem.frequencies - (np.arange(count) == row)
        others = replace(problem, weights=weights).rows(weights > 0)
        solution = refit(others, y[None, weights > 0], start, fit.n_mean_parameters)
        known[row] = solution.converged[0]
        eta[:, row] = [each.item() for each in problem.rows(slice(row, row + 1)).predictors(solution.beta)]
    own = np.array([np.broadcast_to(each[0], count) for each in problem.predictors(fit.beta[None])])
    return problem.family.at(list(np.where(known, eta, own)[:, None]), problem.trials), known
