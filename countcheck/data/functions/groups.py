"""The mean of a column in each row's group."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...support.arrays import Array
from ..columns import Factor
from ..labels_of_groups import matching_labels
from .arguments import as_vector


def learn_group_mean(name: str, x: Any, groups: Any) -> Callable[[Any, Factor], Array]:
    """A seen group keeps the mean that it had in the fit, so that changing x compares rows within the group."""
    if not isinstance(groups, Factor):
        raise TypeError("it needs a column of groups after the comma, as in group_mean(x, site)")
    levels = x if isinstance(x, Factor) else None

    def means(values: Any, labels: Factor) -> Array:
        """A row for each group. A factor has a column for the share of each level after the first."""
        table = (
            as_vector(values)[:, None]
            if levels is None
            else np.eye(len(levels.levels))[levels.recoded(values, name).codes, 1:]
        )
        totals = np.zeros((len(labels.levels), table.shape[1]))
        np.add.at(totals, labels.codes, table)
        return totals / np.maximum(np.bincount(labels.codes, minlength=len(totals)), 1)[:, None]

    fitted = means(x, groups)

    def apply(values: Any, labels: Factor) -> Array:
        seen = matching_labels(groups.labels, labels.labels)
        rows = np.where(seen[:, None] >= 0, fitted[seen], means(values, labels))[labels.codes]
        return rows[:, 0] if rows.shape[1] == 1 else rows

    return apply
