"""The zero-inflated negative binomial distribution."""

from typing import ClassVar

from .negbin import NegativeBinomial
from .zero_modified import ZeroInflated
from .zip import ZeroInflatedPoisson


class ZeroInflatedNegativeBinomial(ZeroInflated):
    """Structural zeros mixed with a negative binomial."""

    name = "zinb"
    label = "zero-inflated negative binomial"
    parts = ("mean", "dispersion", "zero")
    vanishing: ClassVar[dict[str, str]] = NegativeBinomial.vanishing | ZeroInflatedPoisson.vanishing
    base_kind = NegativeBinomial
    reduces_to: ClassVar[dict[str, str]] = {"zero": "negbin", "dispersion": "zip"}
    cost = 5.0
    given_as = NegativeBinomial.given_as | ZeroInflated.given_as
    alternative_to = ("zip",)
