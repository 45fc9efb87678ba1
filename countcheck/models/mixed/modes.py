"""The most likely group effects, for given parameters."""

import numpy as np

from ...families.base import Derivatives, Distribution
from ...support.arrays import Array
from ...support.caching import cached_property
from ..covariance.base import Prior
from ..grouping import Grouping
from ..problem import Problem
from .blocked import Blocked
from .row_spread import spread_can_vanish

_MOST_STEPS = 80
_LONGEST_STEP = 2.0
_DIFFERENCE = 1e-5


class Mode:
    """The model at group effects `effects`, for a batch. Parameters are the coefficients, and then theta."""

    def __init__(
        self, problem: Problem, y: Array, fixed: list[Array], loadings: list[Array], prior: Prior, effects: Array
    ) -> None:
        assert problem.grouping is not None
        self.problem, self.grouping, self.y = problem, problem.grouping, y
        self.fixed, self.loadings, self.prior, self.effects = fixed, loadings, prior, effects
        self._shrinkage = prior.precision_times(effects)
        self.eta = fixed[0] + self.grouping.to_rows(loadings, effects)
        self.distribution = self.at(self.eta)
        self._first = self.distribution.first_derivatives(y)
        self.score, self.curvature = self._first.scores[0], self._first.curvature[0, 0]
        self.relative_height = self._height_from(self._first.kernel)  # comparable at the same parameters only
        self.slope = self.grouping.to_effects(loadings, self.counted(self.score)) - self._shrinkage
        self.blocked = self.factorised(self.curvature)
        # A mixture's likelihood can curve the wrong way, away from the mode.
        self.is_peak = np.isfinite(self.blocked.log_determinant)
        if not self.is_peak.all():
            tamed = np.where(self.is_peak[:, None], self.curvature, np.maximum(self.curvature, 0))
            self.blocked = self.factorised(tamed)
        self.step = self.blocked.solve(self.slope)

    @cached_property
    def derivatives(self) -> Derivatives:
        return self._first if len(self._first.scores) == len(self.fixed) else self.distribution.derivatives(self.y)

    @property
    def height(self) -> Array:
        return self._height_from(self.derivatives.kernel)

    def _height_from(self, kernel: Array) -> Array:
        return self.problem.total(kernel) - (self.effects * self._shrinkage).sum(axis=1) / 2

    def at(self, eta: Array) -> Distribution:
        """The rows' distributions with another first predictor."""
        return self.problem.family.at([eta, *self.fixed[1:]], self.problem.trials)

    def counted(self, values: Array) -> Array:
        """`values` times the frequency weights."""
        return values if self.problem.weights is None else values * self.problem.weights

    def factorised(self, curvature: Array) -> Blocked:
        """H, for that curvature of each row."""
        return Blocked(self.grouping, self.loadings, self.prior, self.counted(curvature))

    def forecast(self, parameters: Array) -> Array:
        """The mode at other parameters, were each row's likelihood the quadratic that it is here."""
        grouping, u = self.grouping, self.effects
        beta, theta = np.split(parameters, [self.problem.n_coefficients], axis=1)
        fixed, loadings, prior = self.problem.predictors(beta), grouping.loadings(theta), grouping.prior(theta)
        score = self.score - self.curvature * (fixed[0] + grouping.to_rows(loadings, u) - self.eta)
        for (a, b), cross in self.derivatives.curvature.items():
            if a == 0 < b:
                score = score - cross * (fixed[b] - self.fixed[b])
        slope = grouping.to_effects(loadings, self.counted(score)) - prior.precision_times(u)
        return u + Blocked(grouping, loadings, prior, self.counted(self.curvature)).solve(slope)

    @cached_property
    def curvature_slopes(self) -> dict[int, Array]:
        """The derivative of the curvature in each predictor, by the family's formula or a finite difference."""
        if exact := self.distribution.curvature_slopes(self.derivatives):
            return exact
        difference = _DIFFERENCE * self.grouping.unit
        above, below = self.at(self.eta + difference).derivatives(self.y).curvature, self.derivatives.curvature
        if spread_can_vanish(self.problem):
            # The bias of a one-sided difference would outweigh the tiny price in `row_spread`.
            below, difference = self.at(self.eta - difference).derivatives(self.y).curvature, 2 * difference
        return {b: (above[a, b] - values) / difference for (a, b), values in below.items() if not a}


def find_mode(problem: Problem, y: Array, parameters: Array, start: Array, tolerance: float) -> tuple[Mode, Array]:
    """Newton's method from the effects `start`, and which replicates came within `tolerance` SDs of their mode."""
    assert problem.grouping is not None
    grouping, width = problem.grouping, problem.n_coefficients
    fixed, loadings = problem.predictors(parameters[:, :width]), grouping.loadings(parameters[:, width:])
    reach = np.ones(start.shape)
    for loading, slot in zip(loadings, grouping.slots):
        reach[:, slot.places] = np.sqrt(np.square(loading).mean(axis=1, keepdims=True)) / grouping.unit
    noise = 1e-9 + 1e-12 * problem.total(np.abs(y)) * problem.family.kind.support.countable
    prior = grouping.prior(parameters[:, width:])
    mode, stuck = Mode(problem, y, fixed, loadings, prior, start), np.zeros(len(start), dtype=bool)
    for _ in range(_MOST_STEPS):
        left = np.abs(mode.step * mode.slope).max(axis=1)
        if not ((left > tolerance**2) & ~stuck).any():
            break
        step = np.nan_to_num(mode.step) * _shortening(grouping, np.abs(mode.step) * reach, problem.family.is_unitless)
        step[stuck], height = 0, mode.relative_height
        for _ in range(8):
            trial = Mode(problem, y, fixed, loadings, prior, mode.effects + step)
            worse = np.isfinite(height) & ~(trial.relative_height >= height - noise - 1e-12 * np.abs(height))
            if not worse.any():
                break
            step = np.where(worse[:, None], step * 0.3, step)
        # Where not even the shortest step gains, rounding has taken over, and further steps would do no better.
        mode, stuck = trial, stuck | worse
    # Rounding can keep very large counts from the last digits.
    return mode, mode.is_peak & (np.abs(mode.step * mode.slope).max(axis=1) < max(tolerance**2, 1e-8))


def _shortening(grouping: Grouping, moves: Array, is_unitless: bool) -> Array | float:
    """Keeps a step from overshooting on a log-like scale: for each group, where no row links groups."""
    if not is_unitless:
        return 1.0
    if grouping.rest or grouping.has_series:
        longest = moves.max(axis=1, keepdims=True)
    else:
        longest = moves.reshape(len(moves), grouping.lead.count, -1).max(axis=2).repeat(grouping.lead.width, axis=1)
    return _LONGEST_STEP / np.fmax(longest, _LONGEST_STEP)
