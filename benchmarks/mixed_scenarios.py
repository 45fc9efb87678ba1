"""Simulated data in groups. The generators use NumPy alone."""

import numpy as np
import pandas as pd
from scipy.special import expit

from .scenarios import inflate, negbin

# The numbers of groups and of rows in each. "crossed" has one row for each pair of 20 and 10 levels.
DESIGNS = {"100 groups of 2": (100, 2), "40 groups of 5": (40, 5), "15 groups of 20": (15, 20), "crossed": (20, 10)}
RESPONSES = {
    "poisson": lambda rng, xb: rng.poisson(np.exp(0.7 + xb)),
    "negbin": lambda rng, xb: negbin(rng, np.exp(0.7 + xb), 2),
    "binomial": lambda rng, xb: rng.binomial(1, expit(1.5 * xb)),
    "cumulative": lambda rng, xb: np.digitize(1.5 * xb + rng.logistic(size=len(xb)), [-1, 0.2, 1.3]),
}


def true_model(rng, family, design):
    """Data and the formula that is right for it."""
    groups, size = DESIGNS[design]
    g, h, x = np.repeat(np.arange(groups), size), np.tile(np.arange(size), groups), rng.uniform(-1, 1, groups * size)
    xb, formula = 0.7 * x + rng.normal(0, 0.7, groups)[g], "y ~ x + (1 | g)"
    if design == "crossed":
        xb, formula = xb + rng.normal(0, 0.4, size)[h], f"{formula} + (1 | h)"
    return pd.DataFrame({"y": RESPONSES[family](rng, xb), "x": x, "g": g, "h": h}), formula


def _binomial(rng, m):
    trials = np.ceil(m / 0.3)
    return rng.binomial(trials.astype(int), m / trials)


MISFITS = {
    "the model": lambda rng, x, g, m: rng.poisson(m),
    "negative binomial, size 12": lambda rng, x, g, m: negbin(rng, m, 12),
    "5% extra zeros": lambda rng, x, g, m: inflate(rng, rng.poisson(m), 0.05),
    "m exp(0.45(x² - 1/3))": lambda rng, x, g, m: rng.poisson(m * np.exp(0.45 * (x**2 - 1 / 3))),
    "binomial, ceil(m/0.3) trials": lambda rng, x, g, m: _binomial(rng, m),
    "slopes that vary, SD 0.35": lambda rng, x, g, m: rng.poisson(m * np.exp(rng.normal(0, 0.35, 40)[g] * x)),
}


def misfit(rng, name):
    """Data for the working model Poisson ``y ~ x + (1 | g)``, in 40 groups of 5."""
    g, x = np.repeat(np.arange(40), 5), rng.uniform(-1, 1, 200)
    m = np.exp(0.7 + 0.7 * x + rng.normal(0, 0.7, 40)[g])
    return pd.DataFrame({"y": MISFITS[name](rng, x, g, m), "x": x, "g": g})


def large(rng, n, family):
    """Groups of 10 rows on average, crossed with 50."""
    g, h, x = rng.integers(n // 10, size=n), rng.integers(50, size=n), rng.uniform(-1, 1, (3, n))
    xb = 0.3 * x.sum(axis=0) + rng.normal(0, 0.5, n // 10)[g] + rng.normal(0, 0.3, 50)[h]
    return pd.DataFrame({"y": RESPONSES[family](rng, xb), "g": g, "h": h, "x1": x[0], "x2": x[1], "x3": x[2]})
