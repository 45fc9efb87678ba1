"""Our fits and bootstraps against statsmodels' and R's, in one run."""

import shutil
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from formulaic import model_matrix
from statsmodels.miscmodels.ordinal_model import OrderedModel

import countcheck as cc

from . import scenarios
from .common import outside_data, seconds, table

MODELS = {
    "Feng": "emergency ~ chronic + health + adl + school",
    "visits": "visits ~ hospital + health + chronic + gender + school + insurance + income + age",
}
WINE = (
    "quality ~ `volatile acidity` + alcohol + sulphates + `fixed acidity` + `residual sugar`"
    " + `free sulfur dioxide` + pH + density"
)
REPLICATES = 2000
PEERS = {
    "poisson": sm.Poisson,
    "negbin": sm.NegativeBinomial,
    "zip": sm.ZeroInflatedPoisson,
    "zinb": sm.ZeroInflatedNegativeBinomialP,
    "cumulative": lambda y, x: OrderedModel(y, x[:, 1:], distr="logit"),
}


def _arrays(formula, data):
    y, x = model_matrix(formula, data)
    return np.asarray(y, dtype=float)[:, 0], np.asarray(x, dtype=float)


def _peer_fit(family, y, x, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        method = {"method": "bfgs"} if family == "cumulative" else {}
        return PEERS[family](y, x).fit(disp=0, **method, **options)


def _statsmodels_refits(family, formula, data):
    """Seconds for 2,000 warm-started refits alone, scaled up from a sample of them."""
    y, x = _arrays(formula, data)
    start = _peer_fit(family, y, x, maxiter=500).params
    count = 400 if family == "poisson" else 40
    responses = cc.fit(formula, data, family).distribution.sample(np.random.default_rng(0), (count, len(y)))
    return seconds(lambda: [_peer_fit(family, each, x, start_params=start) for each in responses]) * REPLICATES / count


def _r_seconds(task, formula, data):
    """Seconds in R, or NaN where R or its package is not installed."""
    if shutil.which("Rscript") is None:
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder) / "data.csv", index=False)
        command = ["Rscript", Path(__file__).with_name("peers.R"), task, formula, Path(folder) / "data.csv"]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    return float(run.stdout) if run.returncode == 0 else np.nan


def bootstraps():
    data, rows = cc.datasets.load("nmes"), []
    for family, target in (("poisson", 8), ("negbin", 30), ("zip", 30)):
        for name, formula in MODELS.items():
            # Taken in turns, so that a slow spell of the machine falls on both.
            rounds = [
                (
                    seconds(partial(cc.smooth_test, model, n_boot=REPLICATES), 1),
                    _statsmodels_refits(family, formula, data),
                )
                for model in (cc.fit(formula, data, family) for _ in range(5))
            ]
            (ours, theirs), in_r = np.median(rounds, axis=0), _r_seconds(family, formula, data) * REPLICATES
            rows.append([family, name, f"{ours:.2f}", f"{theirs:.1f}", f"{in_r:.0f}", f"{theirs / ours:.1f}", target])
    return table(
        [
            "family",
            "model",
            "smooth_test, s",
            "statsmodels' refits, s",
            "R's refits, s",
            "speed-up on statsmodels",
            "target",
        ],
        rows,
    )


def single_fits():
    nmes, wine = cc.datasets.load("nmes"), outside_data("winequality-white.csv", sep=";")
    cases = [(family, name, formula, nmes) for family in ("negbin", "zip", "zinb") for name, formula in MODELS.items()]
    rows = []
    for family, name, formula, data in [*cases, ("cumulative", "wine", WINE, wine), ("adjacent", "wine", WINE, wine)]:
        ours = seconds(lambda f=formula, d=data, k=family: cc.fit(f, d, k), 9)
        if family == "adjacent":
            peer, theirs = "VGAM", _r_seconds(family, formula, data)
        else:
            peer, theirs = (
                "statsmodels",
                seconds(lambda f=formula, d=data, k=family: _peer_fit(k, *_arrays(f, d), maxiter=500), 5),
            )
        rows.append([family, name, f"{1000 * ours:.0f}", peer, f"{1000 * theirs:.0f}"])
    return table(["family", "model", "countcheck, ms", "peer", "peer, ms"], rows)


def screening():
    rng, n = np.random.default_rng(0), 33
    design = pd.DataFrame(
        {"case": rng.integers(2, size=n), "age": rng.uniform(2, 4, n), "reads": rng.lognormal(10, 0.5, n)}
    )
    means = rng.lognormal(-8.5, 1.5, (2000, 1)) * design["reads"].to_numpy()
    counts = {
        f"otu_{j}": scenarios.inflate(rng, scenarios.negbin(rng, mean, rng.choice([1, 5, 1000])), rng.choice([0, 0.3]))
        for j, mean in enumerate(means)
    }
    data = pd.concat([design, pd.DataFrame(counts)], axis=1)
    took = seconds(lambda: cc.screen(data, counts, "~ case + age", ("poisson", "zip"), exposure="reads"), 1)
    return table(
        ["screen", "seconds", "target"],
        [["2,000 responses of 33 rows, poisson and zip, 499 replicates", f"{took:.0f}", 300]],
    )


def start_up():
    took = seconds(
        lambda: subprocess.run(
            [Path(sys.executable).with_name("countcheck"), "--help"], capture_output=True, check=True
        ),
        9,
    )
    return table(["command", "seconds", "target"], [["`countcheck --help`", f"{took:.2f}", 0.3]])
