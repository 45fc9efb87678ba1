"""The negative binomial distribution."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..support.arrays import Array, chunks
from ..support.caching import cached_property
from .base import Derivatives, Family, Parameter, Polynomials, RowMatrix
from .counts import CountDistribution
from .special import interpolated, log_one_plus, pearson_moments, rising_factorial

# Short arrays take many terms at once, as each call of NumPy has a fixed cost.
_FEW_ROWS = 2_000
_CELLS_AT_ONCE = 50_000


class NegativeBinomial(CountDistribution):
    """Variance = mean + alpha * mean**power. The second predictor is log(alpha).

    The formulas are in log(mean) and log(size), where size = mean**(2 - power) / alpha.
    """

    name = "negbin"
    label = "negative binomial"
    parts = ("mean", "dispersion")
    vanishing: ClassVar[dict[str, str]] = {"dispersion": "the data show no overdispersion"}
    expected_errors = True
    mean_is_robust = True
    reduces_to: ClassVar[dict[str, str]] = {"dispersion": "poisson"}
    cost = 2.0
    given_as: ClassVar[dict[str, Parameter]] = {
        "size": Parameter("dispersion", lambda size: -np.log(size)),
        "alpha": Parameter("dispersion", np.log),
    }
    alternative_to: ClassVar[tuple[str, ...]] = ("poisson", "negbin1", "compoisson")
    default_power: ClassVar[float] = 2.0

    @classmethod
    def power(cls, family: Family) -> float:
        return cls.default_power if family.power is None else family.power

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        pearson = np.average((y - mean) ** 2 / mean, weights=weights)
        reach = np.average(mean ** (cls.power(family) - 1), weights=weights)
        alpha = max(pearson - 1, 0.1) / reach
        return [[float(np.log(min(alpha, 5 * np.average(mean, weights=weights) / reach)))]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        growth = {1: "mean", 2: "mean²"}.get(cls.power(family), f"mean^{cls.power(family):g}")  # type: ignore[call-overload]
        spread = f"Log of alpha, where variance = mean + alpha × {growth}: higher is more spread."
        return {**super().meaning(family, response, levels), "dispersion": spread}

    @cached_property
    def _tilt(self) -> float:
        return 2 - self.power(self.family)

    def _size_at(self, log_mean: Array) -> Array:
        return np.exp(np.clip(self._tilt * log_mean - self.eta[1] if self._tilt else -self.eta[1], -80, 80))

    @cached_property
    def size(self) -> Array:
        return self._size_at(self.eta[0])

    def natural_parameters(self) -> dict[str, Array]:
        alpha = {"alpha": np.exp(self.eta[1])}
        return alpha if self._tilt else {**alpha, "size": self.size}

    @cached_property
    def _excess(self) -> Array:
        """The variance over the mean, less one."""
        return self.mean / self.size

    @cached_property
    def _log_ratio(self) -> Array:
        return log_one_plus(self._excess)

    @cached_property
    def _shares(self) -> tuple[Array, Array]:
        """The mean's and the size's, of their sum."""
        rest = 1 / (1 + self._excess)
        return self._excess * rest, rest

    def first_derivatives(self, y: Array) -> Derivatives:
        return self.derivatives(y) if self._tilt else self._at_fixed_size(y, y + self.size)

    def _at_fixed_size(self, y: Array, total: Array) -> Derivatives:
        share, rest = self._shares
        kernel = y * self.eta[0] - total * self._log_ratio
        return Derivatives(kernel, [(y - self.mean) * rest], {(0, 0): share * rest * total})

    def derivatives(self, y: Array) -> Derivatives:
        size, total = self.size, y + self.size
        kernel, (by_mean,), curvature = self._at_fixed_size(y, total)
        log_rising, first, second = rising_factorial(y, size)
        by_spread = by_mean - size * (first - self._log_ratio)
        size_size = by_spread - size * size * second - by_mean * by_mean / total
        scores = [by_mean - self._tilt * by_spread if self._tilt else by_mean, by_spread]
        pairs = self._in_predictors(curvature[0, 0], by_mean * self._shares[0], size_size)
        return Derivatives(kernel + log_rising, scores, pairs)

    def curvature_slopes(self, derivatives: Derivatives) -> dict[int, Array] | None:
        if self._tilt:
            return None
        (share, rest), curvature = self._shares, derivatives.curvature
        return {0: curvature[0, 0] * (rest - share), 1: curvature[0, 1] * rest - curvature[0, 0] * share}

    def recursion(self) -> tuple[Array, Array, Array]:
        return -self.size * self._log_ratio, self.size * self._shares[0], self._shares[0]

    @cached_property
    def zero_chance(self) -> Array:
        return np.exp(-self.size * self._log_ratio)

    def _in_predictors(self, mean_mean: Array, mean_spread: Any, size_size: Array) -> RowMatrix:
        tilt = self._tilt
        if not tilt:
            return {(0, 0): mean_mean, (0, 1): mean_spread, (1, 1): size_size}
        mixed = mean_spread - tilt * size_size
        return {(0, 0): mean_mean - tilt * (mean_spread + mixed), (0, 1): mixed, (1, 1): size_size}

    def information(self) -> RowMatrix:
        def log_information(log_mean: Array) -> Array:
            return _log_size_information(np.exp(log_mean), self._size_at(log_mean))[None]

        constant = self.eta[1].shape[-1] == 1 and len(self.eta[1]) == len(self.eta[0])
        logs = interpolated(log_information, self.eta[0], 1e-10) if constant else log_information(self.eta[0])
        by_mean = self.mean * self.size / (self.mean + self.size)
        return self._in_predictors(by_mean, np.zeros_like(by_mean), np.exp(logs[0]))

    def outer_tail(self, y: Array, upper: Array) -> Array:
        y, size, mean = np.broadcast_arrays(y, self.size, self.mean)
        share = mean / (size + mean)
        tail = np.zeros(upper.shape)
        lower = ~upper & (y > 0)
        # 1 - share has lost its digits near the Poisson limit.
        delicate = lower & (share < 1e-5)
        plain = lower & ~delicate
        tail[upper] = special.betainc(y[upper] + 1, size[upper], share[upper])
        tail[plain] = special.betainc(size[plain], y[plain], size[plain] / (size[plain] + mean[plain]))
        tail[delicate] = special.betaincc(y[delicate], size[delicate], share[delicate])
        return tail

    def saturated(self, y: Array) -> Array:
        if not self._tilt:
            return super().saturated(y)
        # The size moves with the mean, so the best mean is not y itself.
        positive = np.maximum(y, 1)
        return np.where(y > 0, self.highest_logpmf(positive, np.log(positive)), 0.0)

    def tail_length(self) -> Array:
        return 40 * (1 + self.mean / self.size) + 10 * np.sqrt(self.variance)

    def central_moments(self, order: int) -> list[Any]:
        return pearson_moments(order, self.mean * (1 + self._excess), self._excess)

    def polynomials(self, order: int) -> Polynomials:
        """Meixner's polynomials."""
        size, excess = self.size, self.mean / self.size
        root, step = np.sqrt(excess * (1 + excess)), 1 + 2 * excess
        centres = [self.mean + j * step for j in range(order)]
        norms = [root * np.sqrt((j + 1) * (size + j)) for j in range(order)]
        loadings = {(0, 0): self.mean / norms[0]}
        root_share = excess / root
        by_size = root_share * np.sqrt(size)
        for j in range(1, order):
            by_size = by_size * root_share * (-j / np.sqrt((j + 1) * (size + j)))
            loadings[j, 1] = -by_size
            if self._tilt:
                loadings[j, 0] = self._tilt * by_size
        return Polynomials(centres, norms, loadings)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        rate = rng.standard_gamma(self.size, shape) * (self.mean / self.size)
        return rng.poisson(np.minimum(rate, 1e18)).astype(float)


