"""The negative binomial whose variance is proportional to its mean."""

from typing import ClassVar

import numpy as np

from .base import Parameter
from .negbin import NegativeBinomial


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
