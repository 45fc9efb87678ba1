"""How often the first suggestion is right, and how long suggesting takes."""

from collections import Counter

import numpy as np

import countcheck as cc

from . import scenarios, study_scenarios
from .common import BIKE_FORMULA, bike, rejected, repeat, seconds, table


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


def confusion(count=15):
    rows = []
    for name, scenario in scenarios.SCENARIOS.items():
        kinds, right, false_alarm = zip(*repeat(trial, count, name))
        listed = ", ".join(f"{kind} {times}" for kind, times in Counter(kinds).items() if kind != scenario.kind)
        rows.append([name, scenario.kind, listed, np.mean(right), np.mean(false_alarm)])
    rows.append(["mean", "", "", *np.mean([row[-2:] for row in rows], axis=0)])
    return table(
        ["scenario", "truth", "other first suggestions", "kind and variables right", "true model gets any"], rows
    )


def study_trial(rng, seed, name):
    """The kind of the first suggestion."""
    case = study_scenarios.CASES.get(name, study_scenarios.TRUE)
    first = _first(study_scenarios.draw(rng, case), case.formula, case.family)
    return first.kind if first else "none"


def irrelevant_trial(rng, seed, n_boot):
    model = cc.fit("y ~ x", study_scenarios.draw(rng, study_scenarios.TRUE))
    return cc.check(model, n_boot, seed, n_jobs=1).p_value


def new_kinds(count=50):
    rows = []
    for name, case in study_scenarios.CASES.items():
        rows.append([name, case.kind, np.mean(np.array(repeat(study_trial, count, name)) == case.kind)])
    rows.append(["the true model", "none", np.mean(np.array(repeat(study_trial, 4 * count, "true")) == "none")])
    alarms = [f"{rejected(repeat(irrelevant_trial, sets, n_boot)):.3f}" for sets, n_boot in ((400, 99), (1200, 0))]
    return f"{table(['truth', 'right kind', 'first suggestion right'], rows)}\n\n" + (
        "On the true model, the verdict's false alarms are {} with 99 refits, and {} by the large-data route.".format(
            *alarms
        )
    )


def small_trial(rng, seed, name):
    """Whether the first suggestion is right, and the z of the likelihood ratio against the right model."""
    data = study_scenarios.small_misfit(rng, name)
    right = {
        "nonlinear": ("y ~ x + z + I(x^2)", "poisson"),
        "covariate": ("y ~ x + z + other", "poisson"),
        "interaction": ("y ~ x * z", "poisson"),
        "dispersion": ("y ~ x + z", "negbin"),
        "zeros": ("y ~ x + z", "zip"),
    }
    kind = study_scenarios.SMALL[name][1]
    gain = cc.fit(right[kind][0], data, right[kind][1]).loglik - cc.fit("y ~ x + z", data).loglik
    first = _first(scenarios.with_useless_columns(rng, data), "y ~ x + z", "poisson")
    return np.sqrt(max(2 * gain, 0)), first is not None and first.kind == kind


def small(count=100):
    rows = [[name, *np.mean(repeat(small_trial, count, name), axis=0)] for name in study_scenarios.SMALL]
    return table(
        ["misfit", "mean z of the right test", "first suggestion right"],
        [*rows, ["mean", *np.mean([row[1:] for row in rows], axis=0)]],
    )


def timing():
    def suggest(data, formula):
        session = cc.Session(data)
        session.fit(formula)
        session.suggest()

    def refine():
        session = cc.Session(hours)
        session.fit(BIKE_FORMULA)
        session.refine()

    nmes, hours = cc.datasets.load("nmes"), bike()
    rows = [
        [
            "`suggest()` on NMES, all columns",
            seconds(lambda: suggest(nmes, "emergency ~ chronic + health + adl + school")),
            5,
        ],
        ["`suggest()` on bike", seconds(lambda: suggest(hours, BIKE_FORMULA)), 20],
        ["`refine()` on bike", seconds(refine, 1), 30],
    ]
    return table(["from the first Poisson model", "seconds", "target"], [[a, f"{b:.1f}", c] for a, b, c in rows])
