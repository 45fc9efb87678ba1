"""Whole analyses, timed beside an earlier release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import workloads
from .common import table

RELEASE = "55135b3"
_ROOT = Path(__file__).parents[1]
_ONE_CORE = dict.fromkeys(["LOKY_MAX_CPU_COUNT", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


def _run(source, name):
    """A workload in a fresh process, with the countcheck of the folder `source`."""
    environment = os.environ | _ONE_CORE | {"PYTHONPATH": os.pathsep.join(map(str, [source, _ROOT]))}
    command = [sys.executable, "-P", "-m", workloads.__name__, name]
    return json.loads(subprocess.check_output(command, env=environment))


def _measured():
    """The costs of the release, and today's."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "countcheck", "templates"], cwd=_ROOT)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        runs = {name: [pool.submit(_run, source, name) for source in (folder, _ROOT)] for name in workloads.WORKLOADS}
        return [{name: pair[side].result() for name, pair in runs.items()} for side in (0, 1)]


def tabled(before, now):
    def row(label, workload, key, target=""):
        old, new = (sum(each[workload].values()) if key is None else each[workload][key] for each in (before, now))
        return [label, f"{old:.2f}", f"{new:.2f}", f"{old / new:.1f}", target]

    def ratio(label, workload, above, below, target):
        return [label, *(f"{each[workload][above] / each[workload][below]:.1f}" for each in (before, now)), target]

    studies = now["real_studies"]
    quicker = [
        row("the README's example, from the first fit to the report; today with the answer", "readme", "readme", 4),
        row(f"`refine()` on the {len(studies)} real studies", "real_studies", None, 4),
        row("`refine()` on bike", "bike_hours", "bike", 5),
        *(row(f"`refine()` on {name}", "real_studies", name, 5) for name in ("chfls", "toenail")),
        *(row(f"a check with group terms, {int(rows):,} rows", "groups", rows, 5) for rows in now["groups"]),
        row("the report on a million rows", "million", "report", 3),
        row("a check of 33 rows and 2,243 columns", "wide", "check all"),
        row("`suggest()` on the same", "wide", "suggest all"),
    ]
    ratios = [
        *(
            ratio(f"a check of ratings with {name} terms to a plain one, {route}", "ratings", *pair, "at most 3")
            for name in ("scale", "thresholds")
            for route, n_boot in (("by approximation", 0), ("with 199 refits", 199))
            for pair in [(f"{name} {n_boot}", f"plain {n_boot}")]
        ),
        ratio("a check of 2,243 columns to one of the model's own", "wide", "check all", "check own", "at most 3"),
        ratio("`suggest()` on those columns to a quarter of them", "wide", "suggest all", "suggest quarter", "4"),
    ]
    slower = ", ".join(
        f"{name} ({before['real_studies'][name]:.2f} to {cost:.2f} s)"
        for name, cost in studies.items()
        if cost > before["real_studies"][name]
    )
    return "\n\n".join(
        [
            table(["work", f"{RELEASE}, s", "today, s", "times quicker", "target"], quicker),
            table(["ratio of the times of", RELEASE, "today", "target"], ratios),
            f"Studies that take longer today: {slower or 'none'}. The million rows' report peaks at "
            f"{now['million']['memory']:.1f} GB, against {before['million']['memory']:.1f}; the target is 2.",
        ]
    )


def beside_the_release():
    return tabled(*_measured())
