"""The negative binomial whose variance is proportional to its mean."""

from typing import ClassVar

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Parameter
from .negbin import NegativeBinomial

_SIZES = np.exp(-80), np.exp(80)


class NegativeBinomial1(NegativeBinomial):
    """Variance = mean * (1 + alpha)."""

    name = "negbin1"
    label = "negative binomial (NB1)"
    default_power = 1.0
    expected_errors = False
    cost = 4.0
    given_as: ClassVar[dict[str, Parameter]] = {"alpha": Parameter("dispersion", np.log)}
    alternative_to: ClassVar[tuple[str, ...]] = ("poisson", "negbin", "compoisson")
    mean_is_robust = False

    @cached_property
    def _excess(self) -> Array:
        """Alpha itself. It is usually one number for all rows, which spares a logarithm for each."""
        return np.exp(np.clip(self.eta[1], -80, 80))

    @cached_property
    def size(self) -> Array:
        return np.clip(self.mean * (1 / self._excess), *_SIZES)
