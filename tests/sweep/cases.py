"""The dimensions of the sweep, and a sample of their crossings in which every pair of values meets."""

import itertools
from typing import NamedTuple

import numpy as np

import countcheck as cc
from countcheck.families import FAMILIES
from countcheck.models.error_request import ERROR_KINDS

from .operations import GROUPS

TERMS = {
    "intercept": "1",
    "factor": "arm",
    "factorial": "arm * dose",
    "slope": "x + arm",
    "smooth": "s(x, k=5) + arm",
    "groups": "x + arm + (1 | site)",
    "within groups": "x + group_mean(x, site) + arm + (1 | site)",
    "series": "x + arm + ar1(day)",
    "strata": "x + arm + strata(site)",
}
# Columns of the data that the formula need not use.
BESIDE = {
    "nothing": (),
    "groups": ("site",),
    "time": ("day",),
    "place": ("lon", "lat"),
    "everything": ("site", "day", "lon", "lat", "z"),
}
ERRORS = {"model": None} | {kind: example.format(g="site", t="day") for kind, example in ERROR_KINDS.items()}
DIMENSIONS = {
    "family": list(FAMILIES),
    "terms": list(TERMS),
    "beside": list(BESIDE),
    "truth": ["mild", "rough", "sparse"],
    "size": ["plain", "weights", "exposure"],
    "gaps": ["complete", "response", "terms", "sizes", "others"],
    "source": ["fit", "on", *(name for name in cc.__all__ if name.startswith("from_"))],
    "errors": list(ERRORS),
    "operations": list(GROUPS),
}


class Case(NamedTuple):
    family: str
    terms: str
    beside: str
    truth: str
    size: str
    gaps: str
    source: str
    errors: str
    operations: str
    seed: int = 0

    def __str__(self):
        return "-".join(map(str, self))


def pairwise(seed, **changed):
    """Greedy: each case starts from a pair that is still missing, and is the best of a few ways to fill in the rest."""
    rng, values = np.random.default_rng(seed), list((DIMENSIONS | changed).values())

    def pairs(case):
        return set(itertools.combinations(enumerate(case), 2))

    missing = {
        ((i, a), (j, b))
        for i, j in itertools.combinations(range(len(values)), 2)
        for a, b in itertools.product(values[i], values[j])
    }
    cases = []
    while missing:
        fixed = dict(max(sorted(missing), key=lambda pair: len(values[pair[0][0]]) * len(values[pair[1][0]])))
        tries = [[fixed.get(i) or each[rng.integers(len(each))] for i, each in enumerate(values)] for _ in range(30)]
        best = max(tries, key=lambda case: len(pairs(case) & missing))
        missing -= pairs(best)
        cases.append(Case(*best, seed=1000 * seed + len(cases)))
    return cases
