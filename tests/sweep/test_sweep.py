"""Families, designs, sources, errors and operations, where they meet.

By default each pair of values meets once. With COUNTCHECK_SWEEP=N there are N such samples, and each of their cases
gets every operation.
"""

import os
import warnings

import pytest

import countcheck as cc
from countcheck.adapters import SOURCES

from .cases import DIMENSIONS, Case, pairwise
from .operations import GROUPS
from .studies import Study

DEPTH = int(os.environ.get("COUNTCHECK_SWEEP", 0))
CASES = [case for seed in range(DEPTH) for case in pairwise(seed + 1, operations=["all"])] or pairwise(0)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_case_is_sound_or_is_refused_with_advice_that_works(case, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.CountcheckWarning)
        study = Study(case)
        model = study.model()
        for name, operations in GROUPS.items():
            if case.operations in (name, "all"):
                operations(study, model, tmp_path)


def test_the_sweep_reaches_every_source():
    cases = (
        Case("poisson", "slope", "nothing", "mild", "plain", "complete", each, "model", "")
        for each in DIMENSIONS["source"]
    )
    assert {Study(case).model().source.origin for case in cases} == set(SOURCES)
