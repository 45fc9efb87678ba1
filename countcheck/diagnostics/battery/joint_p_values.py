"""Calibrating many statistics jointly, after Westfall and Young.

The data and the replicates are pooled and treated alike, so under the model the data's rank among them
is uniform, however the statistics are combined.
"""

import numpy as np

from ...support.arrays import Array


def surprise(values: Array) -> Array:
    """Minus the log of each value's upper-tail rank p-value within the pool.

    Ranks stop at 1 / len(values), where many statistics would tie. So the top few are spread out along an
    exponential tail by their standardised size.
    """
    count = len(values)
    values = np.round(values / max(np.median(np.abs(values)), 1e-9), 7)
    ranked = np.sort(values)
    out = -np.log((count - np.searchsorted(ranked, values, "left")) / count)
    top = min(max(count // 50, 3), count // 4)
    if top:
        edge, inner = ranked[-top - 1], ranked[-min(5 * top, count - 1) - 1]
        scale = max((edge - inner) / np.log(5), 0.1 * ranked[:-top].std(), 1e-6)
        beyond = values > edge
        out[beyond] = -np.log(beyond.sum() / count + 1 / count) + (values[beyond] - edge) / scale
    return out


def two_sided_surprise(values: Array) -> Array:
    """As `surprise`, for the more extreme tail."""
    return np.maximum(surprise(values), surprise(-values)) - np.log(2)


def p_values(scores: Array) -> tuple[Array, Array]:
    """Raw and adjusted p-values. `scores` is (pool, findings), with the data first and large meaning odd."""
    observed = scores[0] - 1e-9
    return (scores >= observed).mean(axis=0), (scores.max(axis=1)[:, None] >= observed).mean(axis=0)
