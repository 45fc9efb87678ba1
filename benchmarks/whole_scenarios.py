"""Whole studies of one treatment, whose true effect is known. Each has up to two complications."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

ROWS = 240
_THRESHOLDS = np.array([-1.5, -0.3, 0.8, 2.0])
# For each outcome: the first family, the level of the predictor, and a factor that makes effects about as visible.
OUTCOMES = {"count": ("poisson", 1.0, 1.0), "yes/no": ("binomial", -0.3, 1.8), "rating": ("cumulative", 0.0, 1.8)}


class Kind(NamedTuple):
    title: str
    terms: str = ""  # that an expert adds to ``y ~ treat + age``
    counts: tuple = ()  # the expert's options for a count
    others: tuple = ()  # and for the other outcomes


_NEGBIN, _ROBUST = (("family", "negbin"),), (("errors", "robust"),)
KINDS = {
    "sound": Kind("nothing is wrong"),
    "mediator": Kind("a column through which the treatment acts", counts=_NEGBIN),
    "outcome": Kind("a second outcome among the columns", counts=_NEGBIN),
    "curve": Kind("a confounder with a curved effect", "I(age^2)"),
    "follow-up": Kind("unequal follow-up", counts=(("exposure", "followup"),)),
    "spread": Kind("more spread in the smaller arm", counts=_ROBUST, others=(("dispersion", "~ treat"),)),
    "zeros": Kind("the treatment makes zeros", counts=_ROBUST, others=(("dispersion", "~ treat"),)),
    "whole": Kind("eight groups, treated whole", "(1 | site)"),
    "varying": Kind("an effect that varies among 12 groups", "(treat | site)"),
    "selected": Kind("groups with high outcomes are treated more often", "group_mean(treat, site) + (1 | site)"),
    "series": Kind("before and after, in an autocorrelated series", "ar1(month)"),
}
MIXES = [
    ("mediator", "whole"),
    ("curve", "follow-up"),
    ("outcome", "selected"),
    ("spread", "follow-up"),
    ("curve", "varying"),
    ("mediator", "series"),
]


def _design(rng, kinds):
    """The columns that come before the outcome, and the effects of the groups or times."""
    n = 120 if "series" in kinds else ROWS
    data, shared, varying = (
        pd.DataFrame({"age": rng.uniform(-1.7, 1.7, n), "bmi": rng.normal(26, 4, n)}),
        np.zeros(n),
        0.0,
    )
    odds = np.full(n, -1.2 if "spread" in kinds else 0.0) + ("curve" in kinds) * (data["age"].to_numpy() ** 2 - 1)
    count = next((count for kind, count in (("whole", 8), ("varying", 12), ("selected", 20)) if kind in kinds), 0)
    if count:
        site = np.sort(
            np.append(np.arange(count).repeat(4), rng.choice(count, n - 4 * count, p=rng.dirichlet([6] * count)))
        )
        data["site"], shared = [f"s{each:02}" for each in site], rng.normal(0, 0.3 if count < 20 else 0.5, count)[site]
        varying = ("varying" in kinds) * rng.normal(0, 0.35, count)[site]
        odds += ("selected" in kinds) * 3 * shared
    data["treat"] = site % 2 if "whole" in kinds else rng.binomial(1, expit(odds))
    if "series" in kinds:
        noise = rng.normal(size=n)
        for j in range(1, n):
            noise[j] = 0.6 * noise[j - 1] + 0.8 * noise[j]
        data["month"], data["treat"], shared = np.arange(1, n + 1), 1 * (np.arange(n) >= n / 2), 0.35 * noise
    return data, shared, varying


def _predictor(rng, kinds, data, shared, varying, treat):
    """With the columns that come after the treatment."""
    n, age = len(data), data["age"].to_numpy()
    eta, later = shared + (varying - 0.35) * treat + 0.2 * age + ("curve" in kinds) * 0.3 * (age**2 - 1), {}
    if "mediator" in kinds:
        later["crp"] = rng.normal(5 - treat, 1)
        eta = eta + 0.35 * treat + 0.4 * (later["crp"] - 5)
    if "outcome" in kinds:
        frailty = rng.normal(0, 0.5, n)
        eta, later["visits"] = eta + frailty, rng.poisson(np.exp(2 + frailty - 0.5 * treat))
    return eta + ("spread" in kinds) * treat * rng.normal(0, 0.7, n), later


def _mean(outcome, eta):
    if outcome == "rating":
        return 1 + expit(eta[:, None] - _THRESHOLDS).sum(axis=1)
    return np.exp(eta) if outcome == "count" else expit(eta)


def _follow_up(rng, kinds, treat):
    return rng.lognormal(0.4 * treat - 0.2, 0.4) if "follow-up" in kinds else np.ones(len(treat))


def draw(rng, kinds, outcome):
    data, shared, varying = _design(rng, kinds)
    treat, (_, level, factor) = data["treat"].to_numpy(), OUTCOMES[outcome]
    (eta, later), time = _predictor(rng, kinds, data, shared, varying, treat), _follow_up(rng, kinds, treat)
    eta = level + factor * eta + np.log(time)
    if outcome == "rating":
        y = 1 + np.digitize(eta + rng.logistic(size=len(eta)), _THRESHOLDS)
    else:
        y = rng.poisson(np.exp(eta)) if outcome == "count" else rng.binomial(1, expit(eta))
    y = np.where(("zeros" in kinds) * treat * (rng.random(len(y)) < 0.3), outcome == "rating", y)
    return data.assign(y=y, **later, **({"followup": time} if "follow-up" in kinds else {}))


@cache
def truth(kinds, outcome):
    """The ratio of the means if all were treated and if none were; for ratings, their difference."""
    (_, level, factor), totals = OUTCOMES[outcome], np.zeros(2)
    for seed in range(4000):
        rng = np.random.default_rng(seed)
        design = _design(rng, kinds)
        time = _follow_up(rng, kinds, design[0]["treat"].to_numpy())
        for treat in (0, 1):
            eta, _ = _predictor(np.random.default_rng([seed, 1]), kinds, *design, np.full(len(time), treat))
            kept, mean = (
                1 - 0.3 * treat * ("zeros" in kinds),
                _mean(outcome, level + factor * eta + np.log(time)).mean(),
            )
            totals[treat] += (kept * mean + (1 - kept) * (outcome == "rating")) / 4000
    return totals[1] - totals[0] if outcome == "rating" else totals[1] / totals[0]


def expert(kinds, outcome):
    """The formula and the options of someone who knows how the study came about."""
    terms, options = [KINDS[each].terms for each in kinds], {"family": OUTCOMES[outcome][0]}
    for each in kinds:
        options |= dict({"count": KINDS[each].counts, "rating": KINDS[each].others}.get(outcome, ()))
    terms += ["log(followup)"] * ("follow-up" in kinds and outcome != "count")
    return " + ".join(["y ~ treat + age", *filter(None, terms)]), options
