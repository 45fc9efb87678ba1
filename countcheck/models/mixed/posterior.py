"""What the data say about the group effects, and each row's distribution given the other rows."""

import itertools
import math

import numpy as np

from ...families.base import Distribution
from ...families.mixture import Mixture
from ...families.special import normal_rule
from ...support.arrays import Array
from ...support.caching import cached_property
from ..grouping import GroupFactor, weighted_totals
from ..problem import Problem
from .blocked import Blocked
from .modes import find_mode

# An SD of exactly zero would leave the standardised effects as 0 / 0.
_SMALLEST_SD = 1e-4


class Posterior:
    """The normal approximation about the mode, with the first correction for skewness. For a batch."""

    def __init__(self, problem: Problem, y: Array, parameters: Array, effects: Array, tolerance: float) -> None:
        assert problem.grouping is not None
        self.problem, self.grouping = problem, problem.grouping
        beta, theta = np.split(parameters, [problem.n_coefficients], axis=1)
        self.theta = np.where(self.grouping.is_diagonal & (np.abs(theta) < _SMALLEST_SD), _SMALLEST_SD, theta)
        self.mode, _ = find_mode(problem, y, np.hstack([beta, self.theta]), effects, tolerance)
        self.effects = self.mode.effects + self.mode.step
        self.variance = self.mode.blocked.variance

    @cached_property
    def _lag(self) -> Array:
        """What is left of Newton's step, in each row's predictor."""
        return self.grouping.to_rows(self.mode.loadings, self.mode.step)

    @cached_property
    def _skew(self) -> Array:
        return -self.variance * self.mode.curvature_slopes[0] / 2

    @cached_property
    def mean_effects(self) -> Array:
        mode = self.mode
        return self.effects + mode.blocked.solve(self.grouping.to_effects(mode.loadings, mode.counted(self._skew)))

    @cached_property
    def _shift(self) -> Array:
        """From the mode of each row's predictor to its mean."""
        return self.grouping.to_rows(self.mode.loadings, self.mean_effects - self.effects)

    def conditionals(self, count: int) -> list[tuple[float, Distribution]]:
        """The rows' distributions at `count` likely values of their predictors, with weights that average them.

        Whatever has mean zero given the group effects keeps that mean when it is averaged so.
        """
        centre, deviation = self.mode.eta + self._lag + self._shift, np.sqrt(self.variance)
        return [(weight, self.mode.at(centre + node * deviation)) for node, weight in zip(*normal_rule(count))]

    @cached_property
    def information(self) -> Array:
        """Each row's about its predictor. A zero can curve the wrong way where zeros have a part of their own."""
        mode = self.mode
        own = mode.distribution.information()[0, 0] if "zero" in self.problem.family.kind.parts else mode.curvature
        return np.broadcast_to(np.maximum(own, 0), mode.eta.shape)

    @cached_property
    def informed(self) -> Blocked:
        """The precision of the effects, from `information`."""
        mode = self.mode
        return mode.blocked if (mode.curvature == self.information).all() else mode.factorised(self.information)

    def score_variances(self, columns: Array) -> Array:
        """For each replicate and column, the information about its coefficient that the group effects leave."""
        information, variances = self.mode.counted(self.information), []
        for values in columns.T:
            pull = self.grouping.to_effects(self.mode.loadings, information * values)
            variances.append(information @ values**2 - (pull * self.informed.solve(pull)).sum(axis=1))
        return np.maximum(np.column_stack(variances), 1e-12)

    @cached_property
    def widening(self) -> Array:
        """The factor that undoes the shrinking of a row's score by its own group effect."""
        return 1 / np.sqrt(np.maximum(1 - self.leverage, 1e-12))

    @property
    def leverage(self) -> Array:
        """How much of its own group effect each row determines."""
        return self.information * self.informed.variance

    @cached_property
    def prior_variance(self) -> Array:
        return np.sum(np.broadcast_arrays(*map(np.square, self.mode.loadings)), axis=0)

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """The mean and variance of each row's first predictor, given all other observations."""
        mode, variance = self.mode, self.variance
        # The other rows can curve the wrong way too; they are never allowed to undo the prior.
        widening = 1 / np.maximum(1 - mode.curvature * variance, variance / (2 * self.prior_variance + 1e-300) + 1e-300)
        score = mode.score - mode.curvature * self._lag
        skew = widening * (self._shift - variance * self._skew) - widening**2 * mode.curvature * self._cubes() / 2
        return mode.eta + self._lag - widening * variance * score + skew, widening * variance

    def _cubes(self) -> Array:
        """Over the other rows of a row's lead group: their covariance with it, cubed, times their curvature's slope."""
        mode, lead = self.mode, self.grouping.lead
        loadings, slope = mode.loadings[: lead.width], mode.curvature_slopes[0]
        inverse = mode.blocked.lead.blocks[:, lead.codes]
        pulls = [sum(inverse[..., s, t] * loading for t, loading in enumerate(loadings)) for s in range(lead.width)]
        total = -slope * sum(pull * loading for pull, loading in zip(pulls, loadings)) ** 3
        for triple in itertools.combinations_with_replacement(range(lead.width), 3):
            sums = weighted_totals(lead.totals, mode.counted(slope), math.prod(loadings[k] for k in triple))  # type: ignore[arg-type]
            orders = len(set(itertools.permutations(triple)))
            total = total + orders * sums.take(lead.codes, axis=1) * math.prod(pulls[k] for k in triple)
        return total

    def of_factor(self, factor: GroupFactor, effects: Array, precision: Blocked) -> tuple[Array, Array, Array]:
        """On the user's scale, each level's `effects` and their variances given the data, and those before it.

        Shaped (replicates, levels, columns).
        """
        root = factor.to_user @ self.grouping.roots(self.theta)[self.grouping.factors.index(factor)]
        own = np.stack([effects[:, slot.places] for slot in self.grouping.slots_of(factor)], axis=-1)
        given = np.einsum("rij,rgjk,rik->rgi", root, precision.covariance(factor), root)
        return own @ root.swapaxes(1, 2), given, np.square(root).sum(axis=2)[:, None]


class LeftOut(Mixture):
    """Each row's distribution given the other rows. It is worked out only when it is used."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.family, self.trials = posterior.problem.family, posterior.problem.trials
        self.support = self.family.kind.support

    @cached_property
    def eta(self) -> list[Array]:  # type: ignore[override]
        return [self.posterior.left_out[0], *self.posterior.mode.fixed[1:]]

    @cached_property
    def eta_variance(self) -> Array:  # type: ignore[override]
        return self.posterior.left_out[1]

    @cached_property
    def over_groups(self) -> Mixture:
        """The rows' distributions in a group of which nothing is known."""
        return Mixture(self.family, self.posterior.mode.fixed, self.trials, self.posterior.prior_variance)
