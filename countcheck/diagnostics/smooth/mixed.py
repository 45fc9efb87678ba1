"""Smooth-test components of a model with group terms or strata.

Each polynomial is averaged over what the data say of the group effects. The sums then have no covariance in closed
form, so it is measured on the refits. Where the rows' own spread can vanish, each row is left out instead.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...families.base import Distribution
from ...models.mixed.posterior import LeftOut
from ...models.mixed.row_spread import spread_can_vanish
from ...support.arrays import Array
from ..battery.conditioning import conditioned, summaries_of
from .components import Components
from .polynomials import bare_polynomials, polynomial_values

# A variance below this means that estimation has used the component up.
_VANISHED = 2e-3
_NODES = 3


@dataclass(frozen=True, eq=False)
class AveragedComponents:
    """The raw components of each replicate, and then the summaries of its estimates."""

    order: int

    def __call__(self, distribution: Distribution, y: Array, rng: np.random.Generator | None = None) -> Array:
        if not isinstance(distribution, LeftOut):
            values = polynomial_values(bare_polynomials(distribution, self.order), y)
            return np.column_stack([each.sum(axis=1) for each in values]) / np.sqrt(y.shape[1])
        problem, total = distribution.posterior.problem, np.zeros((len(y), self.order))
        parts = [(1.0, distribution)] if spread_can_vanish(problem) else distribution.posterior.conditionals(_NODES)
        for weight, given in parts:
            polynomials = bare_polynomials(given, self.order)
            total += weight * np.column_stack([problem.total(each) for each in polynomial_values(polynomials, y)])
        return np.hstack([total / np.sqrt(problem.n_obs), summaries_of(distribution.posterior)])


def standardised_components(results: Array, order: int, support_size: Any) -> Components:
    """The components of each row of `results`, against the mean and covariance of all rows."""
    pool = conditioned(results[:, :order], results[:, order:]) if results.shape[1] > order else results
    # One wild member must not inflate the yardstick.
    ranked = np.sort(pool, axis=0)
    tamed = np.clip(pool, ranked[1], ranked[-2])
    covariance, gaps = np.atleast_2d(np.cov(tamed.T)), pool - tamed.mean(axis=0)
    kept = np.diag(covariance) > _VANISHED
    value = np.where(kept, gaps / np.sqrt(np.where(kept, np.diag(covariance), 1.0)), np.nan)
    eigenvalues, axes = np.linalg.eigh(covariance * np.outer(kept, kept))
    real = eigenvalues > _VANISHED / 10
    total = (np.square(gaps @ axes[:, real]) / eigenvalues[real]).sum(axis=1)
    carried = np.arange(1, pool.shape[1] + 1) < np.max(support_size)
    return Components(
        results[:, :order], value, total, np.full(len(pool), real.sum()), np.broadcast_to(carried, pool.shape)
    )
