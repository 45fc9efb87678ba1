"""Newton's method for a batch of responses at once. One code path serves a fit and a bootstrap."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .problem import Problem

_MOST_EVALUATIONS = 300
# The Newton decrement is twice the log-likelihood still to be gained.
_CONVERGED = 1e-10
_QUADRATIC = 1e-5
_LONGEST_STEP = 4.0
# A refit to many rows may end a few thousandths of a standard error short. Few rows give ties, which must stay exact.
_REFIT_SLACK = 1e-5
_MANY_ROWS = 1_000


class Solution(NamedTuple):
    beta: Array
    objective: Array
    converged: Array


def evaluate(problem: Problem, y: Array, beta: Array) -> tuple[Array, Array, Array]:
    """The penalised log-likelihood (less constants), its gradient, and minus its Hessian. One `beta` may serve all."""
    value, gradient, hessian = _unpenalised(problem, y, beta)
    if problem.penalty is not None:
        pull = beta @ problem.penalty
        value, gradient, hessian = value - (pull * beta).sum(axis=1) / 2, gradient - pull, hessian + problem.penalty
    return value, gradient, hessian


def _unpenalised(problem: Problem, y: Array, beta: Array) -> tuple[Array, Array, Array]:
    # A search for smoothness comes back to its last point, with another penalty.
    remembered = problem.last_evaluation
    if remembered and np.array_equal(remembered[0], beta) and np.array_equal(remembered[1], y):
        return remembered[2]
    if problem.strata:
        result = problem.strata.evaluate(problem.predictors(beta)[0], problem.blocks[0].basis, y)
    else:
        kernel, scores, curvature = problem.distribution(beta).derivatives(y)
        result = problem.total(kernel), problem.gradient(scores), problem.hessian(curvature, len(y))
    if remembered is not None:
        remembered[:] = beta.copy(), y, result
    return result


def _newton_step(gradient: Array, hessian: Array) -> Array:
    """Solve for the step, reflecting any wrong curvature so that it still goes uphill."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.einsum("bii->bi", hessian)), 1e-100))
    balanced = hessian * scale[:, :, None] * scale[:, None, :] + 1e-13 * np.eye(hessian.shape[1])
    pushed = (gradient * scale)[:, :, None]
    try:
        np.linalg.cholesky(balanced)
        step = np.linalg.solve(balanced, pushed)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(balanced)
        step = vectors @ (vectors.swapaxes(1, 2) @ pushed / np.maximum(np.abs(values), 1e-13)[:, :, None])
    return step[:, :, 0] * scale


def maximise(problem: Problem, y: Array, start: Array, tolerance: float = _CONVERGED, slack: float = 0.0) -> Solution:
    """Maximise the likelihood of each row of `y`, from `start`.

    A last step is taken unchecked if the pace of convergence says that it leaves a decrement below `slack`.
    """
    count, width = len(y), problem.n_coefficients
    beta = np.array(np.broadcast_to(start, (count, width)))
    step, newton = np.zeros_like(beta), np.zeros_like(beta)
    best, decrement = np.full(count, -np.inf), np.full(count, np.inf)
    halvings, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    # A measurement's mean has the response's units; every other predictor is on a log-like scale.
    unitless = np.ones(width)
    unitless[problem.slices[0]] = problem.family.is_unitless
    # Terms as large as y log y cancel in the log-likelihood, and leave their rounding error behind.
    noise = 1e-9 + 1e-13 * problem.total(np.abs(y)) * problem.family.kind.support.countable
    active, goes_on = np.arange(count), np.ones(count, dtype=bool)
    with np.errstate(all="ignore"):
        for evaluation in range(_MOST_EVALUATIONS):
            trial = beta[active] + step[active]
            shared = not evaluation and np.size(start) == width
            value, gradient, hessian = evaluate(
                problem, y if len(active) == count else y[active], trial[:1] if shared else trial
            )
            usable = np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
            rounding = noise[active] + 1e-12 * np.abs(value) + np.where(decrement[active] < _QUADRATIC, 1e-6, 0)
            better = usable & (value >= best[active] - rounding)

            worse = active[~better]
            step[worse] *= np.where(halvings[worse] < 2, 0.4, 0.1)[:, None]
            halvings[worse] += 1
            stuck = worse[(halvings[worse] > 12) | np.isinf(best[worse])]
            converged[stuck] = decrement[stuck] < 1e-4

            moved = active[better]
            gain = value[better] - best[moved]
            beta[moved], best[moved], halvings[moved] = trial[better], value[better], 0
            direction = _newton_step(gradient[better], hessian[better])
            remaining = (direction * gradient[better]).sum(axis=1)
            expected = remaining * np.square(remaining / decrement[moved]) if evaluation else np.inf
            decrement[moved] = remaining
            length = np.abs(direction * unitless).max(axis=1, initial=0)
            # Close to an inner maximum, one more step is exact enough and needs no check.
            last = (remaining < _QUADRATIC) & (length < 1e-3) | (expected < slack) & (remaining < 0.1) & (length < 0.02)
            stalled = (remaining < 1e-6) & (gain < 1e-10) & (evaluation > 20)
            done = last | stalled | (remaining < max(tolerance, slack))
            beta[moved[last]] += direction[last]
            converged[moved[done]] = True
            stretch = 1 + 3 * (_heading_for_a_bound(direction, newton[moved]) & (remaining < 0.5)[:, None])
            newton[moved], direction = direction, direction * stretch
            length = np.abs(direction * unitless).max(axis=1, initial=0)
            step[moved] = direction * np.minimum(1, _LONGEST_STEP / length)[:, None]

            goes_on[stuck] = goes_on[moved[done]] = False
            active = np.flatnonzero(goes_on)
            if not len(active):
                break
    # Along a ridge to infinity the last digits can take for ever; they change no result.
    converged[active] = decrement[active] < 1e-6
    return Solution(beta, best, converged)


def _heading_for_a_bound(step: Array, previous: Array) -> Array:
    """Towards a bound at infinity, Newton's method repeats one step of about unit length."""
    size = np.abs(step)
    repeats = np.square(step - previous).sum(axis=1) < 0.06 * np.square(step).sum(axis=1)
    return repeats[:, None] & (np.abs(step - previous) < 0.25 * size)


def refit(problem: Problem, y: Array, start: Array, n_mean_parameters: float) -> Solution:
    """Estimate every parameter, also one that a family without a likelihood takes from moments."""
    scoring = problem.scoring
    start = np.atleast_2d(start)[:, : scoring.n_coefficients]
    slack = _REFIT_SLACK if problem.n_rows >= _MANY_ROWS else 0.0
    if scoring.merged is None:
        solution = maximise(scoring, y, start, slack=slack)
    else:
        distinct, averager = scoring.merged
        solution = maximise(distinct, np.ascontiguousarray((averager @ y.T).T), start, slack=slack)
    if scoring is problem:
        return (
            solution._replace(converged=solution.converged & problem.distribution(solution.beta).is_proper)
            if problem.family.values
            else solution
        )
    mean_eta = scoring.predictors(solution.beta)[0]
    last, _ = problem.family.kind.completed(mean_eta, y, problem.frequencies, problem.n_obs - n_mean_parameters)
    return solution._replace(beta=np.column_stack([solution.beta, last]))
