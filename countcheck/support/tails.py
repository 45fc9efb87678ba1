"""Tail probabilities that stay finite."""

import numpy as np
from scipy import special


def log_chi_squared_tail(statistic: float, df: float) -> float:
    """Finite for any statistic, so that overwhelming evidence can still be ranked."""
    tail = special.chdtrc(df, max(statistic, 0.0))
    return (
        float(np.log(tail))
        if tail > 1e-300
        else float((df / 2 - 1) * np.log(statistic / 2) - statistic / 2 - special.gammaln(df / 2))
    )
