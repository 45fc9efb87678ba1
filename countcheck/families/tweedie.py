"""The Tweedie distribution with a power between 1 and 2: amounts, with exact zeros."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Distribution, Family, Interval, Parameter, RowMatrix, refuse_exact_fit
from .compound_poisson import log_series, log_series_slopes, log_tail
from .special import moments_from_cumulants, normal_rule
from .summation import from_outer_tail
from .support import AMOUNTS

# Beyond this logit the power levels off, so that it stays 0.0001 from 1 and 2, where the series lose their digits.
_PLAIN_LOGIT, _LEVELLING = 6.0, 3.0
_FIRST_POWERS = np.array([[1.15], [1.35], [1.55], [1.75], [1.9]])
_ROWS_FOR_A_START = 2_000
# The information is interpolated on a grid of this spacing, to about three digits.
_SPACING, _MARGIN, _WIDEST_LOG_PHI = 1 / 4, 3, 15.0
_QUANTILES = 16


class Tweedie(Distribution):
    """Variance = phi * mean**power. As in glmmTMB, the predictors are log(mean), log(phi) and logit(power - 1).

    It is the sum of a Poisson number of gamma amounts, with the Poisson's `rate` and the gamma's `shape` and `scale`.
    """

    name = "tweedie"
    label = "Tweedie"
    response = "continuous"
    parts = ("mean", "dispersion", "power")
    pilot = "poisson"
    support = AMOUNTS
    given_as: ClassVar[dict[str, Parameter]] = {
        "phi": Parameter("dispersion", np.log),
        "power": Parameter("power", lambda power: special.logit(power - 1), 1.0, 2.0),
    }
    per_log_weight = -1.0
    mean_is_robust = True
    cost = 25.0

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        """The best of a few powers, each with the phi of its mean deviance."""
        logits, eta = special.logit(_FIRST_POWERS - 1), np.log(np.broadcast_to(mean, y.shape))[None]
        deviances = np.average(cls(family, [eta, 0 * logits, logits]).deviance(y[None]), axis=1, weights=weights)
        refuse_exact_fit(not deviances[-1] > 1e-13 * np.mean(y ** (2 - _FIRST_POWERS[-1])))
        # A zero says less about phi than a positive amount does.
        log_phi = np.log(deviances / np.average(y > 0, weights=weights) / (1 + np.average(y == 0, weights=weights)))
        some = np.argsort(y)[:: -1 - len(y) // _ROWS_FOR_A_START]
        fits = cls(family, [eta[:, some], log_phi[:, None], logits]).logpmf(y[None, some]) @ weights[some]
        best = np.argmax(np.nan_to_num(fits, nan=-np.inf))
        return [[float(log_phi[best]), float(logits[best, 0])]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {
            "mean": f"Log of the mean of {response}, zeros included: a positive coefficient raises it.",
            "dispersion": "Log of phi, where variance = phi × mean^power: higher is more spread, and more zeros.",
            "power": "Logit of the power less 1.",
        }

    @cached_property
    def _logit(self) -> tuple[Array, Array, Array]:
        """That of the power less 1, with its first and second derivatives in the last predictor."""
        plain = np.clip(self.eta[2], -_PLAIN_LOGIT, _PLAIN_LOGIT)
        beyond = np.tanh((self.eta[2] - plain) / _LEVELLING)
        slope = 1 - beyond * beyond
        return plain + _LEVELLING * beyond, slope, -2 * beyond * slope / _LEVELLING

    @cached_property
    def above_one(self) -> Array:
        return special.expit(self._logit[0])

    @cached_property
    def below_two(self) -> Array:
        return special.expit(-self._logit[0])

    @cached_property
    def _power_slope(self) -> Array:
        return self.above_one * self.below_two * self._logit[1]

    @cached_property
    def mean(self) -> Array:
        return np.exp(self.eta[0])

    @cached_property
    def rate(self) -> Array:
        return np.exp(self.below_two * self.eta[0] - self.eta[1]) / self.below_two

    @cached_property
    def shape(self) -> Array:
        return self.below_two / self.above_one

    @cached_property
    def scale(self) -> Array:
        return np.exp(self.above_one * self.eta[0] + self.eta[1]) * self.above_one

    @cached_property
    def zero_chance(self) -> Array:
        return np.exp(-self.rate)

    @property
    def variance_of_an_event(self) -> Array:
        return self.shape * (self.shape + 1) * self.scale**2

    def natural_parameters(self) -> dict[str, Array]:
        return {"phi": np.exp(self.eta[1]), "power": 1 + self.above_one}

    def log_constant(self, y: Array) -> Array:
        return -np.log(np.where(y > 0, y, 1.0))

    def logpmf(self, y: Array) -> Array:
        values, amounts = self.log_constant(y) - self.rate - y / self.scale, _Amounts(self, y)
        if amounts.count:
            values[amounts.where] += log_series(amounts.log_z, amounts.shape, amounts.peak)
        return values

    def first_derivatives(self, y: Array) -> Derivatives:
        x, up, down = y / self.scale, self.above_one, self.below_two
        return Derivatives(-self.rate - x, [x * up - self.rate * down], {(0, 0): self.rate * down**2 + x * up**2})

    @cached_property
    def _log_slopes(self) -> tuple[Array, Array]:
        """Those of the rate and of 1 / scale, in the power."""
        return 1 / self.below_two - self.eta[0], -1 / self.above_one - self.eta[0]

    def derivatives(self, y: Array) -> Derivatives:
        """The log-density is ``-rate - y / scale + log_series - log y``, and the mean is not in the series."""
        kernel, (by_mean,), curvature = self.first_derivatives(y)
        rate, x, (of_rate, of_x) = self.rate, y / self.scale, self._log_slopes
        by_phi, by_power = -kernel, -rate * of_rate - x * of_x
        phi_phi, phi_power = -kernel, by_power.copy()
        power_power = rate * (of_rate**2 + self.below_two**-2) + x * (of_x**2 + self.above_one**-2)
        amounts = _Amounts(self, y)
        if amounts.count:
            for total, of_series in zip((kernel, by_phi, by_power, phi_phi, phi_power, power_power), amounts.slopes()):
                total[amounts.where] += of_series
        # From the power to its predictor.
        slope, (_, levelling, bend) = self._power_slope, self._logit
        bend = self.above_one * self.below_two * ((self.below_two - self.above_one) * levelling**2 + bend)
        curvature |= {
            (0, 1): by_mean,
            (0, 2): by_mean * self.eta[0] * slope,
            (1, 1): phi_phi,
            (1, 2): phi_power * slope,
            (2, 2): power_power * slope**2 - by_power * bend,
        }
        return Derivatives(kernel, [by_mean, by_phi, by_power * slope], curvature)

    def curvature_slopes(self, derivatives: Derivatives) -> dict[int, Array]:
        curvature, of_none = derivatives.curvature[0, 0], self.rate * self.below_two
        of_amount = derivatives.scores[0] + of_none
        return {
            0: of_none * self.below_two**2 - of_amount * self.above_one**2,
            1: -curvature,
            2: (derivatives.scores[0] - self.eta[0] * curvature) * self._power_slope,
        }

    def information(self) -> RowMatrix:
        """A change of unit takes each row to a mean of 1, where only phi and the power are left to tabulate."""
        logit, levelling, _ = self._logit
        log_phi = self.eta[1] - self.below_two * self.eta[0]
        of_phi, slope, rest = _interpolated_information(*np.broadcast_arrays(log_phi, logit))
        slope = slope * levelling + self._power_slope * self.eta[0]
        return {
            (0, 0): self.rate * self.below_two,
            (1, 1): of_phi,
            (1, 2): of_phi * slope,
            (2, 2): of_phi * slope**2 + rest * levelling**2,
        }

    def interval(self, y: Array) -> Interval:
        x = y / self.scale
        upper, mass = y > self.mean + 0 * x, np.where(y == 0, -self.rate, -np.inf) + np.zeros(x.shape)
        tail = np.full(x.shape, -np.inf)
        for side in (True, False):
            amounts = _Amounts(self, np.where(upper == side, y, 0.0))
            if amounts.count:
                with np.errstate(divide="ignore", invalid="ignore"):
                    tail[amounts.where] = log_tail(
                        amounts.of(self.rate), amounts.shape, amounts.of(x), amounts.peak, side
                    )
        return from_outer_tail(tail, mass, upper)

    def central_moments(self, order: int) -> list[Any]:
        cumulants = [self.mean * self.scale * (self.shape + 1)]
        for k in range(2, order):
            cumulants.append(cumulants[-1] * self.scale * (self.shape + k))
        return moments_from_cumulants(cumulants)[: order + 1]

    def deviance(self, y: Array) -> Array:
        ratio = y / self.mean
        return np.maximum(2 * self.rate * (1 + (self.below_two * ratio - ratio**self.below_two) / self.above_one), 0)

    def saturated(self, y: Array) -> Array:
        return self.logpmf(y) + self.deviance(y) / 2

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.standard_gamma(rng.poisson(np.minimum(self.rate, 1e18), shape) * self.shape) * self.scale


class _Amounts:
    """The cells in which the response is above zero, as flat arrays."""

    def __init__(self, tweedie: Tweedie, y: Array) -> None:
        self.where = np.broadcast_to(y > 0, np.broadcast_shapes(y.shape, tweedie.rate.shape))
        log_y, log_phi = np.log(self.of(y)), self.of(tweedie.eta[1])
        self.count, self.up, self.down = len(log_y), self.of(tweedie.above_one), self.of(tweedie.below_two)
        self.shape, self.log_size = self.down / self.up, log_y - log_phi - np.log(self.up)
        self.log_z = self.shape * self.log_size - log_phi - np.log(self.down)
        self.peak = np.exp(self.down * log_y - log_phi) / self.down  # the likeliest number of amounts

    def of(self, values: Array) -> Array:
        return np.broadcast_to(values, self.where.shape)[self.where]

    def slopes(self) -> tuple[Array, ...]:
        """The log series, its slopes in log(phi) and the power, and minus its three second derivatives."""
        series, up, down = log_series_slopes(self.log_z, self.shape, self.peak), self.up, self.down
        shape_slope, shape_bend = -1 / up**2, 2 / up**3
        z_by_phi, z_by_power = -1 / up, shape_slope * self.log_size - self.shape / up + 1 / down
        z_bend = shape_bend * self.log_size + (2 + down) / up**3 + 1 / down**2
        z_and_power = series.z_z * z_by_power + series.z_shape * shape_slope
        shape_and_power = series.z_shape * z_by_power + series.shape_shape * shape_slope
        return (
            series.value,
            series.z * z_by_phi,
            series.z * z_by_power + series.shape * shape_slope,
            -series.z_z * z_by_phi**2,
            series.z * shape_slope - z_and_power * z_by_phi,
            -z_and_power * z_by_power - shape_and_power * shape_slope - series.z * z_bend - series.shape * shape_bend,
        )


def _interpolated_information(log_phi: Array, logit: Array) -> tuple[Array, Array, Array]:
    """At a mean of 1: the information about log(phi), the slope of the power's score on phi's, and what that leaves."""
    held, logit = np.clip(np.nan_to_num(log_phi), -_WIDEST_LOG_PHI, _WIDEST_LOG_PHI), np.nan_to_num(logit)
    ranges = (
        range(int(each.min() // _SPACING) - _MARGIN + 1, int(each.max() // _SPACING) + _MARGIN + 1)
        for each in (held, logit)
    )
    log_of_phi, slope, log_rest = (spline.ev(held, logit) for spline in _information_splines(*ranges))
    # Beyond the grid, amounts are so rare that the information is in proportion to their rate.
    rarer = np.minimum(held - log_phi, 0)
    return np.exp(log_of_phi + rarer), slope, np.exp(log_rest + rarer)


@lru_cache(32)
def _information_splines(log_phis: range, logits: range) -> list[Any]:
    from scipy.interpolate import RectBivariateSpline

    table = np.array([[_information_at(i * _SPACING, j * _SPACING) for j in logits] for i in log_phis])
    grids = [_SPACING * np.array(each) for each in (log_phis, logits)]
    return [RectBivariateSpline(*grids, table[..., k], kx=5, ky=5) for k in range(3)]


@cache
def _information_at(log_phi: float, logit: float) -> tuple[float, float, float]:
    """By summing over the number of amounts, and over quantiles of their total."""
    tweedie = Tweedie(Family(Tweedie, "log"), [np.zeros((1, 1)), np.full((1, 1), log_phi), np.zeros((1, 1))])
    tweedie._logit = np.full((1, 1), logit), np.ones((1, 1)), np.zeros((1, 1))
    rate, (nodes, weights) = tweedie.rate.item(), normal_rule(_QUANTILES)
    reach, stride = 7 * np.sqrt(rate) + 7, max(np.floor(np.sqrt(rate) / 1.2), 1) if rate > 40 else 1
    j = np.arange(max(np.floor(rate - reach), 1), rate + reach, stride)[:, None]
    chances = stride * np.exp(j * np.log(rate) - rate - special.gammaln(j + 1)) * weights
    shapes, lower = j * tweedie.shape, special.ndtr(nodes[: _QUANTILES // 2])
    totals = np.hstack([special.gammaincinv(shapes, lower), special.gammainccinv(shapes, lower[::-1])])
    y, chances = np.append(0, np.maximum(totals * tweedie.scale, 1e-300)), np.append(np.exp(-rate), chances)
    _, by_phi, by_power = (each[0] for each in tweedie.derivatives(y[None]).scores)
    of_phi = chances @ by_phi**2
    slope = chances @ (by_phi * by_power) / of_phi
    return np.log(of_phi), slope, np.log(max(chances @ (by_power - slope * by_phi) ** 2, 1e-300))
