"""False alarms, power, speed and scale of models with group terms."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import countcheck as cc
from countcheck.models.refitters.mixed import MixedRefitter
from countcheck.verdict.stopping import costly_replicates

from . import mixed_scenarios as scenarios
from .common import false_alarms, peak_gigabytes, rejected, repeat, seconds, table

SALAMANDERS = "count ~ spp + mined + (1 | site)"


def size_trial(rng, seed, family, design, n_boot=99):
    data, formula = scenarios.true_model(rng, family, design)
    return cc.check(cc.fit(formula, data, family), n_boot, seed, n_jobs=1).p_value


def staged_trial(rng, seed, name):
    """The p-values with 199 refits, and with as few as a large model would get; and how many those are."""
    model = cc.fit("y ~ x + (1 | g)", scenarios.misfit(rng, name))
    settled = costly_replicates(lambda count: cc.check(model, count, seed, n_jobs=1).p_values)
    return *(cc.check(model, count, seed, n_jobs=1).p_value for count in (199, settled)), settled


def size(count=600):
    rows = [
        [family, *(false_alarms(size_trial, count, family, design) for design in scenarios.DESIGNS)]
        for family in scenarios.RESPONSES
    ]
    return table(["family", *scenarios.DESIGNS], rows)


def power(count=400):
    runs = {name: np.array(repeat(staged_trial, count, name)) for name in scenarios.MISFITS}
    runs["mean of the five misfits"] = np.concatenate(list(runs.values())[1:])
    rows = [[name, *rejected(run[:, :2]), f"{run[:, 2].mean():.0f}"] for name, run in runs.items()]
    return table(["truth", "199 refits", "in stages", "mean refits in stages"], rows)


def _gpboost_seconds(model, data, count=999):
    """Bare fits to responses simulated from our own fit."""
    import gpboost

    x = pd.get_dummies(data[["spp", "mined"]], drop_first=True).assign(one=1).to_numpy(dtype=float)
    sites, rng = pd.factorize(data["site"])[0], np.random.default_rng(0)
    likelihood = {"poisson": "poisson", "negbin": "negative_binomial"}[model.family]
    responses = MixedRefitter.of(model.mixed).draw(rng, count)
    return seconds(lambda: [gpboost.GPModel(group_data=sites, likelihood=likelihood).fit(y, x) for y in responses], 1)


def _glmmtmb_seconds(family, data):
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder) / "data.csv", index=False)
        command = ["Rscript", Path(__file__).with_name("peers.R"), f"mixed_{family}", "count ~ spp + mined", path]
        return 999 * float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def speed():
    data, rows = cc.datasets.load("salamanders"), []
    for family in ("poisson", "negbin"):
        models = [cc.fit(SALAMANDERS, data, family) for _ in range(4)]
        ours = seconds(lambda models=models: cc.check(models.pop(), n_boot=999))
        peer = _gpboost_seconds(models[0], data)
        rows.append(
            [family, f"{ours:.2f}", f"{peer:.1f}", f"{ours / peer:.2f}", f"{_glmmtmb_seconds(family, data):.0f}"]
        )
    return table(["family", "check(n_boot=999), s", "999 GPBoost fits, s", "ratio", "999 glmmTMB fits, s"], rows)


def measure(n, family):
    data = scenarios.large(np.random.default_rng(0), n, family)
    cc.fit("y ~ x1 + (1 | h)", data.head(500))
    start = time.perf_counter()
    model = cc.fit("y ~ x1 + x2 + x3 + (1 | g) + (1 | h)", data, family)
    fitted = time.perf_counter()
    cc.check(model)
    return [fitted - start, time.perf_counter() - fitted, peak_gigabytes()]


def scale():
    rows = []
    for family in ("poisson", "negbin"):
        commands = ([sys.executable, "-m", __name__, str(n), family] for n in (20_000, 200_000))
        small, large = (
            json.loads(subprocess.run(each, capture_output=True, text=True, check=True).stdout) for each in commands
        )
        rows += [
            [family, n, f"{a:.1f}", f"{b:.0f}", f"{c:.2f}"] for n, (a, b, c) in (("20,000", small), ("200,000", large))
        ]
        rows.append([family, "growth", *(f"{b / a:.1f}×" for a, b in zip(small, large))])
    return table(["family", "rows", "fit, s", "check, s", "peak memory, GB"], rows)


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]), sys.argv[2])))
