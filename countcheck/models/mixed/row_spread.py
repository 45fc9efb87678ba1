"""Keeping a measurement's own spread just above zero, where a series can take up all of it.

The likelihood then levels off as the spread shrinks, and a search would follow it until rounding is all that is left.
A tiny price on the rows' precision stops it at about a thousandth of the whole spread.
"""

import numpy as np

from ...support.arrays import Array
from ..problem import Problem

# Of log-likelihood, for rows whose precision is that of the whole spread. At the bound it costs about 1e-5 in all.
_PRICE = 1e-12
# At the bound, the curvature is at most 8 times the price paid. Away from it, it is many orders more.
_HELD_BY_THE_PRICE = 20.0


def spread_can_vanish(problem: Problem) -> bool:
    """Whether the response is a measurement, and the effects could pass through its rows."""
    grouping = problem.grouping
    assert grouping is not None
    are_enough = grouping.has_series or grouping.n_effects >= problem.n_rows
    return are_enough and not problem.family.kind.support.countable


def price_of_precision(problem: Problem) -> float:
    """What a unit of one row's precision costs."""
    assert problem.grouping is not None
    return _PRICE * problem.grouping.unit**2 / problem.n_obs if spread_can_vanish(problem) else 0.0


def price_paid(problem: Problem, beta: Array) -> float:
    if not (price := price_of_precision(problem)):
        return 0.0
    return price * float(problem.total(np.atleast_2d(problem.distribution(beta).information()[0, 0]))[0])


def vanished_directions(problem: Problem, beta: Array, hessian: Array) -> Array:
    """Orthonormal columns: the directions of the dispersion's coefficients that only the price holds."""
    paid = price_paid(problem, beta)
    if not paid > 0 or not np.isfinite(hessian).all():
        return np.zeros((len(beta), 0))
    part = problem.index_of("dispersion")
    where = problem.slices[part]
    curvatures, axes = np.linalg.eigh(hessian[where, where])
    moves = np.abs(problem.blocks[part].basis @ axes).max(axis=0, initial=0)
    return np.eye(len(beta))[:, where] @ axes[:, curvatures < _HELD_BY_THE_PRICE * paid * moves**2]
