"""The zero-truncated negative binomial distribution."""

from typing import ClassVar

import numpy as np

from ..support.arrays import Array
from .negbin import NegativeBinomial
from .truncated import Truncated


class TruncatedNegativeBinomial(Truncated):
    """A negative binomial count, given that it is positive."""

    name = "truncated_negbin"
    label = "zero-truncated negative binomial"
    parts = ("mean", "dispersion")
    vanishing: ClassVar[dict[str, str]] = NegativeBinomial.vanishing
    base_kind = NegativeBinomial
    reduces_to: ClassVar[dict[str, str]] = {"dispersion": "truncated_poisson"}
    cost = 4.0
    given_as = NegativeBinomial.given_as
    alternative_to = ("truncated_poisson",)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        # In a gamma-mixed Poisson process, draw the time of the first event, the rate given that
        # time, and the events after it. No draw is rejected, however rare positive counts are.
        assert isinstance(self.base, NegativeBinomial)
        size, mean = self.base.size, self.base.mean
        stretch = np.expm1(-np.log1p(rng.random(shape) * np.expm1(self.base_at_zero.kernel)) / size)
        rate = rng.standard_gamma(size + 1, shape) * (mean / size - stretch) / (1 + stretch)
        return 1.0 + rng.poisson(np.clip(rate, 0, 1e18))
