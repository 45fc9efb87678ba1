"""The groups that some columns make together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..support.arrays import Array
from ..support.errors import CountcheckError
from .columns import Factor, as_factor
from .expressions import Expression, Memory
from .frames import column
from .labels_of_groups import matching_labels


def group_levels(
    expressions: Sequence[Expression], rows: pd.DataFrame, memory: Memory | None = None
) -> tuple[Array, list[tuple[str, ...]]]:
    """Each row's group, and the pieces of each group's label. A grouping column is a label, whatever its type."""
    codes = np.zeros(len(rows), dtype=np.intp)
    labels: list[tuple[str, ...]] = [()]
    for expression in expressions:
        values = (
            column(rows, expression.variables[0])
            if expression.is_column or expression.is_factor_call
            else expression.evaluate(rows, memory)
        )
        if not isinstance(values, Factor) and np.ndim(values) != 1:
            raise CountcheckError(f"'{expression.text}' cannot label groups. Put a column after the '|'.")
        factor = as_factor(values, expression.label)
        names = factor.labels
        keys, codes = np.unique(codes * len(names) + factor.codes, return_inverse=True)
        labels = [(*labels[key // len(names)], names[key % len(names)]) for key in keys.tolist()]
    return codes, labels


def matching_groups(known: Sequence[tuple[str, ...]], new: Sequence[tuple[str, ...]]) -> Array:
    """Each new group's place among the known ones. An unseen one gets a negative number of its own."""
    pieces = []
    for old, fresh in zip(zip(*known), zip(*new)):
        names, distinct = list(dict.fromkeys(old)), list(dict.fromkeys(fresh))
        spelling = {label: names[j] for label, j in zip(distinct, matching_labels(names, distinct)) if j >= 0}
        pieces.append([spelling.get(label) for label in fresh])
    places = {key: j for j, key in enumerate(known)}
    return np.array([places.get(key, -1 - j) for j, key in enumerate(zip(*pieces) if pieces else new)])
