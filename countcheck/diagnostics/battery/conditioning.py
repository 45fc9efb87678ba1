"""Comparing the data with replicates whose estimates are like its own.

With group terms, the estimates vary so much between replicates that they move many statistics along. The data's
statistics lack that variation, as the replicates are centred on its estimates, so the test would be too lenient.
"""

import numpy as np
from scipy import special

from ...models.mixed.posterior import Posterior
from ...support.arrays import Array

_REPLICATES_FOR_EACH_SUMMARY = 8


def summaries_of(posterior: Posterior) -> Array:
    """A few bounded numbers that describe each replicate's estimates, the most telling first."""
    first, *others = posterior.mode.fixed
    unit, blocks = posterior.grouping.unit, posterior.problem.blocks[1:]
    deviations = np.abs(posterior.theta[:, posterior.grouping.is_diagonal])
    parts = [
        special.expit(eta.mean(axis=1) - np.log(unit))
        for eta, block in zip(others, blocks)
        if block.name != "threshold"
    ]
    return np.tanh(
        np.column_stack([deviations / 2, *parts, first.std(axis=1) / unit / 4, first.mean(axis=1) / unit / 20])
    )


def conditioned(pool: Array, summaries: Array) -> Array:
    """The pool, less its regression on the summaries."""
    summaries = summaries[:, : len(pool) // _REPLICATES_FOR_EACH_SUMMARY]
    axes, sizes, _ = np.linalg.svd(summaries - summaries.mean(axis=0), full_matrices=False)
    axes, ranked = axes[:, sizes > 1e-6], np.sort(pool, axis=0)
    # One wild member must not bend the regression.
    tamed = np.clip(pool, ranked[1], ranked[-2])
    rest = pool - tamed.mean(axis=0) - axes @ (axes.T @ tamed)
    return rest / np.sqrt(np.maximum(1 - np.square(axes).sum(axis=1, keepdims=True), 0.1))
