"""The Conway-Maxwell-Poisson distribution, parameterised by its mean."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from ..support.arrays import Array, chunks
from ..support.caching import cached_property
from .base import Derivatives, Family, Parameter, RowMatrix
from .counts import CountDistribution
from .special import interpolated, rising_factorial
from .summation import ROWS_AT_ONCE, outward_rule


class ComPoisson(CountDistribution):
    """P(y) is proportional to rate**y / y!**nu. The second predictor is -log(nu).

    To keep digits at large counts, log y! is measured from its tangent at the mean (`_bend`), and
    log P(y) = slope * (y - mean) - nu * bend(y) - log_norm.
    """

    name = "compoisson"
    label = "COM-Poisson"
    parts = ("mean", "dispersion")
    reduces_to: ClassVar[dict[str, str]] = {"dispersion": "poisson"}
    cost = 30.0
    given_as: ClassVar[dict[str, Parameter]] = {"nu": Parameter("dispersion", lambda nu: -np.log(nu))}
    alternative_to = ("poisson", "negbin", "negbin1")
    for_less_spread = True
    mean_is_robust = True

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        pearson = np.average((y - mean) ** 2 / mean, weights=weights)
        return [[float(np.log(np.clip(pearson, 0.1, 2 + np.average(mean, weights=weights))))]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        spread = "Minus log of nu, where variance is about mean / nu: below 0 is less spread than Poisson."
        return {**super().meaning(family, response, levels), "dispersion": spread}

    @cached_property
    def nu(self) -> Array:
        return np.exp(np.clip(-self.eta[1], -60, 8))

    def natural_parameters(self) -> dict[str, Array]:
        return {"nu": self.nu}

    def _by_mean(self, order: int) -> Array:
        def summaries(log_mean: Array) -> Array:
            return _summaries(np.exp(log_mean), self.nu, order)

        constant = self.nu.shape == (len(self.eta[0]), 1)
        return interpolated(summaries, self.eta[0], 2e-9) if constant else summaries(self.eta[0])

    @cached_property
    def _summary(self) -> Array:
        return self._by_mean(0)

    def rearranged(self, pick: Callable[[Array], Array]) -> Self:
        copy = super().rearranged(pick)
        copy._summary = np.array([pick(values) for values in self._summary])
        return copy

    @cached_property
    def variance(self) -> Array:
        return np.exp(self._summary[2])

    def log_constant(self, y: Array) -> Any:
        return 0.0

    def logpmf(self, y: Array) -> Array:
        pull, log_norm = self._summary[:2]
        return pull * (y - self.mean) / (self.variance + 1) - self.nu * _bend(y, self.mean) - log_norm

    def derivatives(self, y: Array) -> Derivatives:
        _, _, _, bend_mean, bend_slope, bend_variance, skew, mixed, mixed_twice = self._summary
        mean, variance = self.mean, self.variance
        gap = (y - mean) / variance
        by_spread = self.nu * _bend(y, mean) - bend_mean - bend_slope * gap
        curvature = {
            (0, 0): mean * (mean / variance * (1 + gap * skew) - gap),
            (0, 1): mean * gap * mixed,
            (1, 1): by_spread + bend_variance + gap * mixed_twice,
        }
        return Derivatives(self.logpmf(y), [mean * gap, by_spread], curvature)

    def information(self) -> RowMatrix:
        return {(0, 0): self.mean**2 / self.variance, (1, 1): self._summary[5]}

    def tail_length(self) -> Array:
        return _reach(self.mean, self.nu)

    def central_moments(self, order: int) -> list[Any]:
        higher: Any = self._by_mean(order) if order > 2 else []
        spread = self.variance / self.mean + np.sqrt(self.variance)
        scaled = [self.variance * spread ** (k + 1) * value for k, value in enumerate(higher)]
        return [1.0, 0.0, self.variance, *scaled][: order + 1]

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        # The distribution is log-concave, so a flat top with geometric sides bounds it from above.
        rate = self._summary[0] / (self.variance + 1) / self.nu + np.log(self.mean + 1)
        mode = np.floor(np.exp(np.minimum(rate, 700)))
        width = np.ceil(np.sqrt(self.variance)) + 1
        left, right = np.maximum(mode - width, 0), mode + width
        top, at_left, at_right = self.logpmf(mode), self.logpmf(left), self.logpmf(right)
        fall_left = np.where(left > 0, at_left - self.logpmf(np.maximum(left - 1, 0)), np.inf)
        fall_right = at_right - self.logpmf(right + 1)
        with np.errstate(over="ignore"):
            tails = np.exp(at_left - top) / np.expm1(fall_left), np.exp(at_right - top) / np.expm1(fall_right)
        envelope = (left, right, top, at_left, at_right, fall_left, fall_right, *tails)
        out, pending = np.zeros(shape), np.ones(shape, dtype=bool)
        while pending.any():
            lo, hi, flat, lo_log, hi_log, lo_fall, hi_fall, lo_mass, hi_mass = (
                np.broadcast_to(each, shape)[pending] for each in envelope
            )
            place = rng.random(len(lo)) * (lo_mass + hi - lo + 1 + hi_mass) - lo_mass
            below, beyond = place < 0, place >= hi - lo + 1
            fall = np.where(below, lo_fall, hi_fall)
            steps = 1 + np.floor(rng.standard_exponential(len(lo)) / fall)
            y = np.where(below, lo - steps, np.where(beyond, hi + steps, lo + np.floor(place)))
            bound = np.where(below | beyond, np.where(below, lo_log, hi_log) - steps * fall, flat)
            target = self.select(pending).logpmf(np.maximum(y, 0)[:, None])[:, 0]
            out[pending] = y
            pending[pending] = (y < 0) | (bound - rng.standard_exponential(len(lo)) > target)
        return out


def _bend(y: Array, mean: Array) -> Array:
    """log y! - log mean! - (y - mean) log(mean + 1)."""
    if np.max(mean, initial=0, where=np.isfinite(mean)) > 1e4:
        return rising_factorial(*np.broadcast_arrays(y - mean, mean + 1))[0]
    return special.gammaln(y + 1) - special.gammaln(mean + 1) - (y - mean) * np.log1p(mean)


def _reach(mean: Array, nu: Array) -> Array:
    """How far above the mean the probabilities matter; never further than for a geometric."""
    return np.ceil(np.minimum(11 * np.sqrt((mean + 1) / nu) + 22 / nu + 4, 65 * (mean + 1)))


def _summaries(mean: Array, nu: Array, order: int) -> Array:
    """Sums over the support: those behind `_summary` if `order` is 0, else scaled central moments."""
    mean, nu = np.broadcast_arrays(mean, nu)
    means, nus = np.clip(mean, 1e-100, 1e14).reshape(-1, 1), nu.reshape(-1, 1)
    with np.errstate(all="ignore"):
        pieces = [_summarise(means[rows], nus[rows], order) for rows in chunks(len(means), ROWS_AT_ONCE)]
    return np.concatenate(pieces, axis=1).reshape(-1, *mean.shape)


def _summarise(mean: Array, nu: Array, order: int) -> Array:
    middle, reach = np.floor(mean), _reach(mean, nu) * (1 + order / 16)
    down, up = outward_rule(middle, np.minimum(middle + 1, reach), -1), outward_rule(middle + 1, np.ceil(reach), 1)
    nodes, weights = np.hstack([down[0], up[0]]), np.hstack([down[1], up[1]])
    gap, bend = nodes - mean, nu * _bend(nodes, mean)
    base = np.log(weights) - bend

    def total(values: Array) -> Array:
        return np.einsum("ij,ij->i", mass, values)[:, None]

    # Newton's method for the slope that gives this mean. It balances the logs of the pulls from above
    # and below, which are nearly linear in the slope even when the distribution is very narrow.
    slope = -np.log1p(1 / mean) * np.where(mean < 1, 1, (1 + np.minimum(nu, 1e3)) / 2)
    above, beneath = np.maximum(gap, 0), np.maximum(-gap, 0)
    above_twice, beneath_twice = above * above, beneath * beneath
    for _ in range(60):
        logs = base + slope * gap
        top = logs.max(axis=1, keepdims=True)
        mass = np.exp(logs - top)
        pull_up, pull_down = total(above), total(beneath)
        imbalance = np.log(pull_up / pull_down)
        if not (np.abs(imbalance) > 1e-11).any():
            break
        slope = slope - imbalance / (total(above_twice) / pull_up + total(beneath_twice) / pull_down)
    norm = mass.sum(axis=1, keepdims=True)
    mass /= norm
    square = gap * gap
    variance = total(square)
    if order:
        unit = gap / (variance / mean + np.sqrt(variance))
        return np.array([total(square * unit ** (k - 2)) / variance for k in range(3, order + 1)])[..., 0]
    bend_mean, bend_slope = total(bend), total(bend * gap)
    rest = bend - bend_mean - bend_slope / variance * gap
    return np.array(
        [
            slope * (variance + 1),
            top + np.log(norm),
            np.log(variance),
            bend_mean,
            bend_slope,
            total(rest * rest),
            total(square * gap) / variance,
            total(square * rest) / variance,
            total(gap * rest * rest),
        ]
    )[..., 0]
