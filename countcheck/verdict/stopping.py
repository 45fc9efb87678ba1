"""How much simulation a default verdict gets: only as much as can change it."""

from collections.abc import Callable
from typing import NamedTuple

from ..diagnostics.replicates.bootstrap import (
    CHECK_REPLICATES,
    FEW_REPLICATES,
    is_large_sample,
)
from ..model import Model

# The p-values between which the verdict is still open. docs/validation.md measures the cost of stopping outside them.
OPEN_BY_APPROXIMATION = (0.005, 0.12)
OPEN_BY_REFITS = {FEW_REPLICATES: (0.006, 0.15), 399: (0.016, 0.13), CHECK_REPLICATES: (0.02, 0.12)}
# For large models that have no limit to draw from, such as those with group terms. They end at FEW_REPLICATES.
# Among so few replicates one extreme statistic hardly stands out from the others, so a pass needs a wide margin.
OPEN_BY_COSTLY_REFITS = {19: (0.0, 0.5), 39: (0.025, 0.2), 99: (0.02, 0.13)}
_CLOSE_CALL_REPLICATES = 3_999


class PValues(NamedTuple):
    overall: float
    serious: float  # of the findings that are large enough to matter


def settling_replicates(model: Model, p_values: Callable[[int], PValues]) -> int:
    """The refits that settle the verdict, or 0 for the approximation. `p_values` runs the check with so many."""
    replication = model.source.replication
    if not replication.is_affordable:
        if not replication.is_slow or (replication.limit is not None and not replication.limit_is_rough):
            return 0
        return costly_replicates(p_values)
    if is_large_sample(model) and not OPEN_BY_APPROXIMATION[0] <= p_values(0)[0] <= OPEN_BY_APPROXIMATION[1]:
        return 0
    for count, (low, high) in OPEN_BY_REFITS.items():
        if not replication.is_slow and FEW_REPLICATES < count < CHECK_REPLICATES:
            continue
        overall, serious = p_values(count)
        # Quick refits go on after a clear failure, for finer p-values of the lesser findings.
        if overall > high or (overall <= low and (replication.is_slow or count == CHECK_REPLICATES)):
            return count
        # Slow ones are not spent on the choice between a small misfit and none.
        if replication.is_slow and not low < serious <= high:
            return count
    return _CLOSE_CALL_REPLICATES if replication.settles_close_calls else CHECK_REPLICATES


def costly_replicates(p_values: Callable[[int], PValues]) -> int:
    """The same for a large model that has no limit to draw from."""
    settled = (count for count, (low, high) in OPEN_BY_COSTLY_REFITS.items() if not low < p_values(count)[0] <= high)
    return next(settled, FEW_REPLICATES)
