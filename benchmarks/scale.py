"""Time and memory up to a million rows. Each size runs in a fresh process."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import countcheck as cc

from .common import peak_gigabytes, seconds, table


def counts(n):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 10)), columns=[f"x{j}" for j in range(10)])
    return data.assign(y=rng.poisson(np.exp(0.5 + 0.1 * data.sum(axis=1))))


def measure(n):
    data = counts(n)
    cc.check(cc.fit("y ~ .", data.head(500)), n_boot=0)
    start = time.perf_counter()
    model = cc.fit("y ~ .", data)
    cc.check(model)
    result = {"ours": time.perf_counter() - start, "memory": peak_gigabytes()}

    import statsmodels.api as sm

    x = sm.add_constant(data.drop(columns="y").to_numpy())
    result["statsmodels"] = seconds(lambda: sm.GLM(data["y"].to_numpy(), x, sm.families.Poisson()).fit(), 1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        result["report"] = seconds(lambda: cc.Session(model).report(path), 1)
        result["size"] = path.stat().st_size / 1e6
    start = time.perf_counter()
    widget = cc.explore(model)
    widget.wait()
    assert widget.charts["linked"]["spec"] and not any(widget.errors.values())
    return result | {"widget": time.perf_counter() - start}


def scale():
    results = []
    for n in (100_000, 1_000_000):
        run = subprocess.run([sys.executable, "-m", __name__, str(n)], capture_output=True, text=True, check=True)
        results.append(json.loads(run.stdout) | {"n": n})
    rows = [
        [
            f"{r['n']:,}",
            *(f"{value:.1f}" for value in (r["ours"], r["statsmodels"], r["ours"] / r["statsmodels"])),
            f"{r['memory']:.2f}",
            f"{r['report']:.0f}",
            f"{r['size']:.1f}",
            f"{r['widget']:.0f}",
        ]
        for r in results
    ]
    growth = [f"{results[1][name] / results[0][name]:.1f}×" for name in ("ours", "memory")]
    rows.append(["growth", growth[0], "", "", growth[1], "", "", ""])
    return table(
        [
            "rows",
            "fit and check, s",
            "statsmodels' GLM fit, s",
            "ratio",
            "peak memory, GB",
            "report, s",
            "report, MB",
            "widget, s",
        ],
        rows,
    )


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]))))
