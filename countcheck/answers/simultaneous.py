"""The largest of several correlated t statistics, for intervals and p-values that hold together."""

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from ..support.arrays import Array

_DIRECTIONS = 2**13  # a power of 2, as Sobol's points need; the critical value is then good to about 0.002


class LargestT:
    """A t vector is a direction times a radius whose square is F. Only the directions are sampled, so far tails are
    as accurate as near ones, and contrasts may depend on each other, as all pairs do."""

    def __init__(self, covariance: Array, df: float) -> None:
        deviations = np.sqrt(np.diag(covariance))
        eigenvalues, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
        real = eigenvalues > 1e-9
        self.rank, self.df, self.count = int(real.sum()), df, len(covariance)
        points = special.ndtri(qmc.Sobol(self.rank, seed=0).random(_DIRECTIONS).clip(1e-12, 1 - 1e-12))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        self.reach = np.abs(points @ (axes[:, real] * np.sqrt(eigenvalues[real])).T).max(axis=1)

    def tail(self, t: float) -> float:
        """The chance that the largest absolute value is above `t`."""
        squares, single = np.square(t / self.reach), 2 * special.stdtr(self.df, -abs(t))
        if np.isfinite(self.df):
            tails = special.fdtrc(self.rank, self.df, squares / self.rank)
        else:
            tails = special.chdtrc(self.rank, squares)
        return float(np.clip(tails.mean(), single, min(self.count * single, 1)))

    def critical(self, level: float) -> float:
        """It lies between that of one statistic and Bonferroni's."""
        low, high = (-special.stdtrit(self.df, (1 - level) / 2 / count) for count in (1, self.count))
        return float(optimize.brentq(lambda t: self.tail(t) - (1 - level), 0.99 * low, 1.01 * high, xtol=1e-6))
