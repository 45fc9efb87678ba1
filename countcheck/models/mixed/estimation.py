"""Fitting a model with group terms."""

from dataclasses import dataclass, replace

import numpy as np

from ...families.base import Distribution
from ...support.arrays import Array
from ...support.caching import cached_property
from ..estimation import Estimate, starting_values
from ..grouping import Grouping
from ..problem import Problem
from .ascent import EXACT, units
from .few_groups import FewGroups
from .modes import find_mode
from .posterior import LeftOut, Posterior
from .row_spread import vanished_directions

_FIRST_SD = 0.5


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

    @property
    def spread_has_vanished(self) -> bool:
        """Whether the effects take up all the spread of every row."""
        vanished = vanished_directions(self.problem, self.beta, self.hessian).shape[1]
        return vanished > 0 and vanished == self.problem.blocks[self.problem.index_of("dispersion")].width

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
        return inverse_where_curved(self.hessian * scale) * scale

    @cached_property
    def _few_groups(self) -> FewGroups:
        with np.errstate(all="ignore"):
            return FewGroups(self.posterior, self.theta)

    @cached_property
    def interval_covariance(self) -> Array:
        return self.joint_covariance + np.pad(self._few_groups.added_covariance, (0, len(self.theta)))

    def freedom(self, gradients: Array) -> Array:
        return self._few_groups.freedom(gradients[:, : len(self.beta)])


def inverse_where_curved(hessian: Array) -> Array:
    if not np.isfinite(hessian).all():
        return np.full_like(hessian, np.nan)
    values, vectors = np.linalg.eigh(hessian)
    return vectors[:, values > 1e-4] / values[values > 1e-4] @ vectors[:, values > 1e-4].T


def first_roots(problem: Problem, y: Array, beta: Array) -> Array:
    """Entries of L to start from. Large counts can show by their moments that an SD is far below the usual start."""
    assert problem.grouping is not None
    distribution, roots = problem.distribution(beta), []
    _, (scores, *_), curvature = distribution.first_derivatives(y[None])
    for f, row, column in problem.grouping.entries:
        factor = problem.grouping.factors[f]
        totals = factor.totals(problem.frequencies * scores * factor.z[row])
        information = factor.totals(problem.frequencies * np.abs(curvature[0, 0]) * factor.z[row] ** 2)
        weight = np.square(information).sum()
        variance = max((np.square(totals) - information).sum() / weight, 0) + np.sqrt(2 / weight)
        roots.append(np.fmin(2 * np.sqrt(variance), _FIRST_SD) * (row == column))
    return np.array(roots)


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
