"""The kinds of statistic that a battery holds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...support.arrays import Array
from ..score_columns import Columns
from .joint_p_values import surprise, two_sided_surprise
from .signals import Signal, Signals, score


class Statistic:
    """Some numbers for each replicate, and how odd they are among the other replicates'."""

    width: int = 1

    def values(self, signals: Signals) -> Array:
        """Shaped (replicates, width)."""
        raise NotImplementedError

    def surprise(self, pool: Array, n_obs: float) -> Array:
        """Minus the log p-value of each member of the pool. By default, large values are odd."""
        return surprise(pool[:, 0])

    def reported(self, own: Array, n_obs: float) -> float:
        """The data's value, as one number."""
        return float(own[0])

    def limit_draws(self, count: int, n_obs: float, seed: int) -> Array:
        """Draws from its large-sample distribution. A `Summed` statistic needs none."""
        raise NotImplementedError


class Summed(Statistic):
    """A sum over the rows, whose large-sample distribution follows from its summands."""

    # Whether a few rare rows can carry it, so that its normal limit needs a correction for skewness.
    skewed: ClassVar[bool] = False

    def summands(self, signals: Signals, rows: Array | slice) -> Array:
        """For the first replicate, shaped (rows, width). `signals` holds only those `rows`, but every weight."""
        raise NotImplementedError

    def near_normal(self, y: Array, weights: Array) -> int:
        """How many of its first numbers are near their normal limit. The large-sample route ignores the others."""
        return self.width


@dataclass(frozen=True, eq=False)
class SignalSum(Summed):
    """A signal times some columns. The battery computes all sums of one signal in one product."""

    signal: Signal
    columns: Columns | None = None
    width: int = 1
    # A factor of at least 1 for each replicate, by which the sums are divided.
    noise: Callable[[Signals], Array] | None = None

    skewed = True

    def surprise(self, pool: Array, n_obs: float) -> Array:
        # What estimation pins to zero varies by rounding only, and must not be magnified.
        floor = 1e-4 * (1.0 if self.signal is score else np.sqrt(n_obs))
        gaps = pool - np.median(pool, axis=0)
        z = np.where(np.abs(gaps) < floor / 10, 0.0, gaps / np.maximum(_robust_spread(pool), floor))
        return two_sided_surprise(z[:, 0]) if self.width == 1 else surprise(np.square(z).sum(axis=1))

    def reported(self, own: Array, n_obs: float) -> float:
        return float(np.linalg.norm(own))


def _robust_spread(sums: Array) -> Array:
    """A standard deviation that one wild member of the pool cannot inflate."""
    ranked = np.sort(sums, axis=0)
    return np.clip(ranked, ranked[1], ranked[-2]).std(axis=0)
