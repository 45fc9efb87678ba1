"""Simulated studies. Each has integer codes for groups, a typed date and a size, whether they matter or not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from .scenarios import inflate, negbin, positive


def columns(rng, n=600):
    """Three years of rows in 30 groups, whose codes have a name that gives nothing away."""
    days = np.sort(rng.choice(3 * 365, n, replace=False))
    return pd.DataFrame(
        {
            "x": rng.uniform(-1, 1, n),
            "unit": 101 + rng.permutation(np.arange(n) % 30),
            "when": (pd.Timestamp("2019-01-01") + pd.to_timedelta(days, "D")).strftime("%d/%m/%Y"),
            "amount": np.rint(rng.lognormal(5, 0.6, n)),
            "lon": rng.uniform(5, 7, n),
            "lat": rng.uniform(50, 51.5, n),
        }
    ), days / 365


def _by_unit(rng, data, sd):
    return rng.normal(0, sd, 30)[data["unit"] - 101]


def _rating(rng, data, years, eta):
    shifts = np.outer(data["x"], [0.7, 0, -0.7])
    return (rng.logistic(size=(len(eta), 1)) + eta[:, None] > np.array([-0.5, 0.8, 2.1]) + shifts).sum(axis=1)


def _moving_average(rng, data, years, eta):
    noise = rng.normal(size=len(eta) + 1)
    return eta + noise[1:] + 0.6 * noise[:-1]


class Case(NamedTuple):
    response: Callable  # of (rng, data, years, eta)
    kind: str
    formula: str = "y ~ x"
    family: str = "poisson"


def _poisson(extra):
    return lambda rng, data, years, eta: rng.poisson(np.exp(eta + extra(rng, data, years)))


CASES = {
    "group intercepts, SD 0.3": Case(_poisson(lambda rng, data, years: _by_unit(rng, data, 0.3)), "groups"),
    "group slopes, SD 0.5": Case(
        _poisson(lambda rng, data, years: _by_unit(rng, data, 0.3) + _by_unit(rng, data, 0.5) * data["x"]),
        "groups",
        "y ~ x + (1 | unit)",
    ),
    "exposure": Case(_poisson(lambda rng, data, years: np.log(data["amount"] / 150)), "exposure"),
    "season": Case(_poisson(lambda rng, data, years: 0.3 * np.sin(2 * np.pi * years + 1)), "time"),
    "trend": Case(_poisson(lambda rng, data, years: 0.2 * (years - 1.5)), "time"),
    "a hill in space": Case(
        _poisson(lambda rng, data, years: 0.8 * np.exp(-((data["lon"] - 6) ** 2 + (data["lat"] - 50.6) ** 2) / 0.3)),
        "space",
    ),
    "effects that differ by threshold": Case(_rating, "thresholds", family="cumulative"),
    "no zeros recorded": Case(lambda rng, data, years, eta: positive(rng.poisson, np.exp(eta - 0.4)), "zeros"),
    "yes/no fitted as a count": Case(lambda rng, data, years, eta: rng.binomial(1, expit(eta - 1)), "dispersion"),
    "successive errors, correlation 0.44": Case(_moving_average, "time", family="gaussian"),
}
TRUE = Case(_poisson(lambda rng, data, years: 0), "none")


def draw(rng, case):
    data, years = columns(rng)
    return data.assign(y=case.response(rng, data, years, 0.9 + 0.5 * data["x"].to_numpy()))


# Misfits of a Poisson ``y ~ x + z`` in 1,000 rows, sized so that the one right test has z near 4.
def _small(extra):
    return lambda rng, data, mean: rng.poisson(mean * np.exp(extra(data)))


SMALL = {
    "a square": (_small(lambda data: 0.25 * (data["x"] ** 2 - 1 / 3)), "nonlinear"),
    "a missing covariate": (_small(lambda data: 0.075 * data["other"]), "covariate"),
    "an interaction": (_small(lambda data: 0.225 * data["x"] * data["z"]), "interaction"),
    "overdispersion": (lambda rng, data, mean: negbin(rng, mean, 16.5), "dispersion"),
    "extra zeros": (lambda rng, data, mean: inflate(rng, rng.poisson(mean), 0.033), "zeros"),
}


def small_misfit(rng, name, n=1000):
    data = pd.DataFrame({"x": rng.uniform(-1, 1, n), "z": rng.uniform(-1, 1, n), "other": rng.normal(size=n)})
    return data.assign(y=SMALL[name][0](rng, data, np.exp(1 + 0.4 * data["x"] + 0.3 * data["z"]).to_numpy()))
