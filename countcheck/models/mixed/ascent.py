"""Quasi-Newton ascent of the integrated likelihood, for a batch of responses at once."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array, chunks
from ..problem import Problem
from .modes import find_mode
from .objective import integrated

_MOST_EVALUATIONS = 200
_BETWEEN_RENEWALS = (6, 8, 12, 24, 50, 100)  # evaluations; a renewal costs about three
_MEMORY = 30
_LONGEST_STEP = 1.5
_BATCH_CELLS = 400_000
EXACT = 1e-8
# One-sided differences over the short step are right to about 1e-5 of the largest curvature. Directions with
# less than this share of it are measured again, by central differences over the long step.
_SHORT_STEP, _LONG_STEP, _WELL_CURVED = 1e-5, 1e-3, 1e-3


class Ascent(NamedTuple):
    parameters: Array
    effects: Array
    value: Array
    converged: Array
    decrement: Array  # twice the gain still expected
    ran_out: bool  # of evaluations


def units(problem: Problem) -> Array:
    """A measurement's mean has the response's units; every other parameter is on a log-like scale."""
    assert problem.grouping is not None
    sizes = np.ones(problem.n_coefficients + problem.grouping.n_parameters)
    sizes[problem.slices[0]] = problem.grouping.unit
    return sizes


def curvature_at(problem: Problem, y: Array, parameters: Array, effects: Array, is_a_trial: bool = False) -> Array:
    """Minus the Hessian for one response, by differences of the gradient. A trial's is right to about five digits."""
    sizes = units(problem)
    hessian, weak = np.zeros((len(sizes),) * 2), np.eye(len(sizes))
    if is_a_trial:
        gradients = (
            _gradients(problem, y, parameters + np.vstack([_SHORT_STEP * weak, 0 * sizes]) * sizes, effects) * sizes
        )
        hessian = np.nan_to_num(gradients[-1] - gradients[:-1]) / _SHORT_STEP
        hessian = (hessian + hessian.T) / 2
        penalty = 0.0 if problem.penalty is None else np.pad(problem.penalty, (0, len(sizes) - len(problem.penalty)))
        values, axes = np.linalg.eigh(hessian)
        weak = axes[:, values <= _WELL_CURVED * np.linalg.norm(hessian - penalty * np.outer(sizes, sizes), 2)].T
    if len(weak):
        points = parameters + _LONG_STEP * np.vstack([weak, -weak]) * sizes
        above, below = np.split(_gradients(problem, y, points, effects) * sizes, 2)
        error = weak.T @ ((below - above) / (2 * _LONG_STEP) - weak @ hessian)
        within = error @ weak.T @ weak
        hessian = hessian + error + error.T - (within + within.T) / 2
    return hessian / np.outer(sizes, sizes)


def rough_curvature(problem: Problem, y: Array, parameters: Array, effects: Array | None = None) -> tuple[Array, Array]:
    """The modes, and a curvature to start from. For the coefficients it leaves out the determinant's small share."""
    assert problem.grouping is not None
    grouping, width = problem.grouping, problem.n_coefficients
    start = np.zeros(grouping.n_effects) if effects is None else effects
    mode, _ = find_mode(problem, y[None], parameters[None], start[None], 1e-4)
    effects, curvature = np.nan_to_num(mode.effects[0]), mode.derivatives.curvature
    hessian, sizes = np.zeros((len(parameters),) * 2), 1e-4 * units(problem)[width:]
    # What the effects take up of each coefficient's column.
    columns = (
        mode.counted(curvature.get((0, a), np.zeros((1, 1))) * np.ones(problem.n_rows)) * block.basis.T
        for a, block in enumerate(problem.blocks)
    )
    taken = np.vstack([grouping.to_effects(mode.loadings, each)[: len(each)] for each in columns if len(each)])
    hessian[:width, :width] = problem.hessian(curvature, 1)[0] - taken @ mode.blocked.solve(taken).T
    hessian[:width, :width] += 0 if problem.penalty is None else problem.penalty
    steps = np.pad(np.diag(sizes), ((0, 1), (width, 0)))
    gradients = _gradients(problem, y, parameters + steps, effects)
    hessian[width:] = (gradients[-1] - gradients[:-1]) / sizes[:, None]
    hessian[:width, width:] = hessian[width:, :width].T
    return effects, (hessian + hessian.T) / 2


def _gradients(problem: Problem, y: Array, points: Array, effects: Array) -> Array:
    pieces = []
    for some in chunks(len(points), _BATCH_CELLS // cells_of(problem)):
        count = some.stop - some.start
        batch, start = np.broadcast_to(y, (count, len(y))), np.tile(effects, (count, 1))
        pieces.append(integrated(problem, batch, points[some], start, EXACT).gradient)
    return np.vstack(pieces)


def cells_of(problem: Problem) -> int:
    """About how many numbers one replicate holds in each of its arrays."""
    assert problem.grouping is not None
    grouping, size = problem.grouping, problem.grouping.cluster_size
    return (
        problem.n_rows * len(problem.blocks)
        + (grouping.n_effects * size * (size if grouping.n_clusters > 1 else 1)) // 4
    )


def uphill_inverse(problem: Problem, hessian: Array, floor: float) -> Array:
    """The inverse, with wrong curvature reflected, and none smaller than `floor`."""
    scale = np.outer(units(problem), units(problem))
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian * scale, posinf=0, neginf=0))
    return vectors / np.maximum(np.abs(values), floor) @ vectors.T * scale


