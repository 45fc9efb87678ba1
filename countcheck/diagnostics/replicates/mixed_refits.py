"""Refits of a model with group terms: each replicate has new group effects."""

from dataclasses import dataclass

import numpy as np

from ...families.base import Distribution
from ...models.mixed.ascent import ascend, cells_of, curvature_at, uphill_inverse
from ...models.mixed.estimation import MixedEstimate, inner_start
from ...models.mixed.grouping import Grouping
from ...models.mixed.posterior import LeftOut, Posterior
from ...models.problem import Problem
from ...support.arrays import Array
from .refits import Refitter

# Twice the log-likelihood that a refit may leave: a hundredth or two of a standard error.
_TOLERANCE = 4e-4
_BLOCK_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class MixedRefitter(Refitter):
    """A solution holds the parameters, and then the group effects."""

    problem: Problem
    truth: Array
    start: Array
    inverse: Array

    @classmethod
    def of(cls, fit: MixedEstimate) -> "MixedRefitter":
        start, hessian = inner_start(fit), fit.hessian
        with np.errstate(all="ignore"):
            if not np.array_equal(start, fit.parameters):
                hessian = curvature_at(fit.problem, fit.y, start, fit.effects, central=False)
        return cls(fit.problem.expanded, fit.parameters, start, uphill_inverse(fit.problem, hessian, 0.1))

    @property
    def grouping(self) -> Grouping:
        assert self.problem.grouping is not None
        return self.problem.grouping

    @property
    def width(self) -> int:
        return len(self.truth) + self.grouping.n_effects

    @property
    def block_size(self) -> int:
        return int(np.clip(_BLOCK_CELLS // cells_of(self.problem), 1, 100))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        problem, grouping = self.problem, self.grouping
        beta, theta = np.split(np.tile(self.truth, (count, 1)), [problem.n_coefficients], axis=1)
        first, *others = problem.predictors(beta)
        first = first + grouping.spread(grouping.loadings(theta), rng.standard_normal((count, grouping.n_effects)))
        return problem.family.at([first, *others], problem.trials).sample(rng, first.shape)

    def solve(self, y: Array) -> Array:
        found = ascend(self.problem, y, self.start, np.zeros(self.grouping.n_effects), self.inverse, _TOLERANCE)
        sound = (
            found.converged & self.problem.distribution(found.parameters[:, : self.problem.n_coefficients]).is_proper
        )
        return np.where(sound[:, None], np.hstack([found.parameters, found.effects]), np.nan)

    def fitted(self, solutions: Array, y: Array) -> Distribution:
        parameters, effects = np.split(solutions, [len(self.truth)], axis=1)
        return LeftOut(Posterior(self.problem, y, parameters, effects, 0.03))
