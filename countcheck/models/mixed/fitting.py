"""Finding the maximum of a model with group terms."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Array
from ..estimation import Estimate, carried_start, estimate, invert_curvature, starting_values
from ..problem import Problem
from ..smoothness import choose_smoothness
from .ascent import EXACT, Ascent, ascend_one, curvature_at, rough_curvature, units, uphill_inverse
from .estimation import MixedEstimate, first_roots, inner_start, inverse_where_curved
from .objective import Evaluation, integrated
from .row_spread import price_paid, vanished_directions

# Twice the log-likelihood that a fit may leave; and one that is only compared with others.
_CONVERGED, _CONVERGED_AS_A_TRIAL = 1e-10, 1e-7
_MOST_RESTARTS = 4
_SAME_CURVATURE = 0.01  # within this of each parameter
_AT_A_BOUND, _LEFT_ITS_BOUND = 0.01, 0.01  # an entry of L, and a change in the log-likelihood
_ROUND_OF_SMOOTHING = 1e-5  # twice the log-likelihood that such a round may leave


def estimate_mixed(problem: Problem, y: Array, near: Estimate | None = None) -> MixedEstimate:
    """Find the maximum, starting from `near` or else from the fit without groups."""
    assert problem.grouping is not None
    carried = carried_start(problem, near) if isinstance(near, MixedEstimate) and problem.family.is_unitless else None
    has_smooths = any(block.smooths for block in problem.blocks)
    plain = None if carried is not None and not has_smooths else estimate(replace(problem, grouping=None), y, near)
    if plain and not problem.family.is_unitless:
        unit = float(np.sqrt(plain.distribution.variance.mean()))
        problem = replace(problem, grouping=problem.grouping.in_units_of(unit))
    with np.errstate(all="ignore"):
        penalised = replace(problem, penalty=plain.problem.penalty) if plain else problem
        if near and plain and penalised.penalty is not None and not plain.flat.shape[1]:
            # A trial needs no true curvature before its smoothness is chosen.
            beta = plain.beta if carried is None else carried
            start = np.concatenate([beta, _thetas(problem, y, beta, near)[-1]])
            rough = _roughly(penalised, y, start, *rough_curvature(penalised, y, start))
            if np.isfinite(rough.loglik) and (smoothed := _smoothed(problem, y, rough, near)).converged:
                return smoothed
        fit = None
        if carried is not None:
            fit = _climb(penalised, y, np.concatenate([carried, _thetas(problem, y, carried, near)[0]]))
        if fit is None or not fit.converged:
            fit = _first_fit(penalised, y, plain or estimate(replace(problem, grouping=None), y), near)
        return fit if penalised.penalty is None else _smoothed(problem, y, fit, near)


def _smoothed(problem: Problem, y: Array, first: MixedEstimate, near: Estimate | None) -> MixedEstimate:
    """The rounds change only the penalty, so they hand their curvature on, and the true one comes at the end.

    What is at a bound stays there during the rounds. If it leaves the bound at the end, they start again.
    """

    def solve(penalised: Problem, previous: MixedEstimate | None) -> MixedEstimate:
        last = previous or first
        assert penalised.penalty is not None and last.problem.penalty is not None
        hessian = last.hessian + np.pad(penalised.penalty - last.problem.penalty, (0, len(last.theta)))
        return _roughly(penalised, y, last.parameters, last.effects, hessian)

    at, known = starting_values(problem, y)[0], near.problem.strengths if near else None
    for _ in range(_MOST_RESTARTS):
        fit = choose_smoothness(problem, solve, at, known, rough=bool(near))
        if not fit.flat.shape[1] and np.abs(fit.theta).min() > _AT_A_BOUND:
            return _climb(fit.problem, y, fit.parameters, fit.effects, fit.hessian, bool(near))
        first = _climb(fit.problem, y, inner_start(fit), fit.effects, is_a_trial=bool(near))
        known = fit.problem.strengths
        if not abs(first.loglik - fit.loglik) > _LEFT_ITS_BOUND:
            break
    return first


def _roughly(problem: Problem, y: Array, start: Array, effects: Array, hessian: Array) -> MixedEstimate:
    """The maximum, described with a rough curvature. It counts as converged if the ascent came to an end."""
    found, hessian = ascend_one(problem, y, start, effects, hessian, _ROUND_OF_SMOOTHING)
    if np.abs((found.parameters[0] - start) / units(problem)).max() > _SAME_CURVATURE:
        _, hessian = rough_curvature(problem, y, found.parameters[0], found.effects[0])
    return _described(problem, y, found.parameters[0], found, hessian, not found.ran_out)


def _thetas(problem: Problem, y: Array, beta: Array, near: Estimate | None) -> list[Array]:
    """Starts for theta. A factor that `near` has too begins where that ended, unless at a bound."""
    grouping = problem.grouping
    assert grouping is not None
    roots, shapes = first_roots(problem, y, beta), grouping.lead.covariance.starts
    if isinstance(near, MixedEstimate):
        old = near.grouping
        known = {
            (old.factors[f].key, *old.factors[f].columns, row, column): value
            for (f, row, column), value in zip(old.entries, near.theta)
            if value
        }
        places = (
            (grouping.factors[f].key, *grouping.factors[f].columns, row, column) for f, row, column in grouping.entries
        )
        roots = np.array([known.get(place, root) for place, root in zip(places, roots)])
        if old.lead.key == grouping.lead.key and near.theta.all():
            shapes = (tuple(near.theta[len(old.entries) :]),)
    return [np.concatenate([roots, shape]) for shape in shapes]


def _first_fit(problem: Problem, y: Array, plain: Estimate, near: Estimate | None) -> MixedEstimate:
    assert problem.grouping is not None
    inside, thetas = starting_values(plain.problem, y), _thetas(problem, y, plain.beta, near)
    starts = [
        *([] if plain.flat.shape[1] else [plain.beta]),
        *(inside if plain.flat.shape[1] or len(inside) > 1 else []),
    ]
    # The likelihood can have several peaks. Each start is followed roughly, and only the best to the end.
    points = [np.concatenate([beta, theta]) for beta in starts for theta in thetas]
    peaks = [_rough_peak(problem, y, each) for each in points] if len(points) > 1 else [(0.0, points[0])]
    fits = (
        _climb(problem, y, point, is_a_trial=bool(near) or problem.penalty is not None)
        for _, point in sorted(peaks, key=lambda peak: -round(peak[0], 3))
    )
    best = next(fits)
    best = best if best.converged else next((each for each in fits if each.converged), best)
    if problem.penalty is None and not best.loglik > plain.loglik - 1e-4:
        # An SD of zero is always a stationary point, and may be the higher one.
        at_zero = np.where(np.arange(len(thetas[0])) < len(problem.grouping.entries), 0.0, thetas[0])
        return _climb(problem, y, np.concatenate([plain.beta, at_zero]), is_a_trial=bool(near))
    return best


def _rough_peak(problem: Problem, y: Array, start: Array) -> tuple[float, Array]:
    found, _ = ascend_one(problem, y, start, *rough_curvature(problem, y, start), 1e-3)
    return float(np.nan_to_num(found.value[0], nan=-np.inf)), found.parameters[0]


def _climb(
    problem: Problem,
    y: Array,
    start: Array,
    effects: Array | None = None,
    hessian: Array | None = None,
    is_a_trial: bool = True,
) -> MixedEstimate:
    """Ascend, and start again from the true curvature until that agrees that nothing is left to gain."""
    if hessian is None or effects is None:
        effects, hessian = rough_curvature(problem, y, start, effects)
    floor, converged = 0.1, False
    for _ in range(_MOST_RESTARTS):
        tolerance = _CONVERGED_AS_A_TRIAL if is_a_trial else _CONVERGED
        found, _ = ascend_one(problem, y, start, np.nan_to_num(effects), hessian, tolerance, floor)
        start, there = _snapped(problem, y, found.parameters[0], found.effects[0])
        effects, floor = there.effects[0], 1e-9
        hessian = curvature_at(problem, y, start, effects, is_a_trial)
        if not np.isfinite(hessian).all() or not np.isfinite(there.value[0]):
            break
        values, vectors = np.linalg.eigh(hessian * np.outer(units(problem), units(problem)))
        if values[0] < -1e-2:
            start = start + 0.1 * vectors[:, 0] * units(problem)
        elif there.gradient[0] @ uphill_inverse(problem, hessian, 1e-4) @ there.gradient[0] < 1e-5:
            converged = True
            break
    return _described(problem, y, start, there, hessian, converged)


def _snapped(problem: Problem, y: Array, parameters: Array, effects: Array) -> tuple[Array, Evaluation]:
    """The parameters, with each that might as well be at its bound set to it."""
    best = integrated(problem, y[None], parameters[None], effects[None], EXACT)
    assert problem.grouping is not None
    first, last = problem.n_coefficients, problem.n_coefficients + len(problem.grouping.entries)
    bounds = {j: 0.0 for j in range(first, last) if abs(parameters[j]) < _AT_A_BOUND}
    if (end := problem.grouping.lead.covariance.bound_near(parameters[last:])) is not None:
        bounds.update(enumerate(end, last))
    for j, bound in bounds.items():
        trial = np.where(np.arange(len(parameters)) == j, bound, parameters)
        there = integrated(problem, y[None], trial[None], best.effects, EXACT)
        if there.value[0] > best.value[0] - 1e-7:
            parameters, best = trial, there
    grouping, theta = problem.grouping, parameters[problem.n_coefficients :]
    shape = grouping.lead.covariance.starts[-1]
    if shape and not grouping.roots(theta[None])[grouping.factors.index(grouping.lead)].any():
        # A series that has vanished leaves its correlation wherever the search was, yet the intervals depend on it.
        parameters = np.concatenate([parameters[: -len(shape)], shape])
        best = integrated(problem, y[None], parameters[None], best.effects, EXACT)
    return parameters, best


def _described(
    problem: Problem, y: Array, parameters: Array, there: Evaluation | Ascent, hessian: Array, converged: bool
) -> MixedEstimate:
    width = problem.n_coefficients
    beta, theta = parameters[:width], parameters[width:]
    penalty = np.zeros((width, width)) if problem.penalty is None else problem.penalty
    constant = np.broadcast_to(problem.distribution(beta).log_constant(y[None]), (1, problem.n_rows))
    loglik = float(there.value[0] + problem.total(constant)[0] + beta @ penalty @ beta / 2)
    loglik += price_paid(problem, beta)
    cross = hessian[:width, width:]
    profiled = hessian[:width, :width] - cross @ inverse_where_curved(hessian[width:, width:]) @ cross.T
    if (vanished := vanished_directions(problem, beta, profiled)).shape[1]:
        rest = np.eye(width) - vanished @ vanished.T
        profiled = rest @ profiled @ rest
    covariance, flat, _ = invert_curvature(problem, profiled)
    influence = np.eye(width) - covariance @ penalty
    n_params = (width if problem.penalty is None else float(np.trace(influence))) + len(theta)
    sound = converged and bool(np.isfinite(loglik))
    return MixedEstimate(
        problem, y, beta, covariance, flat, influence, n_params, 1.0, loglik, sound, theta, there.effects[0], hessian
    )


def estimate_any(problem: Problem, y: Array, near: Estimate | None = None) -> Estimate:
    """With group terms or without."""
    return (estimate if problem.grouping is None else estimate_mixed)(problem, y, near)
