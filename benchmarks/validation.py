"""False alarms and power of `check`, `smooth_test` and Shapiro-Wilk."""

import numpy as np
import pandas as pd
from scipy import stats

import countcheck as cc
import countcheck.families

from . import scenarios
from .common import false_alarms, rejected, repeat, table

FAMILIES = ("poisson", "negbin", "binomial")
KINDS = ("quantile", "midpoint", "deviance", "pearson")


def fitted_anew(draw, formula, family):
    """Fit the first data set that can be fitted: a tiny one may be constant or separated."""
    for _ in range(20):
        try:
            return cc.fit(formula, draw(), family, trials="trials" if family == "betabinomial" else None)
        except cc.CountcheckError as error:
            refusal = error
    raise refusal


def size_trial(rng, seed, family, n):
    model = fitted_anew(lambda: scenarios.true_model(rng, family, n), "y ~ x + g", family)
    smooth = cc.smooth_test(model, n_boot=199, seed=seed, n_jobs=1)
    return cc.check(model, n_boot=199, seed=seed, n_jobs=1).p_value, smooth.loc["S", "p_bootstrap"]


def large_trial(rng, seed, family, n):
    return cc.check(
        cc.fit("y ~ x + g", scenarios.true_model(rng, family, n), family), n_boot=0, seed=seed, n_jobs=1
    ).p_value


def power_trial(rng, seed, name):
    model = cc.fit("y ~ x", scenarios.misfit(rng, name))
    return cc.check(model, seed=seed, n_jobs=1).p_value, stats.shapiro(cc.residuals(model, seed=seed)).pvalue


def twenty_trial(rng, seed):
    data = scenarios.one_curve_among_twenty(rng)
    findings = cc.check(cc.fit("y ~ .", data), seed=seed, n_jobs=1).findings
    return findings.query("check == 'trend' and variable == 'x7'")["p_adjusted"].item()


def feng_trial(rng, seed, name, n):
    scenario = scenarios.SCENARIOS[name]
    data, out = scenario.draw(rng, n), []
    for formula, family in (scenario.right, scenario.wrong):
        model = cc.fit(formula, data, family)
        out += [stats.shapiro(cc.residuals(model, kind, seed)).pvalue for kind in KINDS]
    return out


def _rayner_data(rng, name, effect):
    if name == "Poisson, overdispersion τ":
        x = np.repeat([0, 0.5, 1], 5)
        mean = np.exp(2.6 + 2 * x)
        return pd.DataFrame({"x1": x, "y": scenarios.negbin(rng, mean, 1 / effect) if effect else rng.poisson(mean)})
    if name == "Poisson, missing covariate ζ":
        return scenarios.rayner_grid(rng, 25, effect)
    x1, x2 = rng.normal(size=(2, 50))
    if name == "ZIP, overdispersion τ" and effect:
        y = scenarios.negbin(rng, np.exp(1 + x1), 1 / effect)
    else:
        y = rng.poisson(np.exp(1 + x1 + effect * x2))
    return pd.DataFrame({"x1": x1, "y": scenarios.inflate(rng, y, 0.2)})


def rayner_trial(rng, seed, name, effect):
    model = cc.fit("y ~ x1", _rayner_data(rng, name, effect), "zip" if name.startswith("ZIP") else "poisson")
    result = cc.smooth_test(model, n_boot=199, seed=seed, n_jobs=1)
    return result["p_bootstrap"].reindex(["S", "V1", "V2", "V3", "V4"]).tolist()


def check_trial(rng, seed, family, n):
    model = fitted_anew(lambda: scenarios.true_model(rng, family, n), "y ~ x + g", family)
    return cc.check(model, n_boot=99, seed=seed, n_jobs=1).p_value


def smooth_trial(rng, seed, family, n):
    model = fitted_anew(lambda: scenarios.true_model(rng, family, n), "y ~ x + g", family)
    return cc.smooth_test(model, n_boot=99, seed=seed, n_jobs=1).loc["S", "p_bootstrap"]


def size(count=800):
    rows = []
    for family in (name for name, kind in cc.families.FAMILIES.items() if kind.support.countable or kind.least_squares):
        further = [(smooth_trial, 100), (large_trial, 3_000)] if family in FAMILIES else []
        cells = [false_alarms(trial, count, family, n) for trial, n in [(check_trial, 100), *further]]
        rows.append([family, *cells, *[""] * (3 - len(cells))])
    return table(["family", "check, n = 100", "smooth S, 100", "check, large-data route, 3,000"], rows)


def power(count=500):
    rows = [[name, *rejected(repeat(power_trial, count, name))] for name in scenarios.MISFITS]
    rows.append(["mean of the four misfits", *np.mean([row[1:] for row in rows[1:]], axis=0)])
    rows.append(["one curve among 20 covariates, named (n = 300)", rejected(repeat(twenty_trial, count // 10)), ""])
    return table(["truth", "check", "Shapiro-Wilk"], rows)


def feng(count=200):
    rows = []
    for name in (name for name in scenarios.SCENARIOS if name.startswith("Feng")):
        for n in (20, 50, 100, 200, 400, 600, 800, 1000):
            shares = rejected(repeat(feng_trial, count, name, n)).reshape(2, -1).T
            rows.append([name.removeprefix("Feng, "), n, *(f"{true:.2f} / {wrong:.2f}" for true, wrong in shares)])
    return table(["misfit", "n", *KINDS], rows)


def rayner(count=500):
    effects = {
        "Poisson, overdispersion τ": (0, 0.01, 0.03, 0.1),
        "Poisson, missing covariate ζ": (0, 0.1, 0.3, 0.5),
        "ZIP, overdispersion τ": (0, 0.2, 1),
        "ZIP, missing covariate ζ": (0, 0.3, 0.6),
    }
    rows = [
        [name, f"{effect:g}", *rejected(repeat(rayner_trial, count, name, effect))]
        for name, values in effects.items()
        for effect in values
    ]
    return table(["working model and misfit", "size", "S", "V1", "V2", "V3", "V4"], rows)
