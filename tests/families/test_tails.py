"""Densities and tails of the families, against arithmetic with many digits."""

import mpmath
import numpy as np
import pytest
from scipy import special

from countcheck.families import get_family


def at(name, *eta):
    return get_family(name).at([np.array([[float(each)]]) for each in eta])


def by_series(y, mean, phi, power):
    """The log density and both log tails, summed term by term."""
    with mpmath.workdps(30):
        y, mean, phi, power = map(mpmath.mpf, (y, mean, phi, power))
        rate, shape = mean ** (2 - power) / phi / (2 - power), (2 - power) / (power - 1)
        x, peak = y / (phi * (power - 1) * mean ** (power - 1)), rate * (y / mean) ** (2 - power)
        density, tail, reach = 0, mpmath.exp(-rate) * (y < mean), 10 * mpmath.sqrt(peak) + 15
        for j in range(max(int(peak - reach), 1), int(peak + reach)):
            chance = mpmath.exp(j * mpmath.log(rate) - rate - mpmath.loggamma(j + 1))
            density += chance * mpmath.exp(j * shape * mpmath.log(x) - x - mpmath.loggamma(j * shape)) / y
            tail += chance * mpmath.gammainc(j * shape, *((0, x) if y < mean else (x, mpmath.inf)), regularized=True)
        return float(mpmath.log(density)), float(mpmath.log(tail))


@pytest.mark.parametrize("power", [1.05, 1.2, 1.5, 1.8, 1.95])
@pytest.mark.parametrize(
    ("phi", "ratios"), [(30, (1e-9, 0.5, 3, 2e3)), (1, (1e-6, 0.3, 1.1, 40)), (0.05, (1e-3, 0.9, 4))]
)
def test_tweedie_agrees_with_a_precise_series_far_into_both_tails(power, phi, ratios):
    tweedie, y = at("tweedie", np.log(2), np.log(phi), special.logit(power - 1)), 2 * np.array([ratios])
    density, tail = np.transpose([by_series(each, 2, phi, power) for each in y[0]])
    below, _, above = tweedie.interval(y)
    assert tweedie.logpmf(y)[0] == pytest.approx(density, rel=1e-10, abs=1e-9)
    assert np.where(y < 2, below, above)[0] == pytest.approx(tail, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(("shape", "y"), [(0.02, 1e-200), (0.5, 4000), (40, 1e-12), (40, 60), (3e5, 0.99), (3e5, 1.2)])
def test_gamma_tails_do_not_underflow(shape, y):
    below, _, above = at("gamma", 0, np.log(shape)).interval(np.array([[y]]))
    with mpmath.workdps(30):
        x = mpmath.mpf(shape) * y
        lead = shape * mpmath.log(x) - x - mpmath.loggamma(shape + 1)
        lower = y < 1 and lead + mpmath.log(mpmath.hyp1f1(1, shape + 1, x, maxterms=10**6))
        expected = lower or mpmath.log(mpmath.gammainc(shape, x, mpmath.inf, regularized=True))
    assert (below if y < 1 else above).item() == pytest.approx(float(expected), rel=1e-8)


@pytest.mark.parametrize(("phi", "y"), [(0.3, 1e-250), (50, 1e-40), (3000, 0.01), (3000, 0.875), (200, 1 - 2.0**-40)])
def test_beta_tails_do_not_underflow(phi, y):
    below, _, above = at("beta", special.logit(0.3), np.log(phi)).interval(np.array([[y]]))
    a, b, x = (0.3 * phi, 0.7 * phi, y) if y < 0.3 else (0.7 * phi, 0.3 * phi, 1 - y)
    with mpmath.workdps(400):
        expected = mpmath.log(mpmath.betainc(a, b, 0, x, regularized=True))
    assert (below if y < 0.3 else above).item() == pytest.approx(float(expected), rel=1e-9)


@pytest.mark.parametrize("eta", [-300.0, -40.0, -0.7, -0.0, 0.0, 2.5, 40.0, 300.0])
@pytest.mark.parametrize(("y", "trials"), [(0, 1), (1, 1), (0, 7), (3, 7), (7, 7)])
def test_logit_derivatives_keep_their_precision_far_into_both_tails(eta, y, trials):
    with mpmath.workdps(200):
        p, q = (1 / (1 + mpmath.exp(sign * eta)) for sign in (-1, 1))
        exact = [y * mpmath.log(p) + (trials - y) * mpmath.log(q), y - trials * p, trials * p * q]
    distribution = get_family("binomial").at([np.array([[eta]])], np.array([float(trials)]))
    kernel, (score,), curvature = distribution.derivatives(np.array([[float(y)]]))
    assert np.ravel([kernel, score, curvature[0, 0]]) == pytest.approx(np.array(exact, dtype=float), rel=1e-12, abs=0)
