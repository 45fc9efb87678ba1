"""What the bootstrap needs of a kind of estimate."""

from typing import Any, NamedTuple

import numpy as np

from ...families.base import Distribution
from ...support.arrays import Array
from ..estimation import Estimate
from ..problem import Problem

# Rows times the family's cost, up to which a thousand refits take seconds, and from which they take over one.
AFFORDABLE_WORK = 30_000
SLOW_WORK = 2_500
# So few rows always get replicates: no approximation is safe there.
FEW_ROWS = 1_000


class Replication(NamedTuple):
    """What replicates of a model's data cost, and what can stand in for them."""

    is_affordable: bool  # whether a thousand take seconds
    is_slow: bool  # whether a thousand take more than about a second
    settles_close_calls: bool  # whether several thousand can be had
    # The rows and what is estimated from them, if sums over the rows have a known large-sample limit.
    limit: Problem | None
    remark: str = ""  # on how they are drawn
    limit_is_rough: bool = False  # whether refits must be made all the same


class Refitter:
    """Everything that a worker needs for a block of refits. It sees one row for each observation."""

    problem: Problem

    @classmethod
    def of(cls, fit: Any) -> "Refitter":
        raise NotImplementedError

    @classmethod
    def replication(cls, fit: Any) -> Replication:
        raise NotImplementedError

    @property
    def width(self) -> int:
        """How many numbers describe one refit."""
        raise NotImplementedError

    @property
    def block_size(self) -> int:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        raise NotImplementedError

    def solve(self, y: Array) -> Array:
        """A solution for each response; NaN where the refit failed."""
        raise NotImplementedError

    def fitted(self, solutions: Array, y: Array) -> Distribution:
        raise NotImplementedError


def cost_of_a_row(fit: Estimate) -> float:
    """The time that a row adds to a refit, relative to a small Poisson model's."""
    return fit.problem.family.kind.cost + fit.problem.n_coefficients**2 / 1_000
