"""False alarms, power and speed for amounts and proportions."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
from scipy.special import expit

import countcheck as cc

from . import scenarios
from .common import false_alarms, peak_gigabytes, rejected, repeat, table
from .validation import check_trial, large_trial, smooth_trial

FAMILIES = ("gamma", "tweedie", "beta", "ordbeta")


def size(count=400, large=1_000):
    trials = [(check_trial, count, 100), (smooth_trial, count, 100), (large_trial, large, 3_000)]
    rows = [[family, *(false_alarms(trial, times, family, n) for trial, times, n in trials)] for family in FAMILIES]
    return table(["family", "check, n = 100", "smooth S, 100", "check, large-data route, 3,000"], rows)


def _lognormal(rng, x, z):
    return rng.lognormal(0.7 * x, 0.8)


def _beta(effect):
    return lambda rng, x, z: rng.beta(15 * expit(0.7 * x + effect(z)), 15 * expit(-0.7 * x - effect(z)))


MISFITS = {
    "lognormal data (SD 0.8), fitted as gamma": ("gamma", _lognormal),
    "beta without a normal covariate (slope 0.5)": ("beta", _beta(lambda z: 0.5 * z)),
    "beta without a factor (1 in 6 rows, +2)": ("beta", _beta(lambda z: 2 * (z > 0.967))),
}


def power_trial(rng, seed, name, n):
    (family, draw), x, z = MISFITS[name], rng.uniform(-1, 1, n), rng.normal(size=n)
    session = cc.Session(pd.DataFrame({"y": draw(rng, x, z), "x": x, "z": z}), seed=seed)
    model = session.fit("y ~ x", family)
    best = [each for each in session.suggest(n_jobs=1) if each.automatic][:1]
    is_right = any(
        each.model.formula.startswith("log(y)") if family == "gamma" else "z" in each.variables for each in best
    )
    return cc.check(model, n_boot=99, seed=seed, n_jobs=1).p_value, 1 - is_right


def power(count=100):
    rows = [[name, n, *rejected(repeat(power_trial, count, name, n))] for name in MISFITS for n in (100, 400)]
    return table(["misfit", "n", "the verdict finds it", "the first remedy mends it"], rows)


def _verdict_seconds(family, seed):
    model = cc.fit("y ~ x + g", scenarios.true_model(np.random.default_rng(seed), family, 5_000), family)
    start = time.perf_counter()
    cc.check(model)
    return time.perf_counter() - start


def _million():
    rng, n = np.random.default_rng(0), 1_000_000
    frame = pd.DataFrame({"x": rng.normal(size=n), "g": rng.integers(8, size=n), "years": rng.uniform(0.05, 1, n)})
    rate = np.exp(5 + 0.4 * frame["x"])
    observed = scenarios.tweedie(rng, rate, 15 / frame["years"], 1.5)
    start = time.perf_counter()
    cc.check(cc.from_predictions(observed, rate, "tweedie", frame, weights="years"))
    print(f"{time.perf_counter() - start:.1f} s, {peak_gigabytes():.1f} GB")


def speed():
    negbin, tweedie = (np.median([_verdict_seconds(each, seed) for seed in range(7)]) for each in ("negbin", "tweedie"))
    command = [sys.executable, "-c", f"from {__name__} import _million; _million()"]
    rows = [
        ["a default verdict on 5,000 negative binomial rows", f"{negbin:.2f} s"],
        ["the same on Tweedie rows", f"{tweedie:.2f} s ({tweedie / negbin:.1f} times)"],
        [
            "a million weighted Tweedie predictions, with phi and the power estimated, and their verdict",
            subprocess.check_output(command, text=True).strip(),
        ],
    ]
    return table(["work", "cost"], rows)
