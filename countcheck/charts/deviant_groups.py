"""Choosing the groups that a chart shows."""

import numpy as np

from ..diagnostics.residuals.functional import observed
from ..diagnostics.variables import Groups, Variable
from ..model import Model
from ..models.declared import Role
from ..study.roles import roles_of

PICKED = "Only the groups that stray most are named, so some stray by chance."


def telling_groups(model: Model, grouping: Variable, most: int) -> Groups:
    """Every level, or quarters of a measurement. Of many labels, those whose residuals stray most, lowest first."""
    if len(grouping.distinct) <= most:
        return grouping.groups(most)
    if grouping.levels is None and (
        grouping.name not in model.frame or roles_of(model)[grouping.name].role is not Role.GROUP
    ):
        return grouping.groups(4)
    every = grouping.groups(len(grouping.distinct))
    totals, sizes = (np.bincount(every.codes, model.weights * each) for each in (observed(model).hermite[0][0], 1))
    chosen = np.argsort(-np.abs(totals) / np.sqrt(sizes), kind="stable")[: most - 1]
    chosen = chosen[np.argsort((totals / sizes)[chosen], kind="stable")]
    places = np.full(every.count, most - 1)
    places[chosen] = np.arange(most - 1)
    return Groups(
        places[every.codes], [*(every.labels[j] for j in chosen), f"({every.count - most + 1:,} others)"], picked=True
    )
