"""Special functions that stay accurate where the textbook forms cancel."""

from collections.abc import Callable
from functools import cache
from math import comb
from typing import Any

import numpy as np
from scipy import special

from ..support.arrays import Array, chunks

_ASYMPTOTIC_FROM = 12
_LONGEST_SUM = 2_000


def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x <= 0."""
    x = np.minimum(x, 0.0)
    with np.errstate(divide="ignore"):
        return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_one_plus(x: Array) -> Array:
    """log1p of a finite x >= 0, in half of NumPy's time: the plain logarithm, corrected for the rounding of 1 + x."""
    total = 1 + x
    return np.log(total) + (x - (total - 1)) / total


def _stirling_remainders(x: Array) -> Array:
    """lgamma(x) less Stirling's formula, with its first and second derivatives."""
    x = np.asarray(x, dtype=float)
    r = 1 / np.maximum(x, _ASYMPTOTIC_FROM)
    s = r * r
    out = np.array(
        [
            r * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))),
            -s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132)))),
            s * r * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * 5 / 66)))),
        ]
    )
    small = x < _ASYMPTOTIC_FROM
    if small.any():
        v = x[small]
        log_v = np.log(v)
        out[0][small] = special.gammaln(v) - (v - 0.5) * log_v + v - 0.5 * np.log(2 * np.pi)
        out[1][small] = special.digamma(v) - log_v + 0.5 / v
        out[2][small] = _trigamma(v) - 1 / v - 0.5 / (v * v)
    return out


def _trigamma(x: Array) -> Array:
    # Several times faster than SciPy's, which goes through the zeta function.
    total = sum(1 / np.square(x + j) for j in range(_ASYMPTOTIC_FROM))
    r = 1 / (x + _ASYMPTOTIC_FROM)
    s = r * r
    return total + r + s / 2 + s * r * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * 5 / 66))))


def _rising(y: Array, k: Array) -> tuple[Array, Array, Array]:
    total = y + k
    upper, lower = _stirling_remainders(total), _stirling_remainders(k)
    log_ratio, gap = np.log1p(y / k), y / (k * total)
    return (
        (total - 0.5) * log_ratio - y + (upper[0] - lower[0]),
        log_ratio + 0.5 * gap + (upper[1] - lower[1]),
        (upper[2] - lower[2]) - 0.5 * gap * (1 / k + 1 / total),
    )


def rising_factorial(y: Array, k: Array) -> tuple[Array, Array, Array]:
    """Three differences of gamma functions, accurate for any size of k.

    They are ``lgamma(y+k) - lgamma(k) - y log k``, ``digamma(y+k) - digamma(k)`` and
    ``trigamma(y+k) - trigamma(k) + 1/k - 1/(y+k)``.
    """
    if np.ndim(y) == 2 and np.shape(k) in ((len(y), 1), (1, 1)) and y.size:
        width = int(y.max()) + 1
        codes = y.astype(np.intp)
        # With one k for all rows, compute each distinct count once.
        if 2 * width * len(k) < y.size and y.min() >= 0 and (codes == y).all():
            codes += width * np.arange(len(k))[:, None]
            first, second, third = _rising_table(width, k)
            return first.take(codes), second.take(codes), third.take(codes)
    return _rising(y, k)


def _rising_table(width: int, k: Array) -> Array:
    """`rising_factorial` of 0, 1, ... for a column of k, as running sums."""
    counts = np.arange(width, dtype=float)
    if width > _LONGEST_SUM:
        return np.array(_rising(counts[None, :], k))
    inverse = 1 / (k + counts)
    terms = np.log1p(counts[:-1] / k), inverse[:, :-1], -np.square(inverse[:, :-1]) * inverse[:, 1:]
    table = np.zeros((3, len(k), width))
    np.cumsum(terms, axis=2, out=table[..., 1:])
    return table


def pearson_moments(order: int, c0: Any, c1: Any, c2: Any = None) -> list[Any]:
    """Central moments of a distribution with E[x g(Y)] = E[(c0 + c1 x + c2 x**2)(g(Y+1) - g(Y))].

    Here x = Y - mean. The Poisson, negative binomial, binomial and beta-binomial all qualify.
    """
    moments: list[Any] = [1.0, 0.0]
    settled: list[Any] = []
    for k in range(1, order):
        newest = c0 * moments[k - 1] + c1 * moments[k]
        total = sum(comb(k, j) * term for j, term in enumerate(settled)) + k * newest
        moments.append(total if c2 is None else total / (1 - k * c2))
        settled.append(newest if c2 is None else newest + c2 * moments[-1])
    return moments[: order + 1]


def shifted_moments(moments: list[Any], shift: Any) -> list[Any]:
    """E (X + shift)**k from E X**k."""
    out = list(moments)
    for start in range(len(out) - 1):
        for k in range(len(out) - 1, start, -1):
            out[k] = out[k] + shift * out[k - 1]
    return out


def interpolated(function: Callable[[Array], Array], eta: Array, tolerance: float = 1e-11) -> Array:
    """`function(eta)`, through `chebyshev_values` where that is accurate, and otherwise directly."""
    values = chebyshev_values(function, eta, tolerance)
    return function(eta) if values is None else values


def chebyshev_values(function: Callable[[Array], Array], eta: Array, tolerance: float) -> Array | None:
    """Interpolate a costly function that is smooth along the rows; None if its series does not converge.

    `function` maps (replicates, m) to (quantities, replicates, m).
    """
    low, high = eta.min(axis=-1, keepdims=True), eta.max(axis=-1, keepdims=True)
    centre, radius = (high + low) / 2, np.maximum((high - low) / 2, 1e-6)
    for size in (20, 40, 80):
        if eta.ndim != 2 or eta.shape[1] < 2 * size:
            break
        angles = np.pi * (np.arange(size) + 0.5) / size
        series = function(centre + radius * np.cos(angles)) @ np.cos(np.outer(angles, np.arange(size)))
        series *= 2 / size
        series[..., 0] /= 2
        magnitude = np.abs(series)
        negligible = magnitude <= tolerance * (1 + magnitude.max(axis=-1, keepdims=True))
        if (negligible | np.isnan(series))[..., -3:].all():
            used = int(np.flatnonzero(~negligible.all(axis=(0, 1))).max(initial=0)) + 1
            return _chebyshev_sum(series[..., :used], (eta - centre) / radius)
    return None


def _chebyshev_sum(series: Array, x: Array) -> Array:
    out = np.empty((len(series), *x.shape))
    # A few replicates at a time keep the basis in the cache.
    for some in chunks(len(x), 50_000 // x.shape[1]):
        basis, twice = np.empty((series.shape[-1], *x[some].shape)), 2 * x[some]
        basis[0], basis[1:2] = 1.0, x[some]
        for j in range(2, len(basis)):
            np.multiply(twice, basis[j - 1], out=basis[j])
            basis[j] -= basis[j - 2]
        np.matmul(series[:, some].swapaxes(0, 1), basis.swapaxes(0, 1), out=out[:, some].swapaxes(0, 1))
    return out


@cache
def normal_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite nodes and weights for a mean over the standard normal distribution."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()
