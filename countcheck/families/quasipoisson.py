"""Quasi-Poisson regression."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..support.arrays import Array
from .base import Family, Parameter
from .negbin1 import NegativeBinomial1
from .poisson import Poisson


class QuasiPoisson(NegativeBinomial1):
    """Poisson estimates with variance = phi * mean.

    The predictive distribution is the negative binomial with that mean and variance, so the second
    predictor is log(phi - 1).
    """

    name = "quasipoisson"
    label = "quasi-Poisson"
    has_likelihood = False
    cost = 2.0
    given_as: ClassVar[dict[str, Parameter]] = {"phi": Parameter("dispersion", lambda phi: np.log(phi - 1), lowest=1.0)}
    alternative_to = ()
    mean_is_robust = True
    vanishing: ClassVar[dict[str, str]] = {
        "dispersion": "phi is at most 1, which no negative binomial matches, so residuals use the Poisson "
        "distribution. For underdispersion use family='compoisson'"
    }

    @classmethod
    def scoring_family(cls, family: Family) -> Family:
        return Family(Poisson, "log")

    @classmethod
    def completed(cls, mean_eta: Array, y: Array, weights: Any, residual_df: float) -> tuple[Array, Array]:
        mean = np.exp(mean_eta)
        phi = (weights * (y - mean) ** 2 / mean).sum(axis=-1) / residual_df
        return np.log(np.maximum(phi - 1, 1e-12)), phi

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        spread = "Phi, where variance = phi × mean, from the Pearson statistic."
        return {**super().meaning(family, response, levels), "dispersion": spread}

    def natural_parameters(self) -> dict[str, Array]:
        return {}

    def deviance(self, y: Array) -> Array:
        return self.scoring_family(self.family).at(self.eta[:1]).deviance(y) * self.mean / self.variance

    def estimating_functions(self, y: Array) -> list[Array]:
        return [y - self.mean, (y - self.mean) ** 2 / self.variance - 1]
