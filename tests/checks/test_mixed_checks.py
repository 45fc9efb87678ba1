"""The verdict on models with group terms."""

import numpy as np
import pandas as pd
import pytest

import countcheck as cc
from benchmarks import mixed
from benchmarks.common import rejected, repeat
from countcheck.models.refitters.mixed import MixedRefitter

from ..conftest import finding


@pytest.fixture
def draw():
    rng, g = np.random.default_rng(0), np.repeat(np.arange(50), 10)
    x, effects, slopes = rng.uniform(-1, 1, 500), rng.normal(0, 0.4, 50), rng.normal(0, 0.5, 50)

    def check(x=x, effects=effects, slopes=0 * slopes, formula="y ~ x + (1 | g)"):
        y = rng.poisson(np.exp(1 + (0.5 + slopes[g]) * x + effects[g]))
        return cc.check(cc.fit(formula, {"y": y, "x": x, "g": g}), 199)

    check.x, check.g, check.effects, check.slopes = x, g, effects, slopes
    return check


def test_slopes_that_vary_are_named_until_they_are_modelled(draw):
    found = finding(draw(slopes=draw.slopes), "varying slopes", "x by g")
    # Each group has about 10 units of information, so the variance grows by 1 + 10 * 0.25.
    assert found["severity"] == "serious" and "(x | g)" in found["message"] and 1.5 < found["size"] < 2.6
    assert "varying slopes" not in set(draw(slopes=draw.slopes, formula="y ~ x + (x | g)").findings["check"])


def test_an_outlying_group_is_named(draw):
    found = finding(draw(effects=np.where(np.arange(50) == 17, 2.8, draw.effects)), "group effects", "g")
    assert found["severity"] == "serious" and "group 17 lies" in found["effect"]


def test_effects_in_two_clumps_are_not_normal(draw):
    found = finding(draw(effects=np.where(np.arange(50) % 2, 1.0, -0.5) + draw.effects / 8), "group effects", "g")
    assert found["severity"] == "serious" and "not normal" in found["message"]


def test_effects_that_follow_a_group_mean_are_named(draw):
    found = finding(draw(x=draw.x + 2 * draw.effects[draw.g]), "group confounding", "x by g")
    assert found["severity"] == "serious" and "higher mean of x have higher effects" in found["effect"]


@pytest.mark.parametrize(("family", "design"), [("poisson", "100 groups of 2"), ("binomial", "40 groups of 5")])
def test_false_alarms_in_a_slice_of_the_study(family, design):
    p_values = np.array(repeat(mixed.size_trial, 40, family, design, 39, n_jobs=1))
    assert rejected(p_values) <= 0.18 and abs(p_values.mean() - 0.5) < 0.15


def test_a_refit_equals_a_fresh_fit_and_workers_do_not_matter(grouped):
    def fit(data):
        return cc.fit("count ~ x + (1 | site) + (1 | rater)", data, "negbin")

    refitter = MixedRefitter.of(fit(grouped).mixed)
    y = refitter.draw(np.random.default_rng(0), 4)
    for response, solution in zip(y, refitter.solve(y)):
        fresh = fit(grouped.assign(count=response)).estimate
        assert solution[:2] == pytest.approx(fresh.beta[:2], abs=0.01)
        assert np.abs(solution[3:5]) == pytest.approx(np.abs(fresh.theta), abs=0.03)
    one, two = (cc.check(fit(grouped), 199, n_jobs=jobs).findings for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)
