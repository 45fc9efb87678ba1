"""What the studies share: seeded parallel runs and Markdown tables."""

import os
import platform
import resource
import sys
import time
import zlib
from pathlib import Path

import joblib
import numpy as np
import pandas as pd


def _batch(trial, arguments, indices):
    key = zlib.crc32(repr(arguments).encode())
    return [trial(np.random.default_rng([key, i]), i, *arguments) for i in indices]


def repeat(trial, count, *arguments, n_jobs=-1):
    """`trial(rng, seed, *arguments)` on `count` data sets, whose seeds follow from the arguments."""
    batches = np.array_split(np.arange(count), min(count, 20))
    runs = joblib.Parallel(n_jobs)(joblib.delayed(_batch)(trial, arguments, each.tolist()) for each in batches)
    return [result for run in runs for result in run]


def rejected(p_values):
    return np.mean(np.array(p_values, dtype=float) <= 0.05, axis=0)


def false_alarms(trial, count, *arguments):
    return f"{rejected(repeat(trial, count, *arguments)):.3f}"


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"

    return "\n".join([line(header), line(["---"] * len(header)), *map(line, rows)])


def seconds(work, repeats=3):
    """The median time of `work()`."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def hardware():
    return f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, NumPy {np.__version__}"


def outside_data(name, **options):
    folder = os.environ.get("COUNTCHECK_DATA")
    if not folder:
        raise SystemExit(f"Set COUNTCHECK_DATA to a folder that holds {name}; examples/README.md says where to get it.")
    return pd.read_csv(Path(folder) / name, **options)


BIKE_FORMULA = "cnt ~ winter + hr + workingday + weathersit + temp + hum + windspeed"


def bike():
    """The 2012 rows and the columns that Lin and Liu use."""
    hours = outside_data("hour.csv").query("yr == 1")
    hours = hours.assign(winter=(hours["season"] == 1).astype(int))
    return hours[["cnt", "winter", "hr", "workingday", "weathersit", "temp", "hum", "windspeed"]]


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
