"""The negative binomial whose variance is proportional to its mean."""

from .negbin import NegativeBinomial


class NegativeBinomial1(NegativeBinomial):
    """Variance = mean * (1 + alpha)."""

    name = "negbin1"
    label = "negative binomial (NB1)"
    default_power = 1.0
    expected_errors = False
    cost = 4.0
    mean_is_robust = False
