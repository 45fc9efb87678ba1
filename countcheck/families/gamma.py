"""The gamma distribution."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Distribution, Family, Interval, Parameter, Polynomials, RowMatrix, refuse_exact_fit
from .incomplete import log_gamma_tail
from .special import moments_from_cumulants, stirling_remainders
from .summation import from_outer_tail
from .support import POSITIVE

_TINY = 1e-300
_LARGEST_MEAN = 1e100  # stands in where the inverse link gives none


class Gamma(Distribution):
    """Variance = mean**2 / shape. As in glmmTMB, the second predictor is log(shape)."""

    name = label = "gamma"
    response = "continuous"
    links = ("log", "inverse")
    parts = ("mean", "dispersion")
    support = POSITIVE
    given_as: ClassVar[dict[str, Parameter]] = {
        "shape": Parameter("dispersion", np.log),
        "phi": Parameter("dispersion", lambda phi: -np.log(phi)),
    }
    per_log_weight = 1.0
    mean_is_robust = True
    cost = 3.0

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        # A constant is the only start at which the inverse link is sure to give every row a mean.
        return np.log((y + y.mean()) / 2) if family.link == "log" else np.full(y.shape, 1 / y.mean())

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        ratios = y / (mean if family.link == "log" else y.mean())
        half_deviance = np.average(ratios - 1 - np.log(ratios), weights=weights)
        refuse_exact_fit(half_deviance < 1e-15)
        return [[float(-np.log(2 * half_deviance))]]

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        mean = {
            "log": f"Log of the mean of {response}: a positive coefficient raises it.",
            "inverse": f"One over the mean of {response}: a positive coefficient lowers the mean.",
        }
        spread = "Log of the shape, where variance = mean² / shape: higher is less spread."
        return {"mean": mean[family.link], "dispersion": spread}

    @cached_property
    def mean(self) -> Array:
        return np.exp(self.eta[0]) if self.family.link == "log" else 1 / np.maximum(self.eta[0], 1 / _LARGEST_MEAN)

    @cached_property
    def shape(self) -> Array:
        return np.exp(np.clip(self.eta[1], -60, 60))

    @property
    def _log_mean_slope(self) -> Any:
        return 1.0 if self.family.link == "log" else -self.mean

    @property
    def improper_rows(self) -> Array:
        return (self.eta[0] <= 0) & (self.family.link == "inverse")

    def natural_parameters(self) -> dict[str, Array]:
        return {"shape": self.shape}

    def log_constant(self, y: Array) -> Array:
        return -np.log(y) - 0.5 * np.log(2 * np.pi)

    def first_derivatives(self, y: Array) -> Derivatives:
        ratio, slope = y / self.mean, self._log_mean_slope
        curvature = self.shape * (ratio if self.family.link == "log" else slope * slope)
        kernel = self.shape * (np.log(ratio) - (ratio - 1))
        return Derivatives(kernel, [self.shape * slope * (ratio - 1)], {(0, 0): curvature})

    def derivatives(self, y: Array) -> Derivatives:
        kernel, (by_mean,), curvature = self.first_derivatives(y)
        shape, (remainder, slope, bend) = self.shape, stirling_remainders(self.shape)
        by_shape = kernel + (0.5 - shape * slope)
        curvature |= {(0, 1): -by_mean, (1, 1): 0.5 + shape * shape * bend - by_shape}
        return Derivatives(kernel + (0.5 * np.log(shape) - remainder), [by_mean, by_shape], curvature)

    def curvature_slopes(self, derivatives: Derivatives) -> dict[int, Array] | None:
        curvature = derivatives.curvature[0, 0]
        return {0: -curvature, 1: curvature} if self.family.link == "log" else None

    def information(self) -> RowMatrix:
        by_mean = self.shape * self._log_mean_slope**2 * np.ones_like(self.mean)
        return {(0, 0): by_mean, (1, 1): 0.5 + self.shape**2 * stirling_remainders(self.shape)[2]}

    def interval(self, y: Array) -> Interval:
        shape, x = np.broadcast_arrays(self.shape, np.maximum(y, 0) * self.shape / self.mean)
        upper, tail = x > shape, np.empty(x.shape)
        tail[upper] = log_gamma_tail(shape[upper], x[upper], True)
        tail[~upper] = log_gamma_tail(shape[~upper], x[~upper], False)
        return from_outer_tail(tail, np.full(x.shape, -np.inf), upper)

    def central_moments(self, order: int) -> list[Any]:
        scale = self.mean / self.shape
        cumulants = [self.mean * scale]
        for k in range(2, order):
            cumulants.append(cumulants[-1] * k * scale)
        return moments_from_cumulants(cumulants)[: order + 1]

    def polynomials(self, order: int) -> Polynomials:
        """Laguerre's polynomials."""
        shape, scale = self.shape, self.mean / self.shape
        loadings, by_shape = {(0, 0): np.sqrt(shape) * self._log_mean_slope}, np.sqrt(shape)
        for j in range(1, order):
            by_shape = by_shape * (-j / np.sqrt((j + 1) * (shape + j)))
            loadings[j, 1] = by_shape
        centres = [scale * (shape + 2 * j) for j in range(order)]
        return Polynomials(centres, [scale * np.sqrt((j + 1) * (shape + j)) for j in range(order)], loadings)

    def saturated(self, y: Array) -> Array:
        return self.logpmf(y) - self.first_derivatives(y).kernel

    @cached_property
    def zero_chance(self) -> Array:
        return np.zeros_like(self.mean)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return np.maximum(rng.standard_gamma(self.shape, shape) * (self.mean / self.shape), _TINY)
