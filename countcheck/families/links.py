"""Links from a predictor to a probability p, kept as log p and log q = log(1 - p)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.arrays import Array
from .special import log1mexp, log_one_plus


class Probability(NamedTuple):
    """log p and log q, with their first and second derivatives in the predictor."""

    log_p: Array
    log_q: Array
    d_log_p: Array
    d_log_q: Array
    d2_log_p: Array
    d2_log_q: Array

    def information(self) -> Array:
        """The information in one yes/no outcome."""
        return -self.d_log_p * self.d_log_q


def probability(link: str, eta: Array, shape: float = 0.0) -> Probability:
    """Apply the inverse of `link`."""
    if link == "logit":
        odds = np.exp(-np.abs(eta))
        log_total, larger = log_one_plus(odds), 1 / (1 + odds)
        smaller, high = odds * larger, eta > 0
        p, q, bend = np.maximum(smaller, larger * high), np.maximum(smaller, larger * ~high), -smaller * larger
        return Probability(np.minimum(eta, 0) - log_total, -np.maximum(eta, 0) - log_total, q, -p, bend, bend)
    if link == "probit":
        log_p, log_q = special.log_ndtr(eta), special.log_ndtr(-eta)
        up, down = (np.sqrt(2 / np.pi) / special.erfcx(sign * eta / np.sqrt(2)) for sign in (-1, 1))
        return Probability(log_p, log_q, up, -down, -up * (up + eta), -down * (down - eta))
    rate = np.exp(np.clip(eta, -700, 300))
    if link == "cloglog":
        return _from_log_q(-rate, -rate, -rate)
    # "censored": p is the chance of a zero from a count model with mean exp(eta), as in statsmodels' hurdles.
    damping = 1 + shape * rate
    log_zero = -np.log1p(shape * rate) / shape if shape else -rate
    flipped = _from_log_q(log_zero, -rate / damping, -rate / damping**2)
    return Probability(*(flipped[i] for i in (1, 0, 3, 2, 5, 4)))


def log_tails(link: str, eta: Array) -> tuple[Array, Array]:
    """Only log p and log q."""
    if link != "logit":
        return probability(link, eta)[:2]
    log_total = log_one_plus(np.exp(-np.abs(eta)))
    return np.minimum(eta, 0) - log_total, -np.maximum(eta, 0) - log_total


def _from_log_q(log_q: Array, slope: Array, bend: Array) -> Probability:
    log_p = log1mexp(log_q)
    odds = np.exp(log_q - log_p)
    d_log_p = -odds * slope
    return Probability(log_p, log_q, d_log_p, slope, -odds * bend + d_log_p * (slope - d_log_p), bend)


def predictor(link: str, p: Array) -> Array:
    """Apply `link`."""
    if link == "censored":
        return np.log(-np.log(p))
    return {"logit": special.logit, "probit": special.ndtri}.get(link, lambda v: np.log(-np.log1p(-v)))(p)


def normal_quantile(log_lower: Array, log_upper: Array) -> Array:
    """The normal quantile with these log tail probabilities, from the smaller of the two."""
    size = special.ndtri_exp(np.minimum(np.minimum(log_lower, log_upper), np.log(0.5)))
    return np.where(log_lower < log_upper, size, -size)


def latent_error(link: str, log_lower: Array, log_upper: Array) -> Array:
    """The quantile of the link's error distribution, less that distribution's mean."""
    if link == "logit":
        return log_lower - log_upper
    if link == "probit":
        return normal_quantile(log_lower, log_upper)
    with np.errstate(divide="ignore"):
        return np.where(log_lower < -18, log_lower, np.log(np.abs(log_upper))) + np.euler_gamma
