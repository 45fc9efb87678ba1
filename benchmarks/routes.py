"""False alarms and power of the default check, which chooses its own number of refits."""

import numpy as np
import pandas as pd
from scipy.special import expit

import countcheck as cc

from . import scenarios
from .common import false_alarms, rejected, repeat, table
from .validation import fitted_anew

RARE = {"yes/no, 1% yes": "binomial", "counts with mean 0.02": "poisson", "negbin with mean 0.02": "negbin"}
TRUE_MODELS = [
    *(("poisson", n) for n in (30, 300, 1_500, 10_000)),
    *(("negbin", n) for n in (30, 1_500)),
    *(("binomial", n) for n in (30, 10_000)),
    *((name, n) for name, family in RARE.items() for n in (2_000, 20_000 if family == "negbin" else 40_000)),
]
MISFITS = [
    *((name, n) for name in ("overdispersion", "a curve") for n in (30, 300, 1_500, 10_000)),
    ("a curve in yes/no, 2% yes", 10_000),
]


def _rare(rng, name, n):
    x, g = rng.uniform(-1, 1, n), rng.choice(["a", "b"], n)
    xb = 0.7 * x + 0.3 * (g == "b")
    if RARE[name] == "binomial":
        y = rng.binomial(1, expit(xb - 4.8))
    else:
        y = rng.poisson(np.exp(xb - 4.15)) if RARE[name] == "poisson" else scenarios.negbin(rng, np.exp(xb - 4.15), 1)
    return pd.DataFrame({"y": y, "x": x, "g": g})


def size_trial(rng, seed, name, n):
    draw = _rare if name in RARE else scenarios.true_model
    return cc.check(
        fitted_anew(lambda: draw(rng, name, n), "y ~ x + g", RARE.get(name, name)), seed=seed, n_jobs=1
    ).p_value


def power_trial(rng, seed, name, n):
    """The misfit shrinks as the sample grows, so that about half are found and many are close calls."""
    x, shrink = rng.uniform(-1, 1, n), np.sqrt(100 / n)
    mean, bend = np.exp(0.7 + 0.7 * x), shrink * (x**2 - 1 / 3)
    if name == "overdispersion":
        y = scenarios.negbin(rng, mean, 6 / shrink)
    else:
        y = (
            rng.poisson(mean * np.exp(0.7 * bend))
            if name == "a curve"
            else rng.binomial(1, expit(0.7 * x - 4 + 7 * bend))
        )
    model = cc.fit("y ~ x", {"y": y, "x": x}, "binomial" if "yes/no" in name else "poisson")
    return [cc.check(model, n_boot, seed, n_jobs=1).p_value for n_boot in (None, 999)]


def size(count=300):
    rows = [[name, f"{n:,}", false_alarms(size_trial, count, name, n)] for name, n in TRUE_MODELS]
    return table(["true model", "rows", "false alarms"], rows)


def power(count=100):
    rows = []
    for name, n in MISFITS:
        default, fixed = rejected(repeat(power_trial, count // 2 if n > 5_000 else count, name, n))
        rows.append([name, f"{n:,}", f"{default:.2f}", f"{fixed:.2f}"])
    return table(["misfit", "rows", "default", "999 refits"], rows)
