"""The beta-binomial distribution."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..support.arrays import Array, chunks
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from .base import Derivatives, Family, Parameter, RowMatrix
from .binomial import Binomial
from .links import predictor
from .special import pearson_moments, rising_factorial
from .summation import ROWS_AT_ONCE, two_ended_rule


class BetaBinomial(Binomial):
    """A binomial whose probability is Beta(p s, q s). The second predictor is logit(rho) = -log(s)."""

    name = "betabinomial"
    label = "beta-binomial"
    parts = ("mean", "dispersion")
    vanishing: ClassVar[dict[str, str]] = {"dispersion": "the data show no overdispersion"}
    expected_errors = False
    linear_in_y = False
    mean_is_robust = False
    reduces_to: ClassVar[dict[str, str]] = {"dispersion": "binomial"}
    cost = 20.0
    given_as: ClassVar[dict[str, Parameter]] = {"rho": Parameter("dispersion", special.logit, highest=1.0)}
    alternative_to = ("binomial",)

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        if (trials == 1).all():
            raise CountcheckError(
                "A beta-binomial needs rows with several trials: yes/no rows cannot show overdispersion. "
                "Give trials=, or use family='binomial'."
            )
        pearson = np.average((y - mean) ** 2 / (mean * (1 - mean / trials) + 1e-9), weights=weights)
        rho = min(max(pearson - 1, 0.1) / np.average(trials - 1, weights=weights), 0.7)
        return [[float(np.log(rho / (1 - rho)))]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        spread = "Logit of rho, the correlation between the trials of a row: higher is more spread."
        return {**super().meaning(family, response, levels), "dispersion": spread}

    @cached_property
    def precision(self) -> Array:
        return np.exp(np.clip(-self.eta[1], -60, 60))

    def natural_parameters(self) -> dict[str, Array]:
        return {"rho": 1 / (1 + self.precision)}

    def derivatives(self, y: Array) -> Derivatives:
        chance, failures, total = self.chance, self.trials - y, self.precision
        a0, a1, a2 = _log_rising(y, np.maximum(self.p * total, 1e-100))
        b0, b1, b2 = _log_rising(failures, np.maximum(self.q * total, 1e-100))
        s0, s1, s2 = _log_rising(self.trials, total)
        wins, losses = a1 + y, b1 + failures
        bend = a2 * chance.d_log_p**2 + b2 * chance.d_log_q**2 + wins * chance.d2_log_p + losses * chance.d2_log_q
        return Derivatives(
            a0 + b0 - s0 + y * chance.log_p + failures * chance.log_q,
            [wins * chance.d_log_p + losses * chance.d_log_q, s1 - a1 - b1],
            {(0, 0): -bend, (0, 1): a2 * chance.d_log_p + b2 * chance.d_log_q, (1, 1): s2 - a2 - b2},
        )

    def information(self) -> RowMatrix:
        shape = np.broadcast_shapes(self.mean.shape, self.precision.shape)
        column = self.select(np.ones(shape, dtype=bool))
        pairs = {pair: np.empty(len(column.trials)) for pair in [(0, 0), (0, 1), (1, 1)]}
        for rows in chunks(len(column.trials), ROWS_AT_ONCE):
            some = column.take(rows)
            middle = np.minimum(np.floor(some.mean), some.trials - 1)
            down, up = two_ended_rule(middle, middle + 1, -1), two_ended_rule(middle + 1, some.trials - middle, 1)
            nodes, weights = np.hstack([down[0], up[0]]), np.hstack([down[1], up[1]])
            kernel, scores, _ = some.derivatives(nodes)
            weights *= np.exp(kernel + some.log_constant(nodes))
            for a, b in pairs:
                pairs[a, b][rows] = (weights * scores[a] * scores[b]).sum(axis=1)
        return {pair: values.reshape(shape) for pair, values in pairs.items()}

    def outer_tail(self, y: Array, upper: Array, beyond: Array) -> Array:
        return np.zeros(upper.shape)

    def _moments_of_rarer(self, order: int, rare: Array, common: Array) -> list[Any]:
        n, inverse = self.trials, 1 / self.precision
        constant = n * rare * common * (1 + n * inverse)
        return pearson_moments(order, constant, n * (common - rare) * inverse - rare, -inverse)

    def saturated(self, y: Array) -> Array:
        inside = (y > 0) & (y < self.trials)
        own = predictor(self.family.link, np.where(inside, y / self.trials, 0.5))
        return np.where(inside, self.highest_logpmf(np.where(inside, y, self.trials / 2), own), 0.0)

    def latent(self, log_lower: Array, log_upper: Array) -> None:
        return None

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        a, b = (np.maximum(side * self.precision, 1e-100) for side in (self.p, self.q))
        return rng.binomial(self.trials.astype(np.int64), rng.beta(a, b, shape)).astype(float)


def _log_rising(y: Array, k: Array) -> tuple[Array, Array, Array]:
    """lgamma(y + k) - lgamma(k) - y log k, and its two derivatives in log k."""
    value, first, second = rising_factorial(y, k)
    slope = k * first - y
    return value, slope, slope + k * k * second + y * y / (k + y)
