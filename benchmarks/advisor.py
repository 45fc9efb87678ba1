"""How often the first suggestion is right, and how long suggesting takes."""

from collections import Counter

import numpy as np

import countcheck as cc

from . import scenarios
from .common import BIKE_FORMULA, bike, repeat, seconds, table

KINDS = ("nonlinear", "covariate", "interaction", "dispersion", "zeros", "link", "outliers", "none")


def _first(data, formula, family, **options):
    session = cc.Session(data)
    session.fit(formula, family, **options)
    return next((each for each in session.suggest(n_jobs=1) if each.kind != "simplify"), None)


def trial(rng, seed, name, n=1000):
    """The first suggestion's kind, whether it is right, and whether the true model gets any."""
    scenario = scenarios.SCENARIOS[name]
    data = scenarios.with_useless_columns(rng, scenario.draw(rng, n))
    first = _first(data, *scenario.wrong)
    right = first is not None and (first.kind, set(first.variables)) == (scenario.kind, set(scenario.variables))
    return (
        first.kind if first else "none",
        right,
        _first(data, *scenario.right, **scenarios.true_options(name)) is not None,
    )


def confusion(count=100):
    rows = []
    for name, scenario in scenarios.SCENARIOS.items():
        kinds, right, false_alarm = zip(*repeat(trial, count, name))
        seen = Counter(kinds)
        rows.append([name, scenario.kind, *(seen[kind] or "·" for kind in KINDS), np.mean(right), np.mean(false_alarm)])
    rows.append(["mean", "", *[""] * len(KINDS), *np.mean([row[-2:] for row in rows], axis=0)])
    return table(["scenario", "truth", *KINDS, "kind and variables right", "true model gets any"], rows)


def timing():
    def suggest(data, formula):
        session = cc.Session(data)
        session.fit(formula)
        session.suggest()

    nmes, hours = cc.datasets.load("nmes"), bike()
    rows = [
        ["NMES, all columns", seconds(lambda: suggest(nmes, "emergency ~ chronic + health + adl + school")), 5],
        ["bike", seconds(lambda: suggest(hours, BIKE_FORMULA)), 20],
    ]
    return table(["suggest() on the first Poisson model", "seconds", "target"], rows)