def ascend_one(
    problem: Problem, y: Array, start: Array, effects: Array, hessian: Array, tolerance: float, floor: float = 0.1
) -> tuple[Ascent, Array]:
    """For one response, far from its maximum. The curvature is renewed on the way, and the last one is returned."""
    for most in _BETWEEN_RENEWALS:
        found = ascend(problem, y[None], start, effects, uphill_inverse(problem, hessian, floor), tolerance, most)
        if not found.ran_out:
            break
        start, floor = found.parameters[0], min(floor, max(float(found.decrement[0]), 1e-9))
        effects, hessian = rough_curvature(problem, y, start, found.effects[0])
    return found, hessian


def ascend(
    problem: Problem,
    y: Array,
    start: Array,
    effects: Array,
    inverse: Array,
    tolerance: float,
    most: int = _MOST_EVALUATIONS,
) -> Ascent:
    """Limited-memory BFGS from `inverse`, until twice the gain still expected is below `tolerance`."""
    count, scale = len(y), units(problem)
    x, effects = np.tile(start, (count, 1)), np.tile(effects, (count, 1))
    step, gradient = np.zeros_like(x), np.zeros_like(x)
    best, decrement, stretch = np.full(count, -np.inf), np.full(count, np.inf), np.ones(count)
    halvings, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
    noise = tolerance / 10 + 1e-9 + 1e-13 * problem.total(np.abs(y)) * problem.family.kind.support.countable
    goes_on = np.ones(count, dtype=bool)
    history: list[tuple[Array, Array]] = []
    active, inner = np.arange(count), max(np.sqrt(tolerance) / 2, EXACT)
    guess = effects.copy()
    for _ in range(most):
        trial = x[active] + step[active]
        there = integrated(problem, y if len(active) == count else y[active], trial, guess, inner)
        usable = np.isfinite(there.value + there.gradient.sum(axis=1))
        better = usable & (there.value >= best[active] - noise[active] - 1e-12 * np.abs(there.value))

        worse = active[~better]
        step[worse] *= 0.3
        halvings[worse] += 1
        stuck = worse[(halvings[worse] > 8) | np.isinf(best[worse])]
        converged[stuck] = decrement[stuck] < max(100 * tolerance, 1e-4)

        moved = active[better]
        change = gradient[moved] - there.gradient[better]
        bend = (step[moved] * change).sum(axis=1)
        curved = bend > 1e-3 * (step[moved] * gradient[moved]).sum(axis=1)
        # Each pair is scaled so that its product is 1; a pair of zeros changes nothing.
        pair = np.zeros((2, *x.shape))
        pair[:, moved[curved]] = np.array([step[moved], change])[:, curved] / np.sqrt(bend[curved, None])
        history = [*history[-_MEMORY:], (pair[0], pair[1])]
        stretch[moved] = np.where(curved | np.isinf(best[moved]), 1.0, 3 * stretch[moved])
        x[moved], best[moved], halvings[moved] = trial[better], there.value[better], 0
        gradient[moved], effects[moved] = there.gradient[better], there.effects[better]
        direction = _direction(gradient[moved], inverse, [(s[moved], g[moved]) for s, g in history])
        direction *= stretch[moved, None]
        decrement[moved] = (direction * gradient[moved]).sum(axis=1)
        length = np.abs(direction / scale).max(axis=1)
        step[moved] = direction * (_LONGEST_STEP / np.maximum(length, _LONGEST_STEP))[:, None]
        done = (decrement[moved] < tolerance) & (stretch[moved] == 1) | (decrement[moved] < 1e-3 * tolerance)
        converged[moved[done]] = True
        # So close to an inner maximum, the last step needs no check.
        last = moved[done & (length < 0.02)]
        x[last] += step[last]

        goes_on[stuck] = goes_on[moved[done]] = False
        evaluated, active = active, np.flatnonzero(goes_on)
        if not len(active):
            break
        # The forecast spares the next search for the mode about half its steps.
        guess = there.mode.forecast(x[evaluated] + step[evaluated])
        trusted = better & np.isfinite(guess).all(axis=1)
        guess = np.where(trusted[:, None], guess, effects[evaluated])[goes_on[evaluated]]
    converged[active] = decrement[active] < max(10 * tolerance, 1e-6)
    return Ascent(x, effects, best, converged, decrement, bool(len(active)))


def _direction(gradient: Array, inverse: Array, history: list[tuple[Array, Array]]) -> Array:
    """The two-loop recursion."""
    shares = []
    for step, change in reversed(history):
        shares.append((step * gradient).sum(axis=1, keepdims=True))
        gradient = gradient - shares[-1] * change
    direction = gradient @ inverse
    for step, change in history:
        direction += step * (shares.pop() - (change * direction).sum(axis=1, keepdims=True))
    return direction
