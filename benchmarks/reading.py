"""Reading a long CSV file, beside pandas."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import countcheck as cc

from .common import peak_gigabytes, seconds, table

_READERS = {"pandas": lambda: pd.read_csv, "countcheck": lambda: cc.read_table}


def _write(path, n=1_000_000):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 6)).round(5)).add_prefix("x")
    data.assign(
        id=np.arange(n), y=rng.poisson(3, n), age=rng.integers(18, 90, n), g=rng.choice(["north", "south"], n)
    ).to_csv(path, index=False)


def _run(*arguments):
    return subprocess.run(
        [sys.executable, "-m", __name__, *map(str, arguments)], capture_output=True, text=True, check=True
    ).stdout


def reading():
    with tempfile.TemporaryDirectory() as folder:
        _run("write", path := Path(folder) / "long.csv")
        turns = [[json.loads(_run(name, path)) for name in _READERS] for _ in range(5)]
    theirs, ours = np.median(turns, axis=0)
    rows = [[name, f"{a:.2f}", f"{b:.2f}"] for name, (a, b) in zip(_READERS, (theirs, ours))]
    return table(
        ["reader", "seconds", "peak memory, GB"], [*rows, ["ratio", *(f"{a / b:.1f}" for a, b in zip(ours, theirs))]]
    )


if __name__ == "__main__":
    if sys.argv[1] == "write":
        _write(sys.argv[2])
    else:
        reader = _READERS[sys.argv[1]]()
        print(json.dumps([seconds(lambda: reader(sys.argv[2]), 1), peak_gigabytes()]))
