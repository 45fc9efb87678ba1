"""The negative binomial hurdle distribution."""

from typing import ClassVar

from .hurdle_poisson import HurdlePoisson
from .negbin import NegativeBinomial
from .truncated_negbin import TruncatedNegativeBinomial
from .zero_modified import Hurdle


class HurdleNegativeBinomial(Hurdle):
    """Zero or not, and then a zero-truncated negative binomial."""

    name = "hurdle_negbin"
    label = "negative binomial hurdle"
    parts = ("mean", "dispersion", "zero")
    vanishing: ClassVar[dict[str, str]] = NegativeBinomial.vanishing | HurdlePoisson.vanishing
    base_kind = NegativeBinomial
    positive_kind = TruncatedNegativeBinomial
    reduces_to: ClassVar[dict[str, str]] = {"dispersion": "hurdle_poisson"}
    cost = 4.0
    given_as = NegativeBinomial.given_as | Hurdle.given_as
    alternative_to = ("hurdle_poisson",)
