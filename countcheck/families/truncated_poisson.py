"""The zero-truncated Poisson distribution."""

import numpy as np

from ..support.arrays import Array
from .poisson import Poisson
from .truncated import Truncated


class TruncatedPoisson(Truncated):
    """A Poisson count, given that it is positive."""

    name = "truncated_poisson"
    label = "zero-truncated Poisson"
    base_kind = Poisson
    cost = 2.0

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        # Draw the time of the first event, given that there is one, then the events after it.
        rate = self.base.mean
        remaining = rate + np.log1p(rng.random(shape) * np.expm1(-rate))
        return 1.0 + rng.poisson(np.clip(remaining, 0, 1e18))
