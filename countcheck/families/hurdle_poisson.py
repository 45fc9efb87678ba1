"""The Poisson hurdle distribution."""

from typing import ClassVar

import numpy as np

from ..support.arrays import Array
from .poisson import Poisson
from .zero_modified import Hurdle


class HurdlePoisson(Hurdle):
    """Zero or not, and then a zero-truncated Poisson."""

    name = "hurdle_poisson"
    label = "Poisson hurdle"
    parts = ("mean", "zero")
    vanishing: ClassVar[dict[str, str]] = {"zero": "the data have no zeros"}
    base_kind = Poisson
    cost = 2.0

    def sample_positive(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        # Draw the time of the first event, given that there is one, then the events after it.
        rate = self.base.mean
        remaining = rate + np.log1p(rng.random(shape) * np.expm1(-rate))
        return 1.0 + rng.poisson(np.clip(remaining, 0, 1e18))
