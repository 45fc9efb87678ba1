"""The ordered beta distribution of Kubinec (2023): proportions, with exact zeros and ones."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from .base import Derivatives, Distribution, Family, Interval, Parameter, RowMatrix
from .beta import Beta
from .links import Probability, probability
from .special import log1mexp, shifted_moments
from .support import PROPORTIONS_AND_ENDS

_FEWEST_INSIDE = 3  # distinct values between 0 and 1, for a mean and a spread


class OrderedBeta(Distribution):
    """With the first predictor x, the logit of P(0) is ``eta[2] - x`` and that of P(1) is ``eta[3] + x``.

    Other values are beta, with the mean expit(x) and the precision ``exp(eta[1])``. glmmTMB's cutoffs are ``eta[2]``
    and ``-eta[3]``; with this sign, each end vanishes as its predictor falls.
    """

    name = "ordbeta"
    label = "ordered beta"
    response = "continuous"
    links = ("logit",)
    parts = ("mean", "dispersion", "zeros", "ones")
    support = PROPORTIONS_AND_ENDS
    vanishing: ClassVar[dict[str, str]] = {"zeros": "no value is exactly 0", "ones": "no value is exactly 1"}
    given_as: ClassVar[dict[str, Parameter]] = {
        "phi": Parameter("dispersion", np.log),
        "lower_cutoff": Parameter("zeros", np.asarray, -np.inf),
        "upper_cutoff": Parameter("ones", np.negative, -np.inf),
    }
    cost = 20.0

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        return special.logit((2 * y + y.mean()) / 3)

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        inside = (y > 0) & (y < 1)
        if len(np.unique(y[inside])) < _FEWEST_INSIDE:
            raise CountcheckError(
                f"The ordered beta family needs at least {_FEWEST_INSIDE} different values between 0 and 1. "
                "For zeros and ones use family='binomial'; for a few steps, make them whole and use 'cumulative'."
            )
        mean = np.broadcast_to(mean, y.shape)
        ((spread,),) = Beta.starts(family, y[inside], mean[inside], weights[inside], None)
        zeros, ones = (special.logit((weights @ (y == end) + 0.5) / (weights.sum() + 2)) for end in (0, 1))
        centre = special.logit(mean).mean()
        return [[spread, float(zeros + centre), float(ones - centre)]]

    @classmethod
    def admissible(cls, family: Family, y: Array, trials: Any) -> Array:
        return ((y > 0) & (y < 1)).sum(axis=-1) >= _FEWEST_INSIDE

    @classmethod
    def ratio_name(cls, family: Family, part: str) -> None:
        return None

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {
            "mean": f"Logit of the mean of {response} between 0 and 1. A positive coefficient raises it, and makes a 0 "
            "rarer and a 1 commoner.",
            "dispersion": "Log of phi, the precision of the values between 0 and 1: higher is less spread.",
            "zeros": "The lower cutoff: the log odds of a 0, where the first predictor is zero.",
            "ones": "Minus the upper cutoff: the log odds of a 1, where the first predictor is zero.",
        }

    @cached_property
    def between(self) -> Beta:
        return Beta(self.family, self.eta[:2])

    @cached_property
    def ends(self) -> tuple[Probability, Probability]:
        return probability("logit", self.eta[2] - self.eta[0]), probability("logit", self.eta[3] + self.eta[0])

    @cached_property
    def _overlap(self) -> Array:
        """The lower cutoff less the upper. It must be negative."""
        return np.minimum(self.eta[2] + self.eta[3], -1e-100)

    @cached_property
    def log_between(self) -> Array:
        zero, one = self.ends
        return zero.log_q + one.log_q + log1mexp(self._overlap)

    @cached_property
    def chances(self) -> tuple[Array, Array, Array]:
        """Of a 0, of a value between, and of a 1."""
        return np.exp(self.ends[0].log_p), np.exp(self.log_between), np.exp(self.ends[1].log_p)

    @cached_property
    def mean(self) -> Array:
        return self.chances[2] + self.chances[1] * self.between.mean

    @cached_property
    def zero_chance(self) -> Array:
        return self.chances[0]

    @property
    def improper_rows(self) -> Array:
        return self.eta[2] + self.eta[3] >= 0

    def natural_parameters(self) -> dict[str, Array]:
        return {"phi": self.between.phi, "lower_cutoff": self.eta[2], "upper_cutoff": -self.eta[3]}

    def log_constant(self, y: Array) -> Array:
        inside = (y > 0) & (y < 1)
        return inside * self.between.log_constant(np.where(inside, y, 0.5))

    def derivatives(self, y: Array) -> Derivatives:
        (zero, one), is_zero, is_one = self.ends, y <= 0, y >= 1
        inside = ~(is_zero | is_one)
        kernel, (by_mean, by_phi), curvature = self.between.derivatives(np.where(inside, y, 0.5))
        by_overlap = -1 / np.expm1(-self._overlap)
        by_zeros = is_zero * zero.d_log_p + inside * zero.d_log_q
        by_ones = is_one * one.d_log_p + inside * one.d_log_q
        return Derivatives(
            np.where(inside, kernel + self.log_between, np.where(is_zero, zero.log_p, one.log_p)),
            [
                inside * by_mean - by_zeros + by_ones,
                inside * by_phi,
                by_zeros + inside * by_overlap,
                by_ones + inside * by_overlap,
            ],
            self._curvature(is_zero, inside, is_one, curvature),
        )

    def _curvature(self, is_zero: Array, inside: Array, is_one: Array, of_beta: RowMatrix) -> RowMatrix:
        """It is linear in the three indicators, so their chances give the information."""
        zero, one = self.ends
        of_zeros, of_ones = zero.information() * (is_zero + 1.0 * inside), one.information() * (is_one + 1.0 * inside)
        of_overlap = inside * (np.exp(self._overlap) / np.expm1(self._overlap) ** 2)
        return {
            (0, 0): inside * of_beta[0, 0] + of_zeros + of_ones,
            (0, 1): inside * of_beta[0, 1],
            (0, 2): -of_zeros,
            (0, 3): of_ones,
            (1, 1): inside * of_beta[1, 1],
            (2, 2): of_zeros + of_overlap,
            (2, 3): of_overlap,
            (3, 3): of_ones + of_overlap,
        }

    def information(self) -> RowMatrix:
        return self._curvature(*self.chances, self.between.information())

    def interval(self, y: Array) -> Interval:
        (zero, one), (below, _, above) = self.ends, self.between.interval(y)
        return Interval(
            np.where(y <= 0, -np.inf, np.logaddexp(zero.log_p, self.log_between + below)),
            np.where(y <= 0, zero.log_p, np.where(y >= 1, one.log_p, -np.inf)) + np.zeros(below.shape),
            np.where(y >= 1, -np.inf, np.logaddexp(one.log_p, self.log_between + above)),
        )

    def central_moments(self, order: int) -> list[Any]:
        of_zero, of_between, of_one = self.chances
        between = shifted_moments(self.between.central_moments(order), self.between.mean - self.mean)
        moments: list[Any] = [1.0, 0.0]
        at_zero, at_one = -of_zero * self.mean, of_one * (1 - self.mean)
        for k in range(2, order + 1):
            at_zero, at_one = -at_zero * self.mean, at_one * (1 - self.mean)
            moments.append(at_zero + at_one + of_between * between[k])
        return moments[: order + 1]

    def saturated(self, y: Array) -> Array:
        inside = (y > 0) & (y < 1)
        y = np.where(inside, y, 0.5)
        return inside * self.highest_logpmf(y, special.logit((y * self.between.phi + 0.5) / (self.between.phi + 1)))

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        place = rng.random(shape)
        return np.where(
            place < self.chances[0], 0.0, np.where(1 - place < self.chances[2], 1.0, self.between.sample(rng, shape))
        )
