"""Fitting a model with group terms."""

from dataclasses import dataclass, replace

import numpy as np

from ...families.base import Distribution
from ...support.arrays import Array
from ...support.caching import cached_property
from ..estimation import Estimate, choose_smoothness, estimate, invert_curvature, starting_values
from ..grouping import Grouping
from ..problem import Problem
from .ascent import EXACT, ascend, curvature_at, units, uphill_inverse
from .few_groups import FewGroups
from .modes import find_mode
from .objective import Evaluation, integrated
from .posterior import LeftOut, Posterior

_CONVERGED = 1e-10
_FIRST_SD = 0.5
_MOST_RESTARTS = 4


@dataclass(frozen=True, eq=False)
class MixedEstimate(Estimate):
    """`theta` holds the entries of L, and then the parameters of a covariance structure.

    The coefficients' `covariance` allows for their being estimated.
    """

    theta: Array
    effects: Array
    hessian: Array  # minus that of the likelihood, in the coefficients and theta together

    @property
    def grouping(self) -> Grouping:
        assert self.problem.grouping is not None
        return self.problem.grouping

    @property
    def parameters(self) -> Array:
        return np.concatenate([self.beta, self.theta])

    def _left_out(self, problem: Problem, y: Array) -> LeftOut:
        with np.errstate(all="ignore"):
            return LeftOut(Posterior(problem, y[None], self.parameters[None], self.effects[None], EXACT))

    @cached_property
    def distribution(self) -> LeftOut:
        return self._left_out(self.problem, self.y)

    @property
    def expanded_distribution(self) -> LeftOut:
        return self._left_out(self.problem.expanded, self.y[self.problem.individuals])

    @property
    def posterior(self) -> Posterior:
        return self.distribution.posterior

    @property
    def conditional(self) -> Distribution:
        return self.posterior.mode.distribution

    @property
    def from_covariates(self) -> Distribution:
        return self.distribution.over_groups

    @cached_property
    def effect_slopes(self) -> Array:
        """How the likeliest effects move with each parameter, shaped (parameters, effects)."""
        sizes = 1e-5 * units(self.problem)
        with np.errstate(all="ignore"):
            modes = (
                find_mode(self.problem, self.y[None], point[None], self.effects[None], EXACT)[0]
                for point in self.parameters + np.diag(sizes)
            )
            return np.vstack([(mode.effects + mode.step - self.effects) / size for mode, size in zip(modes, sizes)])

    @cached_property
    def joint_covariance(self) -> Array:
        """Of the coefficients and theta together. What is at a bound counts as fixed."""
        scale = np.outer(units(self.problem), units(self.problem))
        return _inverse_where_curved(self.hessian * scale) * scale

    @cached_property
    def _few_groups(self) -> FewGroups:
        with np.errstate(all="ignore"):
            return FewGroups(self.posterior, self.theta)

    @cached_property
    def interval_covariance(self) -> Array:
        return self.joint_covariance + np.pad(self._few_groups.added_covariance, (0, len(self.theta)))

    def freedom(self, gradients: Array) -> Array:
        return self._few_groups.freedom(gradients[:, : len(self.beta)])

    def for_problem(self, problem: Problem) -> "MixedEstimate":
        return estimate_mixed(replace(problem, grouping=self.grouping.in_units_of(1 / self.grouping.unit)), self.y)


def _inverse_where_curved(hessian: Array) -> Array:
    if not np.isfinite(hessian).all():
        return np.full_like(hessian, np.nan)
    values, vectors = np.linalg.eigh(hessian)
    return vectors[:, values > 1e-4] / values[values > 1e-4] @ vectors[:, values > 1e-4].T


def estimate_mixed(problem: Problem, y: Array) -> MixedEstimate:
    """Find the maximum, starting from the fit without groups."""
    assert problem.grouping is not None
    plain = estimate(replace(problem, grouping=None), y)
    if not problem.family.is_unitless:
        unit = float(np.sqrt(plain.distribution.variance.mean()))
        problem = replace(problem, grouping=problem.grouping.in_units_of(unit))
    with np.errstate(all="ignore"):
        fit = _first_fit(replace(problem, penalty=plain.problem.penalty), y, plain)
        if plain.problem.penalty is None:
            return fit

        def solve(penalised: Problem, previous: Estimate | None) -> MixedEstimate:
            last = previous if isinstance(previous, MixedEstimate) else fit
            assert penalised.penalty is not None and last.problem.penalty is not None
            hessian = last.hessian + np.pad(penalised.penalty - last.problem.penalty, (0, len(last.theta)))
            if not last.theta.all() or last.flat.shape[1]:
                return _climb(penalised, y, inner_start(last), last.effects)
            return _climb(penalised, y, last.parameters, last.effects, hessian)

        return choose_smoothness(problem, y, solve)


