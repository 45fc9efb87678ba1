"""Any family, mixed over a normal distribution of its first predictor."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Array, chunks
from ..support.caching import cached_property
from .base import Distribution, Family, Interval
from .special import normal_rule, shifted_moments
from .summation import from_outer_tail

_MOMENT_NODES = 20
_WIDE = 4.0  # from this variance on, a probability turns from 0 to 1 between two of so few nodes
_GENTLE_NODES = 9
_STRETCHED = np.linspace(-1, 1, 45)
_CELLS_AT_ONCE = 400_000


class Mixture(Distribution):
    """The first predictor is normal, with mean ``eta[0]`` and variance `eta_variance`."""

    def __init__(self, family: Family, eta: Sequence[Array], trials: Array | None, eta_variance: Array) -> None:
        super().__init__(family, eta, trials)
        self.eta_variance, self.support = eta_variance, family.kind.support

    @property
    def support_size(self) -> Any:
        return self._given(self.eta[0]).support_size

    def natural_parameters(self) -> dict[str, Array]:
        return self._given(self.eta[0]).natural_parameters()

    def _given(self, first: Array) -> Distribution:
        return self.family.at([first, *self.eta[1:]], self.trials)

    def rearranged(self, pick: Callable[[Array], Array]) -> Any:
        trials = None if self.trials is None else pick(self.trials)
        return Mixture(self.family, [pick(each) for each in self.eta], trials, pick(self.eta_variance))

    def average(self, measure: Callable[[Distribution], Any]) -> Any:
        """The mean over the normal distribution of something that changes slowly with the predictor."""
        nodes, weights = normal_rule(_MOMENT_NODES * (1 if np.max(self.eta_variance) < _WIDE else 5))
        deviation = np.sqrt(self.eta_variance)
        return sum(
            weight * measure(self._given(self.eta[0] + node * deviation)) for node, weight in zip(nodes, weights)
        )

    @cached_property
    def mean(self) -> Array:
        return self.average(lambda given: given.mean)

    def central_moments(self, order: int) -> list[Any]:
        def about_the_mean(given: Distribution) -> Array:
            return np.array(np.broadcast_arrays(*shifted_moments(given.central_moments(order), given.mean - self.mean)))

        return [1.0, 0.0, *self.average(about_the_mean)[2:]][: order + 1]

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return self._given(self.eta[0] + np.sqrt(self.eta_variance) * rng.standard_normal(shape)).sample(rng, shape)

    def _peak(self, y: Array) -> tuple[Array, Array]:
        """The likeliest predictor given `y`, and the family's curvature there, by Newton's method in a bracket."""
        centre, eta_variance = self.eta[0], np.maximum(self.eta_variance, 1e-100)
        peak, low, high = centre, np.full(y.shape, -np.inf), np.full(y.shape, np.inf)
        for _ in range(60):
            _, scores, pairs = self._given(peak).first_derivatives(y)
            slope, curvature = scores[0] - (peak - centre) / eta_variance, np.maximum(pairs[0, 0], 0)
            step = slope / (curvature + 1 / eta_variance)
            if not (step * slope > 1e-8).any():
                break
            low, high = np.where(slope > 0, peak, low), np.where(slope < 0, peak, high)
            peak = peak + (np.clip(step, -2, 2) if self.family.is_unitless else step)
            peak = np.where(((peak < low) | (peak > high)) & np.isfinite(high - low), (low + high) / 2, peak)
        return np.broadcast_to(peak, y.shape), np.broadcast_to(curvature, y.shape)

    def _integrated(self, y: Array, measure: Callable[[Distribution, Array, Array], Array]) -> Array:
        """`measure(given, y, log_weights)` on nodes that suit each row's `y`.

        Its arrays are (replicates, rows * nodes), apart from the weights, and it returns (numbers, replicates, rows).
        Gauss-Hermite nodes serve where the family is wide beside the normal. Elsewhere the nodes are dense at the peak
        and spread out like a hyperbolic sine, which resolves both the family's scale and the normal's.
        """
        y = np.broadcast_to(y, np.broadcast_shapes(y.shape, self.eta[0].shape))
        centre, deviation = (
            np.broadcast_to(each, y.shape) for each in (self.eta[0], np.sqrt(self.eta_variance) + 1e-50)
        )
        peak, curvature = self._peak(y)
        offset = (peak - centre) / deviation
        width = 1 / np.sqrt(1 + deviation**2 * (curvature + self.family.is_unitless))
        gentle = ((width > 0.8) & (np.abs(offset) < 2)).all(axis=0)
        pieces, order = [], []
        for chosen, rule in ((np.flatnonzero(gentle), _gentle_rule), (np.flatnonzero(~gentle), _stretched_rule)):
            for some in chunks(len(chosen), _CELLS_AT_ONCE // (len(y) * len(_STRETCHED))):
                rows = chosen[some]
                z, log_weights = rule(offset[:, rows, None], width[:, rows, None])
                first = (centre[:, rows, None] + deviation[:, rows, None] * z).reshape(len(y), -1)
                repeated = np.repeat(rows, z.shape[-1])
                others = [each if each.shape[-1] == 1 else each[:, repeated] for each in self.eta[1:]]
                trials = (
                    self.trials if self.trials is None or self.trials.shape[-1] == 1 else self.trials[..., repeated]
                )
                pieces.append(measure(self.family.at([first, *others], trials), y[:, repeated], log_weights))
                order.append(rows)
        return np.concatenate(pieces, axis=-1)[..., np.argsort(np.concatenate(order))]

    def logpmf(self, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._integrated(y, lambda given, at, logs: _log_total(given.logpmf(at), logs)[None])[0]

    def interval(self, y: Array) -> Interval:
        def measure(given: Distribution, at: Array, log_weights: Array) -> Array:
            return np.array([_log_total(each, log_weights) for each in given.interval(at)])

        with np.errstate(all="ignore"):
            below, mass, above = self._integrated(y, measure)
            total = np.logaddexp(np.logaddexp(below, above), mass)
            # Far out, the nodes miss the bulk of the normal, which belongs to the near side.
            upper = y > self._given(self.eta[0]).mean
            completed = from_outer_tail(np.where(upper, above, below), mass, upper)
            whole = np.abs(total) < 1e-3
            return Interval(*(np.where(whole, a - total, b) for a, b in zip((below, mass, above), completed)))

    def estimating_functions(self, y: Array) -> list[Array]:
        """The family's scores, averaged over the predictor given `y`."""

        def measure(given: Distribution, at: Array, log_weights: Array) -> Array:
            kernel, scores, _ = given.derivatives(at)
            shares = np.exp(
                kernel.reshape(log_weights.shape) + log_weights - _log_total(kernel, log_weights)[..., None]
            )
            return np.array([np.nansum(shares * each.reshape(shares.shape), axis=-1) for each in scores])

        with np.errstate(all="ignore"):
            return list(self._integrated(y, measure))

    def deviance_residual(self, y: Array) -> Array:
        """From the family's deviance plus the normal's, at the predictor that makes their sum smallest."""
        with np.errstate(all="ignore"):
            peak, _ = self._peak(np.broadcast_to(y, self.eta[0].shape))
        deviance = self._given(peak).deviance(y) + np.square(peak - self.eta[0]) / np.maximum(self.eta_variance, 1e-100)
        return np.sign(y - self._given(self.eta[0]).mean) * np.sqrt(deviance)


def _gentle_rule(offset: Array, width: Array) -> tuple[Array, Array]:
    """Standard normal values about `offset`, and their log weights."""
    nodes, weights = normal_rule(_GENTLE_NODES)
    z = offset + nodes
    return z, np.log(weights) + (nodes**2 - z**2) / 2


def _stretched_rule(offset: Array, width: Array) -> tuple[Array, Array]:
    reach = np.arcsinh((7 + np.minimum(np.abs(offset), 5)) / (2 * width))
    z = offset + 2 * width * np.sinh(reach * _STRETCHED)
    spacing = 2 * width * np.cosh(reach * _STRETCHED) * reach * (_STRETCHED[1] - _STRETCHED[0])
    return z, np.log(spacing / np.sqrt(2 * np.pi)) - z**2 / 2


def _log_total(logs: Array, log_weights: Array) -> Array:
    logs = np.nan_to_num(logs.reshape(log_weights.shape), nan=-np.inf, neginf=-np.inf) + log_weights
    top = np.maximum(logs.max(axis=-1), -1e300)
    return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1))