def _log_size_information(mean: Array, size: Array) -> Array:
    """The log of the information about log(size), with no sum over the support."""
    mean, size = np.broadcast_arrays(np.maximum(mean, 1e-100), size)
    share = mean / (mean + size)
    # Fisher's series, from the squared loadings of the Meixner polynomials.
    total, term = np.zeros(share.shape), share * size
    for j in np.array_split(np.arange(1.0, 45), 1 if share.size < _FEW_ROWS else 44):
        terms = term[..., None] * np.cumprod(share[..., None] * (j * j / (j + 1)) / (size[..., None] + j), axis=-1)
        total, term = total + terms.sum(axis=-1), terms[..., -1]
    slow = term > 1e-13 * total
    if slow.any():
        total[slow] = _size_information_integral(mean[slow], size[slow])
    return np.log(np.maximum(total, 1e-300))


def _size_information_integral(mean: Array, size: Array) -> Array:
    # E[trigamma(size) - trigamma(size + Y)] is a Laplace integral of the generating function.
    low, high = np.log(1e-5 / (size + mean + mean / size)), np.log(45 / size)
    steps = int(np.nan_to_num(high - low).max() / 0.35) + 2
    total = np.zeros(mean.shape)
    for some in chunks(steps, _CELLS_AT_ONCE // len(mean)):
        t = np.exp(low + np.linspace(0, 1, steps)[some, None] * (high - low))
        gap = -np.expm1(-t)
        departure = -np.expm1(-size * np.log1p(mean * gap / size))
        total += (t * np.exp(-size * t) * (t / gap * departure + np.expm1(-mean * t))).sum(axis=0)
    return size * size * total * (high - low) / (steps - 1)