def _first_fit(problem: Problem, y: Array, plain: Estimate) -> MixedEstimate:
    assert problem.grouping is not None
    inside = starting_values(plain.problem, y)
    starts = [
        *([] if plain.flat.shape[1] else [plain.beta]),
        *(inside if plain.flat.shape[1] or len(inside) > 1 else []),
    ]
    grouping, effects = problem.grouping, np.zeros(problem.grouping.n_effects)
    roots = grouping.is_diagonal[: len(grouping.entries)] * _FIRST_SD
    shapes = grouping.lead.covariance.starts
    fits = [_climb(problem, y, np.concatenate([beta, roots, shape]), effects) for beta in starts for shape in shapes]
    best = max(fits, key=lambda fit: (fit.converged, round(np.nan_to_num(fit.loglik, nan=-np.inf), 4)))
    if problem.penalty is None and not best.loglik > plain.loglik - 1e-4:
        # An SD of zero is always a stationary point, and may be the higher one.
        return _climb(problem, y, np.concatenate([plain.beta, 0 * roots, shapes[0]]), effects)
    return best


def inner_start(fit: MixedEstimate) -> Array:
    """The estimates, moved off any bound: from there a refit could never leave it."""
    beta = fit.beta
    if fit.flat.shape[1]:
        plain = replace(fit.problem, grouping=None)
        in_mean = np.abs(fit.flat[plain.slices[0]]).max(initial=0) > 1e-3 * np.abs(fit.flat).max()
        beta = starting_values(plain, fit.y, None if in_mean else beta[plain.slices[0]])[-1]
    mode, floors = fit.posterior.mode, []
    for f, row, _ in fit.grouping.entries:
        factor = fit.grouping.factors[f]
        information = factor.totals(mode.counted(np.abs(mode.curvature)) * factor.z[row] ** 2)
        # About the SD that is one standard error from zero.
        floors.append(min((2 / np.square(information).sum()) ** 0.25, _FIRST_SD))
    floors += [0.0] * (len(fit.theta) - len(floors))
    small = fit.grouping.is_diagonal & (np.abs(fit.theta) < floors)
    return np.concatenate([beta, np.where(small, floors, fit.theta)])


def _climb(problem: Problem, y: Array, start: Array, effects: Array, hessian: Array | None = None) -> MixedEstimate:
    """Ascend, and start again from the true curvature until that agrees that nothing is left to gain."""
    if hessian is None:
        effects = integrated(problem, y[None], start[None], effects[None], 1e-4).effects[0]
        hessian = curvature_at(problem, y, start, np.nan_to_num(effects), central=False)
    floor, converged = 0.1, False
    for _ in range(_MOST_RESTARTS):
        found = ascend(
            problem, y[None], start, np.nan_to_num(effects), uphill_inverse(problem, hessian, floor), _CONVERGED
        )
        start, there = _snapped(problem, y, found.parameters[0], found.effects[0])
        effects, floor = there.effects[0], 1e-9
        hessian = curvature_at(problem, y, start, effects)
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
    """The parameters, with each entry of L that might as well be zero set to it."""
    best = integrated(problem, y[None], parameters[None], effects[None], EXACT)
    assert problem.grouping is not None
    entries = parameters[problem.n_coefficients :][: len(problem.grouping.entries)]
    for j in problem.n_coefficients + np.flatnonzero(np.abs(entries) < 0.01):
        trial = np.where(np.arange(len(parameters)) == j, 0.0, parameters)
        there = integrated(problem, y[None], trial[None], best.effects, EXACT)
        if there.value[0] > best.value[0] - 1e-7:
            parameters, best = trial, there
    return parameters, best


def _described(
    problem: Problem, y: Array, parameters: Array, there: Evaluation, hessian: Array, converged: bool
) -> MixedEstimate:
    width = problem.n_coefficients
    beta, theta = parameters[:width], parameters[width:]
    penalty = np.zeros((width, width)) if problem.penalty is None else problem.penalty
    constant = np.broadcast_to(problem.distribution(beta).log_constant(y[None]), (1, problem.n_rows))
    loglik = float(there.value[0] + problem.total(constant)[0] + beta @ penalty @ beta / 2)
    cross = hessian[:width, width:]
    profiled = hessian[:width, :width] - cross @ _inverse_where_curved(hessian[width:, width:]) @ cross.T
    covariance, flat, _ = invert_curvature(problem, profiled)
    influence = np.eye(width) - covariance @ penalty
    n_params = (width if problem.penalty is None else float(np.trace(influence))) + len(theta)
    sound = converged and bool(np.isfinite(loglik))
    return MixedEstimate(
        problem, y, beta, covariance, flat, influence, n_params, 1.0, loglik, sound, theta, there.effects[0], hessian
    )
