"""Refits of a model with group terms: each replicate has new group effects."""

from dataclasses import dataclass, replace

import numpy as np

from ...families.base import Distribution
from ...support.arrays import Array, chunks
from ...support.randomness import generator
from ..grouping import Grouping
from ..mixed.ascent import ascend, cells_of, rough_curvature, units, uphill_inverse
from ..mixed.estimation import MixedEstimate, inner_start
from ..mixed.posterior import LeftOut, Posterior
from ..problem import Problem
from .base import AFFORDABLE_WORK, Refitter, Replication, cost_of_a_row

# Twice the log-likelihood that a refit may leave: a hundredth or two of a standard error.
_TOLERANCE = 4e-4
_BLOCK_CELLS = 100_000
_PILOT_CELLS = 300_000
_MOST_BIAS = 0.3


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
                _, hessian = rough_curvature(fit.problem, fit.y, start, fit.effects)
            refitter = cls(fit.problem.expanded, fit.parameters, start, uphill_inverse(fit.problem, hessian, 0.1))
            return refitter if fit.flat.shape[1] else refitter._centred()

    @classmethod
    def replication(cls, fit: MixedEstimate) -> Replication:
        problem, grouping = fit.problem, fit.grouping
        passes = (2 + len(grouping.slots)) * max(len(problem.blocks) / 4, 1) * max(grouping.quadrature / 4, 1)
        work = problem.n_obs * cost_of_a_row(fit) * passes + grouping.n_effects * grouping.cluster_size**2 / 500
        # Group terms tie the rows together, so their sums have no simple limit.
        return Replication(
            work <= AFFORDABLE_WORK, True, 4 * work <= AFFORDABLE_WORK, None, "Each has new group effects."
        )

    def _centred(self) -> "MixedRefitter":
        """Simulating from parameters whose refits centre on the estimates, which in small groups are biased."""
        rng, count = generator(0, "pilot refits"), int(np.clip(_PILOT_CELLS // cells_of(self.problem), 6, 60))
        sizes = (some.stop - some.start for some in chunks(count, self.block_size))
        found = np.vstack([self.solve(self.draw(rng, size))[:, : len(self.truth)] for size in sizes])
        found, width = found[~np.isnan(found).any(axis=1)], self.problem.n_coefficients
        if len(found) < count / 2:
            return self
        # A column of L and its mirror image are the same model.
        diagonal = {(f, column): width + j for j, (f, row, column) in enumerate(self.grouping.entries) if row == column}
        leaders = [diagonal[f, column] for f, _, column in self.grouping.entries]
        found[:, width : width + len(leaders)] *= np.where(found[:, leaders] * self.truth[leaders] < 0, -1, 1)
        bias = np.clip(
            np.median(found, axis=0) - self.truth, -_MOST_BIAS * units(self.problem), _MOST_BIAS * units(self.problem)
        )
        return replace(self, truth=np.where(self.truth == 0, 0.0, self.truth - bias))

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
        effects = grouping.prior(theta).draw(rng.standard_normal((count, grouping.n_effects)))
        first = first + grouping.to_rows(grouping.loadings(theta), effects)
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
