"""The values that a response can take."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..support.arrays import Array


@dataclass(frozen=True)
class Support:
    """The trials of a binomial and the levels of a rating narrow it further."""

    lowest: float = -np.inf
    highest: float = np.inf
    countable: bool = False  # whether every value has a probability of its own
    # For a support that is not countable: the ends that have a probability of their own. The others cannot occur.
    masses: tuple[float, ...] = ()

    @property
    def is_truncated(self) -> bool:
        """Whether it holds the counts above zero."""
        return self.countable and self.lowest > 0

    @property
    def has_zeros(self) -> bool:
        """Whether a response of exactly zero has a probability."""
        return self.lowest == 0 and (self.countable or 0 in self.masses)

    def holds(self, y: Array) -> Array:
        if self.countable:
            return (y >= self.lowest) & (y <= self.highest) & (y == np.rint(y))
        return ((y > self.lowest) & (y < self.highest)) | np.isin(y, self.masses)

    def has_mass(self, y: Array) -> Array:
        """Which values have a probability, and not a density."""
        return np.isin(y, self.masses) | self.countable

    @property
    def text(self) -> str:
        """Completes 'values that are ...'."""
        low = f"{'at least' if self.holds(np.array(self.lowest)) else 'above'} {self.lowest:g}"
        high = f"{'at most' if self.holds(np.array(self.highest)) else 'below'} {self.highest:g}"
        return " and ".join(text for text, end in ((low, self.lowest), (high, self.highest)) if np.isfinite(end))

    def opened(self, y: Array) -> Array:
        """A map of the inside onto the whole line, on which an interval cannot leave the support."""
        if np.isfinite(self.highest):
            return special.logit((y - self.lowest) / (self.highest - self.lowest))
        return np.log(y - self.lowest) if np.isfinite(self.lowest) else np.asarray(y)

    def closed(self, value: Array) -> Array:
        """Undo `opened`."""
        if np.isfinite(self.highest):
            return self.lowest + (self.highest - self.lowest) * special.expit(value)
        return np.exp(value) + self.lowest if np.isfinite(self.lowest) else np.asarray(value)


COUNTS = Support(0, countable=True)
POSITIVE_COUNTS = Support(1, countable=True)
LEVELS = Support(countable=True)
REALS = Support()
POSITIVE = Support(0)
AMOUNTS = Support(0, masses=(0,))
PROPORTIONS = Support(0, 1)
PROPORTIONS_AND_ENDS = Support(0, 1, masses=(0, 1))
