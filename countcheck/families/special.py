"""Special functions that stay accurate where the textbook forms cancel."""

from collections.abc import Callable
from functools import cache
from math import comb
from typing import Any

import numpy as np

from ..support.arrays import Array, chunks

_ASYMPTOTIC_FROM = 12
_LONGEST_SUM = 2_000
_CELLS_AT_ONCE = 20_000
_FEWEST_FOR_STEPS, _MOST_STEPS = 1_500, 24


def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x <= 0."""
    x = np.minimum(x, 0.0)
    with np.errstate(divide="ignore"):
        out = np.log1p(-np.exp(x))
        if np.ndim(out) and len(cells := np.flatnonzero(x > -0.693)):
            out.put(cells, np.log(-np.expm1(x.take(cells))))
        return out if np.ndim(out) or x <= -0.693 else np.log(-np.expm1(x))


def log_one_plus(x: Array) -> Array:
    """log1p of a finite x >= 0, in half of NumPy's time: the plain logarithm, corrected for the rounding of 1 + x."""
    total = 1 + x
    return np.log(total) + (x - (total - 1)) / total


def _series(s: Array, *coefficients: float) -> Array:
    """A polynomial in `s`, from the constant up."""
    total = s * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= s
    return total + coefficients[0]


def stirling_remainders(x: Array) -> list[Array]:
    """lgamma(x) less Stirling's formula, with its first and second derivatives."""
    small = x < _ASYMPTOTIC_FROM
    r = 1 / (x + _ASYMPTOTIC_FROM * small)
    s = r * r
    out = [
        r * _series(s, 1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188),
        s * _series(s, -1 / 12, 1 / 120, -1 / 252, 1 / 240, -1 / 132),
        s * r * _series(s, 1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66),
    ]
    if small.all():
        return [values + step for values, step in zip(out, _steps_down(x))]
    if len(cells := np.flatnonzero(small)):
        for values, step in zip(out, _steps_down(x.take(cells))):
            values.put(cells, values.take(cells) + step)
    return out


def _steps_down(x: Array) -> tuple[Array, Array, Array]:
    """The remainders at x, less those at x + 12. The twelve factors between them are taken in pairs."""
    last = _ASYMPTOTIC_FROM - 1
    outer, width, z = x * (x + last), 2 * x + last, x + _ASYMPTOTIC_FROM
    product, inverses = outer.copy(), 1 / outer
    squares = inverses * inverses
    for j in range(1, _ASYMPTOTIC_FROM // 2):
        pair = outer + j * (last - j)
        product *= pair
        inverses += np.reciprocal(pair, out=pair)
        squares += np.square(pair, out=pair)
    log_x, log_z, near, far = np.log(x), np.log(z), 1 / x, 1 / z
    return (
        (z - 0.5) * log_z - (x - 0.5) * log_x - _ASYMPTOTIC_FROM - np.log(product),
        log_z - log_x + 0.5 * (near - far) - width * inverses,
        width * width * squares - 2 * inverses + far * (1 + 0.5 * far) - near * (1 + 0.5 * near),
    )


def _rising(y: Array, k: Array) -> tuple[Array, Array, Array]:
    total = y + k
    upper, lower = stirling_remainders(total), stirling_remainders(k)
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
    if not y.any():
        zeros = np.zeros(np.broadcast_shapes(y.shape, k.shape))
        return zeros, zeros, zeros
    if np.ndim(y) == 2 and np.shape(k) in ((len(y), 1), (1, 1)) and y.size:
        width = int(y.max()) + 1
        codes = y.astype(np.intp)
        # With one k for all rows, compute each distinct count once.
        if 2 * width * len(k) < y.size and y.min() >= 0 and (codes == y).all():
            codes += width * np.arange(len(k))[:, None]
            first, second, third = _rising_table(width, k)
            return first.take(codes), second.take(codes), third.take(codes)
    if (
        y.shape == k.shape
        and y.size >= _FEWEST_FOR_STEPS
        and (stepped := _rising_by_steps(y.ravel(), k.ravel())) is not None
    ):
        return stepped[0].reshape(y.shape), stepped[1].reshape(y.shape), stepped[2].reshape(y.shape)
    if y.ndim == 2 and y.shape == k.shape and y.size > 2 * _CELLS_AT_ONCE:
        # Its many passes are quicker over pieces that stay in the cache.
        out = np.empty((3, *y.shape))
        for some in chunks(len(y), _CELLS_AT_ONCE // y.shape[1]):
            out[0, some], out[1, some], out[2, some] = _rising(y[some], k[some])
        return out[0], out[1], out[2]
    return _rising(y, k)


def _rising_by_steps(y: Array, k: Array) -> Array | None:
    """`rising_factorial` of flat arrays whose counts are mostly small, as the sums of y terms that it is.

    With the cells in falling order of their counts, those that have a j-th term come first.
    """
    steps = np.minimum(y, _MOST_STEPS + 1).astype(np.uint8)
    reaching = np.cumsum(np.bincount(steps, minlength=_MOST_STEPS + 2)[::-1])[::-1]
    if 2 * reaching[-1] > reaching[1] or not k.min() > 1e-10:
        return None
    order = np.argsort(steps, kind="stable")[::-1][: reaching[1]]
    large, small = order[: reaching[-1]], order[reaching[-1] :]
    if np.count_nonzero(y) != len(order) or (y.take(small) != steps.take(small)).any():
        return None
    size = k.take(small)
    inverse, following = 1 / size, 1 / (size + 1)
    excess, first, second = np.zeros(len(size)), inverse.copy(), inverse * inverse * following
    for j, count in enumerate(reaching[2:-1] - reaching[-1], 1):
        if not count:
            break
        own, following = following[:count], 1 / (size[:count] + (j + 1))
        # The product of the factors 1 + j / k, less 1.
        excess[:count] += (excess[:count] + 1) * inverse[:count] * j
        first[:count] += own
        second[:count] += own * own * following
    out = np.zeros((3, len(y)))
    out[0, small], out[1, small], out[2, small] = np.log1p(excess), first, -second
    if len(large):
        out[:, large] = _rising(y.take(large), k.take(large))
    return out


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


def moments_from_cumulants(cumulants: list[Any]) -> list[Any]:
    """Central moments 0, 1, 2, ..., from the cumulants 2, 3, ..."""
    moments: list[Any] = [1.0, 0.0]
    for k in range(2, len(cumulants) + 2):
        moments.append(
            cumulants[k - 2] + sum(comb(k - 1, j - 1) * cumulants[j - 2] * moments[k - j] for j in range(2, k - 1))
        )
    return moments
