"""Logarithms of the incomplete gamma and beta functions, also where SciPy's values underflow."""

import numpy as np
from scipy import special

from ..support.arrays import Array

_SMALLEST = 1e-280
_LEVELS = 40  # of a continued fraction; from four standard deviations out it gives twelve digits
# For so large a shape, SciPy's series stops too early in the lower tail.
_LARGE_SHAPE, _WELL_OUT = 1e5, 1e-5


def log_gamma_tail(shape: Array, x: Array, upper: bool) -> Array:
    """The log of P(X > x) if `upper`, and else of P(X < x), for a gamma variable of scale 1."""
    shape, x = np.broadcast_arrays(shape, x)
    tail = (special.gammaincc if upper else special.gammainc)(shape, x)
    lost = (tail < _SMALLEST) | ((shape > _LARGE_SHAPE) & (tail < _WELL_OUT))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(tail)
        if lost.any():
            a, z = shape[lost], x[lost]
            fraction = _upper_fraction(a, z) if upper else _lower_fraction(a, z)
            logs[lost] = np.where(np.isinf(z), -np.inf, a * np.log(z) - z - special.gammaln(a) - np.log(fraction))
    return logs


def _upper_fraction(a: Array, x: Array) -> Array:
    """DLMF 8.9.2, in its even form."""
    value = x + 2 * _LEVELS + 1 - a
    for k in range(_LEVELS, 0, -1):
        value = x + 2 * k - 1 - a - k * (k - a) / value
    return value


def _lower_fraction(a: Array, x: Array) -> Array:
    """DLMF 8.9.1."""
    value = a + 2 * _LEVELS
    for k in range(_LEVELS, 0, -1):
        value = a + 2 * k - 2 - (a + k - 1) * x / (a + 2 * k - 1 + k * x / value)
    return value


def log_beta_tail(a: Array, b: Array, x: Array) -> Array:
    """The log of P(X < x) for a beta variable. The arrays have one shape."""
    tail = special.betainc(a, b, x)
    lost = (tail < _SMALLEST) & (x > 0)
    with np.errstate(divide="ignore"):
        logs = np.log(tail)
    if lost.any():
        a, b, x = a[lost], b[lost], x[lost]
        value = np.ones_like(x)
        for k in range(_LEVELS, 0, -1):  # DLMF 8.17.22
            even = k * (b - k) * x / ((a + 2 * k - 1) * (a + 2 * k))
            odd = -(a + k - 1) * (a + b + k - 1) * x / ((a + 2 * k - 2) * (a + 2 * k - 1))
            value = 1 + odd / (1 + even / value)
        logs[lost] = a * np.log(x) + b * np.log1p(-x) - special.betaln(a, b) - np.log(a * value)
    return logs
