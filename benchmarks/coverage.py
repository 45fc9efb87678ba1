"""How often 95% intervals hold the truth."""

import itertools

import numpy as np
import pandas as pd
from scipy.special import expit

import countcheck as cc

from . import scenarios
from .common import repeat, table

_AT = np.array([0.0, 1.0])
_GROUP_SD = 0.6


def _curve(x, z):
    return np.sin(2 * z) + 0.4 * x


def _normal_rating(rng, eta):
    return np.digitize(eta + rng.logistic(size=len(eta)), [-0.5, 1])


# How to draw the response, its mean (for ratings, the chance of the middle level), and how to fit it.
EFFECTS = {
    "Poisson, an interaction": (
        lambda rng, m: rng.poisson(m),
        lambda x, z, b: np.exp(0.5 + 0.4 * x + 0.5 * x * z),
        "y ~ x * z",
        {},
    ),
    "negative binomial, a smooth": (
        lambda rng, m: scenarios.negbin(rng, m, 3),
        lambda x, z, b: np.exp(_curve(x, z)),
        "y ~ x + s(z)",
        {"family": "negbin"},
    ),
    "binomial": (
        lambda rng, m: rng.binomial(1, m),
        lambda x, z, b: expit(x + z - 0.5),
        "y ~ x + z",
        {"family": "binomial"},
    ),
    "Poisson, 40 groups": (
        lambda rng, m: rng.poisson(m),
        lambda x, z, b: np.exp(0.7 + 0.4 * x + 0.3 * z + b),
        "y ~ x + z + (1 | g)",
        {},
    ),
    "binomial, 40 groups": (
        lambda rng, m: rng.binomial(1, m),
        lambda x, z, b: expit(x + z - 0.5 + b),
        "y ~ x + z + (1 | g)",
        {"family": "binomial"},
    ),
}


def _covers(table, truth):
    return (table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())


def effect_trial(rng, seed, name, n=400):
    x, z, g = rng.integers(2, size=n), rng.uniform(-1, 1, n), np.arange(n) % 40
    data, effects = pd.DataFrame({"x": x, "z": z, "g": g}), rng.normal(0, _GROUP_SD, 40)[g]
    if name == "ZIP, x in both parts":
        y = scenarios.inflate(rng, rng.poisson(np.exp(1 + 0.4 * x + z)), expit(x - 1))
        model = cc.fit("y ~ x + z", data.assign(y=y), "zip", zero="~ x")
        return _covers(cc.effects(model, "x"), np.exp(1 + 0.4 * _AT) * expit(1 - _AT) * np.exp(z).mean()).mean()
    if name == "a rating's levels":
        model = cc.fit("y ~ x + z", data.assign(y=_normal_rating(rng, x + z)), "cumulative")
        at_most = expit(np.array([-np.inf, -0.5, 1, np.inf]) - (_AT[:, None] + z)[..., None]).mean(axis=1)
        return _covers(cc.effects(model, "x"), np.diff(at_most).ravel()).mean()
    draw, mean, formula, options = EFFECTS[name]
    model = cc.fit(formula, data.assign(y=draw(rng, mean(x, z, effects))), **options)
    # An effect is the average over the distribution of the group effects, not over the 40 that were drawn.
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    truth = [np.average([mean(value, z, _GROUP_SD * node).mean() for node in nodes], weights=weights) for value in _AT]
    return _covers(cc.effects(model, "x"), np.array(truth)).mean()


def cluster_trial(rng, seed, family, count):
    g = np.repeat(np.arange(count), 8)
    x, effects = rng.uniform(-1, 1, count)[g] + rng.uniform(-0.5, 0.5, len(g)), rng.normal(0, 0.4, count)[g]
    y = (
        rng.poisson(np.exp(0.7 + 0.4 * x + effects))
        if family == "poisson"
        else 0.4 * x + effects + rng.normal(size=len(g))
    )
    return _covers(cc.fit("y ~ x", {"y": y, "x": x, "g": g}, family, errors="cluster(g)").coefficients[1:2], 0.4).item()


def coverage(count=500):
    names = [*EFFECTS, "ZIP, x in both parts", "a rating's levels"]
    rows = [[f"effect: {name}", np.mean(repeat(effect_trial, count, name))] for name in names]
    for family, clusters in itertools.product(("poisson", "gaussian"), (30, 100)):
        rows.append(
            [
                f"clustered slope: {family}, {clusters} groups",
                np.mean(repeat(cluster_trial, 4 * count, family, clusters)),
            ]
        )
    return table(["interval", "coverage"], rows)
