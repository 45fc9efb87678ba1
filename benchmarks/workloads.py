"""Whole pieces of work, in calls that every release has. Run one by name, and it prints its cost as JSON."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import countcheck as cc

from . import asked_studies, mixed_scenarios, scale, studies
from .common import BIKE_FORMULA, bike, outside_data, peak_gigabytes


def _cost(work, *arguments):
    """Processor seconds, which other programs on the machine disturb less than they do the clock."""
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def _report(session):
    with tempfile.TemporaryDirectory() as folder:
        session.report(Path(folder) / "report.html")


def _warm_up():
    """Imports that wait for their first use are no part of any one piece of work."""
    session = cc.Session(cc.datasets.load("nmes")[["emergency", "chronic"]].head(200))
    session.fit("emergency ~ chronic")
    session.suggest()


def readme():
    def analyse(data):
        session = cc.Session(data, focus="mined")
        cc.check(session.fit("count ~ spp + mined", family="poisson"))
        session.refine()
        if hasattr(session, "answer"):
            session.answer()
        _report(session)

    return {"readme": _cost(analyse, cc.datasets.load("salamanders"))}


def real_studies():
    starts = dict.fromkeys(asked_studies.ASKED, asked_studies.started) | dict.fromkeys(studies.STUDIES, studies.started)
    return {name: _cost(start(name).refine) for name, start in starts.items()}


def bike_hours():
    session = cc.Session(bike())
    session.fit(BIKE_FORMULA)
    return {"bike": _cost(session.refine)}


def ratings():
    """On one route, since a close call in one model and not in another would swamp the difference."""
    data, formula = outside_data("studies/wvs.csv"), "poverty ~ religion + degree + country + age + gender"
    parts = {"plain": {}, "scale": {"dispersion": "~ country"}, "thresholds": {"thresholds": "~ country"}}
    return {
        f"{name} {n_boot}": _cost(cc.check, cc.fit(formula, data, "cumulative", **options), n_boot)
        for name, options in parts.items()
        for n_boot in (0, 199)
    }


def wide():
    data, costs = outside_data("diabimmune.csv"), {}
    own = ["case", "age_days", "reads", "otu_194177"]
    others = [name for name in data if name not in own]
    for name, columns in {"own": own, "quarter": own + others[: len(others) // 4], "all": own + others}.items():
        session = cc.Session(data[columns])
        model = session.fit("otu_194177 ~ case + age_days", exposure="reads")
        costs[f"check {name}"] = _cost(cc.check, model)
        if name != "own":
            costs[f"suggest {name}"] = _cost(session.suggest)
    return costs


def groups():
    def check(rows):
        data = mixed_scenarios.large(np.random.default_rng(0), rows, "poisson")
        return _cost(cc.check, cc.fit("y ~ x1 + x2 + x3 + (1 | g) + (1 | h)", data))

    return {rows: check(rows) for rows in (20_000, 200_000)}


def million():
    cc.check(model := cc.fit("y ~ .", scale.counts(1_000_000)))
    return {"report": _cost(_report, cc.Session(model)), "memory": peak_gigabytes()}


WORKLOADS = {each.__name__: each for each in (readme, real_studies, bike_hours, ratings, wide, groups, million)}

if __name__ == "__main__":
    _warm_up()
    print(json.dumps(WORKLOADS[sys.argv[1]]()))
