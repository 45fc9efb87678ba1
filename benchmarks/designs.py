"""False alarms and coverage on designs that strain the usual errors: few groups, series and matched sets."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, softmax

import countcheck as cc

from .common import false_alarms, repeat, table
from .mixed_scenarios import RESPONSES

GROUP_COUNTS = (6, 10, 20)
_MEMORY = 0.6  # the correlation of successive effects


def few_groups_trial(rng, seed, family, groups):
    """The p-value of a treatment that does nothing, given to half of the groups. These have 5 to 40 rows."""
    g = np.repeat(np.arange(groups), rng.integers(5, 41, groups))
    x = rng.uniform(-1, 1, len(g))
    y = RESPONSES[family](rng, 0.4 * x + rng.normal(0, 0.5, groups)[g])
    model = cc.fit("y ~ treat + x + (1 | g)", pd.DataFrame({"y": y, "x": x, "g": g, "treat": g % 2}), family)
    return model.coefficients.set_index("term").loc["treat", "p_value"]


def few_groups(count=600):
    rows = [
        [family, *(false_alarms(few_groups_trial, count, family, groups) for groups in GROUP_COUNTS)]
        for family in RESPONSES
    ]
    return table(["family", *(f"{groups} groups" for groups in GROUP_COUNTS)], rows)


def _drift(rng, shape, sd):
    noise = rng.normal(0, sd, shape)
    noise[..., 1:] *= np.sqrt(1 - _MEMORY**2)
    return lfilter([1], [1, -_MEMORY], noise).ravel()


def _one_series(rng):
    x = rng.uniform(-1, 1, 120)
    y = rng.poisson(np.exp(1.5 + 0.5 * x + _drift(rng, 120, 0.4)))
    return cc.fit("y ~ x + ar1(month)", pd.DataFrame({"y": y, "x": x, "month": np.arange(120)}))


def _several_series(rng):
    x, (site, week) = rng.uniform(-1, 1, 160), np.divmod(np.arange(160), 16)
    y = rng.poisson(np.exp(1 + 0.5 * x + _drift(rng, (10, 16), 0.5)))
    return cc.fit("y ~ x + ar1(week | site)", pd.DataFrame({"y": y, "x": x, "week": week, "site": site}))


def _measured_series(rng, family, inverse_link):
    """With no noise beside the series, so about half of the fits are at a bound."""
    x = rng.uniform(-1, 1, 120)
    y = inverse_link(0.5 * x + _drift(rng, 120, 0.4))
    return cc.fit("y ~ x + ar1(month)", pd.DataFrame({"y": y, "x": x, "month": np.arange(120)}), family)


def _matched_sets(rng):
    x, treat = rng.normal(size=(80, 3)), rng.binomial(1, expit(rng.normal(size=(80, 1))), (80, 3))
    case = rng.multinomial(1, softmax(0.5 * x + 0.6 * treat, axis=1))
    columns = {"case": case.ravel(), "x": x.ravel(), "treat": treat.ravel(), "set": np.arange(240) // 3}
    return cc.fit("case ~ x + treat + strata(set)", pd.DataFrame(columns), "binomial")


def _counts_in_strata(rng):
    x, unit = rng.uniform(-1, 1, 240), np.arange(240) // 4
    y = rng.poisson(np.exp(1 + 0.5 * x + rng.normal(0, 0.7, 60)[unit]))
    return cc.fit("y ~ x + strata(unit)", pd.DataFrame({"y": y, "x": x, "unit": unit}))


TRUE_MODELS = {
    "Poisson, `ar1(month)`, 120 months": _one_series,
    "Poisson, `ar1(week \\| site)`, 10 sites of 16 weeks": _several_series,
    "normal, `ar1(month)`, 120 months": lambda rng: _measured_series(rng, "gaussian", np.asarray),
    "gamma, `ar1(month)`, 120 months": lambda rng: _measured_series(rng, "gamma", np.exp),
    "yes/no, `strata`, 80 sets of a case and two controls": _matched_sets,
    "Poisson, `strata`, 60 strata of 4 rows": _counts_in_strata,
}


def verdict_trial(rng, seed, name):
    return cc.check(TRUE_MODELS[name](rng), 99, seed, n_jobs=1).p_value


def verdicts(count=600):
    return table(
        ["true model", "false alarms"], [[name, false_alarms(verdict_trial, count, name)] for name in TRUE_MODELS]
    )


def interrupted_trial(rng, seed, ratio):
    """Whether the first model's interval holds the ratio, and whether the answer's does."""
    month = np.arange(1, 101)
    y = rng.poisson(np.exp(3 + 0.003 * month + _drift(rng, 100, 0.2)) * np.where(month > 50, ratio, 1))
    session = cc.Session(pd.DataFrame({"y": y, "month": month, "law": 1 * (month > 50)}), focus="law", seed=seed)
    first = session.fit("y ~ law + month")
    session.refine(n_jobs=1)
    rows = (cc.contrasts(model, "law").iloc[0] for model in (first, session.current))
    return [row["lower"] <= ratio <= row["upper"] for row in rows]


def interrupted(count=150):
    return table(["first model", "after `refine()`"], [np.mean(repeat(interrupted_trial, count, 0.8), axis=0)])
