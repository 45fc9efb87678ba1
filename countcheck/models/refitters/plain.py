"""Simulating responses from a fitted model, and fitting it to them."""

from dataclasses import dataclass

import numpy as np

from ...families.base import Distribution
from ...support import limits
from ...support.arrays import Array
from ..estimation import Estimate, starting_values
from ..problem import Problem
from ..solver import refit
from .base import AFFORDABLE_WORK, FEW_ROWS, SLOW_WORK, Refitter, Replication, cost_of_a_row
from .sampling import Sampler

_BLOCK_CELLS = 200_000
_LARGEST_BLOCK = 500
# Counts above 1 that a dispersion or a zero part needs before the statistics that it pins down are near normal.
_FEWEST_ABOVE_ONE = 150
_COST_OF_STRATA = 3  # times that of independent rows


@dataclass(frozen=True, eq=False)
class PlainRefitter(Refitter):
    """For independent rows. A solution holds the coefficients."""

    problem: Problem
    sampler: Sampler
    start: Array
    n_mean_parameters: float

    @classmethod
    def of(cls, fit: Estimate) -> "PlainRefitter":
        problem, start = fit.problem.expanded, fit.beta
        if fit.flat.shape[1]:
            # A refit cannot climb back from infinity, so start such parameters from the inside.
            start = starting_values(fit.problem.scoring, fit.y)[-1]
        return cls(problem, Sampler(problem, fit.beta), start, fit.n_mean_parameters)

    @classmethod
    def replication(cls, fit: Estimate) -> Replication:
        n_obs = fit.problem.n_obs
        if fit.problem.strata:
            # A fixed total ties a stratum's rows together, so their sums have no simple limit.
            work = _COST_OF_STRATA * n_obs * cost_of_a_row(fit)
            return Replication(
                work <= AFFORDABLE_WORK,
                work >= SLOW_WORK,
                4 * work <= AFFORDABLE_WORK,
                None,
                "Each keeps every stratum's total.",
            )
        work = n_obs * cost_of_a_row(fit)
        is_slow = n_obs * fit.problem.family.kind.cost >= SLOW_WORK
        return Replication(
            n_obs <= FEW_ROWS or work <= AFFORDABLE_WORK,
            is_slow,
            4 * work <= AFFORDABLE_WORK,
            fit.problem,
            limit_is_rough=_is_too_rare(fit),
        )

    @property
    def width(self) -> int:
        return self.problem.n_coefficients

    @property
    def block_size(self) -> int:
        cells = _BLOCK_CELLS // len(self.problem.blocks)
        return int(np.clip(cells // self.problem.n_rows, 1, _LARGEST_BLOCK))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.sampler.draw(rng, count)

    def solve(self, y: Array) -> Array:
        solution = refit(self.problem, y, self.start, self.n_mean_parameters)
        return np.where(solution.converged[:, None], solution.beta, np.nan)

    def fitted(self, solutions: Array, y: Array) -> Distribution:
        return self.problem.distribution(solutions)


def _is_too_rare(fit: Estimate) -> bool:
    problem, kind = fit.problem, fit.problem.family.kind
    if kind.response != "count" or len(problem.blocks) == 1 or problem.n_obs > limits.EXPANDED_ROWS:
        return False
    above_one = problem.frequencies @ (fit.y > 1 + kind.support.is_truncated)
    return bool(above_one < _FEWEST_ABOVE_ONE)
