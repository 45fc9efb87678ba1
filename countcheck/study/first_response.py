"""Which column an analyst most likely came to model."""

import numpy as np
import pandas as pd

from ..data import names

_NAMED = frozenset(["y", "response", "outcome", "target", "dependent"])
_TALLIES = frozenset(
    [
        "count",
        "counts",
        "cnt",
        "cases",
        "claims",
        "incidents",
        "events",
        "visits",
        "deaths",
        "killed",
        "abundance",
        "incidence",
        "rating",
        "grade",
        "quality",
        "score",
        "severity",
        "satisfaction",
    ]
)


def promise(column: pd.Series, family: str) -> float:
    """Higher for a likelier response. `family` is the one that would be proposed for it."""
    name = str(column.name)
    points = (
        3 * names.hints(name, _NAMED)
        + 3 * names.hints(name, _TALLIES)
        + {"poisson": 2, "cumulative": 1.5, "binomial": 0.5}.get(family, 0)
    )
    if not pd.api.types.is_numeric_dtype(column) or family not in ("poisson", "cumulative"):
        return points
    values = column.dropna().to_numpy(dtype=float)
    sizes = np.unique(values, return_counts=True)[1]
    # A design sets its values equally often; counts start near zero and trail off.
    designed = np.ptp(sizes) <= 0.1 * sizes.mean() and sizes.min() > 1
    trails_off = family == "poisson" and values.min() <= 1 and values.mean() > np.median(values)
    return points - 2 * designed + 1.5 * trails_off + 2 * (family == "cumulative" and names.hints(name, _TALLIES))
