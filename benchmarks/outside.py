"""False alarms and speed for models that cannot be refitted."""

import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

import countcheck as cc

from .common import false_alarms, peak_gigabytes, repeat, table
from .scenarios import negbin


def covariates(rng, n):
    data = pd.DataFrame({"x": rng.uniform(-1, 1, n), "z": rng.normal(size=n), "g": rng.choice(list("abc"), n)})
    return data, (0.7 + 0.6 * data["x"] + 0.3 * (data["g"] == "b")).to_numpy()


def true_predictions(rng, family, n):
    data, eta = covariates(rng, n)
    if family == "cumulative":
        predicted = softmax(np.outer(eta, [-1, 0, 0.5, 1]), axis=1)
        y = (rng.random(n)[:, None] > predicted.cumsum(axis=1)).sum(axis=1)
    else:
        predicted = expit(eta - 1) if family == "binomial" else np.exp(eta)
        y = (
            rng.binomial(1, predicted)
            if family == "binomial"
            else rng.poisson(predicted)
            if family == "poisson"
            else negbin(rng, predicted, 2)
        )
    return cc.from_predictions(y, predicted, family, data)


def on_new_rows(rng, family, n):
    """Fitted to a third as many rows as it is checked on, so that the error of its estimates matters."""
    data, eta = covariates(rng, n + n // 3)
    data["site"], formula = np.arange(len(data)) // 5 % 40, "y ~ x + g"
    if family == "mixed":
        eta, formula, family = eta + rng.normal(0, 0.5, 40)[data["site"]], "y ~ x + g + (1 | site)", "poisson"
    else:
        del data["site"]
    data["y"] = {
        "poisson": lambda: rng.poisson(np.exp(eta)),
        "negbin": lambda: negbin(rng, np.exp(eta), 2),
        "binomial": lambda: rng.binomial(1, expit(eta - 1)),
    }[family]()
    return cc.fit(formula, data[n:], family).on(data[:n])


def posterior(rng, n, count):
    """Counts in three groups, and exact draws of each row's rate under a gamma prior."""
    data, _ = covariates(rng, n)
    codes = pd.factorize(data["g"])[0]
    y = rng.poisson(np.array([1.5, 3, 5])[codes])
    return data, y, rng.gamma(1 + np.bincount(codes, y), 1 / (0.3 + np.bincount(codes)), (count, 3))[:, codes]


def as_tree(rng, y, rates):
    import xarray as xr
    from scipy import stats

    def sampled(values):
        return xr.Dataset({"y": (("chain", "draw", "row"), values.reshape(2, -1, len(y)))})

    groups = {
        "posterior_predictive": sampled(rng.poisson(rates)),
        "log_likelihood": sampled(stats.poisson.logpmf(y, rates)),
    }
    return xr.DataTree.from_dict({"observed_data": xr.Dataset({"y": ("row", y)}), **groups})


def from_draws(rng, kind, n):
    data, y, rates = posterior(rng, n, 400)
    if kind == "leave-one-out":
        return cc.from_arviz(as_tree(rng, y, rates), data)
    return cc.from_simulations(rng.poisson(rates[0]) if kind == "unseen rows" else y, rng.poisson(rates[1:]), data)


SOURCES = {"predictions": true_predictions, "on": on_new_rows, "draws": from_draws}
CASES = [
    *(("predictions", family, 200, 99) for family in ("poisson", "negbin", "binomial", "cumulative")),
    *(("predictions", family, 3000, 0) for family in ("poisson", "negbin")),
    *(("on", family, 300, 99) for family in ("poisson", "negbin", "binomial", "mixed")),
    *(("draws", kind, 100, 99) for kind in ("unseen rows", "the fitted rows", "leave-one-out")),
]


def trial(rng, seed, source, kind, n, n_boot):
    return cc.check(SOURCES[source](rng, kind, n), n_boot, seed, n_jobs=1).p_value


def advice_trial(rng, seed, family):
    return bool(cc.Session(true_predictions(rng, family, 2000)).suggest(n_jobs=1))


def size(count=1_200):
    rows = [
        [
            *case[:2],
            f"{case[2]:,}",
            case[3] or "large-data route",
            false_alarms(trial, count, *case),
        ]
        for case in CASES
    ]
    shares = [np.mean(repeat(advice_trial, count, family)) for family in ("poisson", "binomial")]
    return table(["source", "model", "rows", "replicates", "false alarms"], rows) + (
        "\n\nOn the true predictions of 2,000 rows, `suggest` reports an error in {:.3f} of the Poisson data sets, and "
        "{:.3f} of the yes/no ones.".format(*shares)
    )


def measure(n):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 10))).add_prefix("x")
    predicted = np.exp(0.1 * data.sum(axis=1))
    y, start = rng.poisson(predicted), time.perf_counter()
    cc.check(cc.from_predictions(y, predicted, data=data))
    return time.perf_counter() - start, peak_gigabytes()


def scale():
    printed = subprocess.run([sys.executable, "-m", __name__], capture_output=True, text=True, check=True).stdout
    elapsed, memory = json.loads(printed)
    return table(
        ["rows", "from_predictions and check, s", "peak memory, GB"], [["1,000,000", f"{elapsed:.1f}", f"{memory:.2f}"]]
    )


if __name__ == "__main__":
    print(json.dumps(measure(1_000_000)))
