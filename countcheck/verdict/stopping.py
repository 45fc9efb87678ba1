"""How much simulation a default verdict gets: only as much as can change it."""

from collections.abc import Callable

from ..diagnostics.replicates.bootstrap import (
    CHECK_REPLICATES,
    FEW_REPLICATES,
    is_large_sample,
)
from ..model import Model

# The p-values between which the verdict is still open. docs/methods.md gives the risk of stopping outside them.
OPEN_BY_APPROXIMATION = (0.005, 0.12)
OPEN_BY_REFITS = {FEW_REPLICATES: (0.006, 0.15), 399: (0.016, 0.13), CHECK_REPLICATES: (0.02, 0.12)}
_CLOSE_CALL_REPLICATES = 3_999


def settling_replicates(model: Model, p_value: Callable[[int], float]) -> int:
    """The refits that settle the verdict, or 0 for the approximation. `p_value` runs the check with so many."""
    replication = model.source.replication
    if not replication.is_affordable:
        return 0
    if is_large_sample(model) and not OPEN_BY_APPROXIMATION[0] <= p_value(0) <= OPEN_BY_APPROXIMATION[1]:
        return 0
    for count, (low, high) in OPEN_BY_REFITS.items():
        if not replication.is_slow and FEW_REPLICATES < count < CHECK_REPLICATES:
            continue
        # Quick refits go on after a clear failure, for finer p-values of the lesser findings.
        if p_value(count) > high or (p_value(count) <= low and (replication.is_slow or count == CHECK_REPLICATES)):
            return count
    return _CLOSE_CALL_REPLICATES if replication.settles_close_calls else CHECK_REPLICATES
