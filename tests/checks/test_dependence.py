"""Dependence within groups, along time and over space, and one finding for one fault."""

import re

import numpy as np
import pandas as pd
import pytest
import vl_convert
from hypothesis import given
from hypothesis import strategies as st

import countcheck as cc
from benchmarks.study_scenarios import CASES, TRUE, draw
from countcheck.diagnostics.dependence.pairs import Pairs, lagged

from ..conftest import FENG, finding


def checked(name, **options):
    case = CASES[name]
    return cc.check(cc.fit(case.formula, draw(np.random.default_rng(0), case), case.family), 199, **options)


@pytest.mark.parametrize(
    ("name", "check", "variable"),
    [
        ("group intercepts, SD 0.3", "group mean", "unit"),
        ("season", "autocorrelation", "when"),
        ("a hill in space", "spatial correlation", "lon and lat"),
        ("effects that differ by threshold", "thresholds", "x"),
    ],
)
def test_the_plain_check_finds_it_unasked(name, check, variable):
    first = checked(name).findings.iloc[0]
    assert (first["check"], first["variable"], first["severity"], first["cause"]) == (check, variable, "serious", "")


def test_false_switches_a_test_off():
    asked = set(checked("season", groups=False, time=False, space=False).findings["check"])
    assert not asked & {"group mean", "autocorrelation", "spatial correlation"}


def test_columns_that_do_not_matter_raise_no_alarm():
    models = (cc.fit("y ~ x", draw(np.random.default_rng(seed), TRUE)) for seed in range(20))
    assert sum(cc.check(model, 0).p_value <= 0.05 for model in models) <= 3


@given(st.lists(st.tuples(st.integers(0, 3), st.floats(-3, 3)), min_size=2, max_size=20))
def test_sums_over_pairs_match_a_double_loop(rows):
    codes, values = (
        np.unique([code for code, _ in rows], return_inverse=True)[1],
        np.array([value for _, value in rows]),
    )
    products, gaps = np.outer(values, values), codes[:, None] - codes
    assert Pairs(codes).sums(values[None]).item() == pytest.approx(np.triu(products * (gaps == 0), 1).sum(), abs=1e-9)
    assert lagged(codes).sums(values[None]).item() == pytest.approx(products[gaps == 1].sum(), abs=1e-9)


def test_repeated_times_and_places_need_no_aggregation():
    rng, spot = np.random.default_rng(0), np.repeat(np.arange(60), 5)
    east, north = rng.uniform(size=(2, 60))
    for effect, options, check in (
        (np.sin(spot / 4), {"time": "k"}, "autocorrelation"),
        (np.sin(6 * east)[spot], {"space": ("e", "n")}, "spatial correlation"),
    ):
        data = pd.DataFrame({"y": rng.poisson(np.exp(1 + 0.5 * effect)), "k": spot, "e": east[spot], "n": north[spot]})
        model = cc.fit("y ~ 1", data)
        assert cc.check(model, 99, groups=False, **options).findings["check"].iloc[0] == check
        assert "orrelation" in vl_convert.vegalite_to_svg(cc.charts.correlogram(model, **options).to_dict())


def test_dependence_is_graded_by_what_it_does_to_the_errors():
    """One weak correlation is harmless in pairs, and ruinous in groups of 400."""
    rng, severities = np.random.default_rng(0), []
    for size in (2, 400):
        g = np.arange(20_000) // size
        y = rng.normal(size=len(g)) + rng.normal(0, 0.25, g.max() + 1)[g]
        row = finding(cc.check(cc.fit("y ~ 1", {"y": y, "g": g}, "gaussian"), 0, groups="g"), "group mean", "g")
        severities.append(row["severity"])
    assert severities == ["minor", "serious"]


def test_no_advice_calls_errors_too_large_while_rows_are_dependent():
    rng, g = np.random.default_rng(0), np.repeat(np.arange(30), 20)
    y = rng.binomial(10, 0.6 + rng.uniform(-0.15, 0.15, 30)[g])
    messages = " ".join(cc.check(cc.fit("y ~ 1", {"y": y, "g": g}), 99, groups="g").findings["message"])
    assert "times the model's" in messages and "too large" not in messages


def test_one_fault_is_one_finding(nmes):
    table = cc.check(cc.fit(FENG, nmes), 199).findings
    found = table.query("severity != 'ok'")
    assert table.columns[-1] == "cause" and found.query("cause == ''")["check"].tolist() == ["dispersion"]
    assert set(found["cause"]) == {"", "dispersion"}


def test_the_verdict_agrees_with_the_smooth_test(salamanders):
    model = cc.fit("count ~ spp + mined", salamanders[["count", "spp", "mined"]], "negbin1")
    assert cc.smooth_test(model)["p_bootstrap"]["S"] < 0.01 and cc.check(model).severity != "ok"


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 5), st.floats(-3, 3)), min_size=2, max_size=20))
def test_a_lag_never_crosses_from_one_series_into_the_next(rows):
    series, times, values = map(np.array, zip(*rows))
    expected = 0.0
    for each in set(series):
        totals = [values[(series == each) & (times == time)].sum() for time in np.unique(times[series == each])]
        expected += np.dot(totals[1:], totals[:-1])
    assert lagged(times, series).sums(values[None]).item() == pytest.approx(expected, abs=1e-9)


@pytest.fixture
def classes():
    """A treatment of whole classes, which lie within schools."""
    rng, room = np.random.default_rng(0), np.repeat(np.arange(60), 8)
    y = rng.normal(size=60)[room] + rng.normal(size=480)
    return {"y": y, "arm": room % 2, "room": room, "school": room // 2, "seat": np.tile(np.arange(8), 60)}


def test_the_stated_growth_of_an_error_is_that_of_clustering(classes):
    plain, clustered = (cc.fit("y ~ arm", classes, "gaussian", errors=each) for each in (None, "cluster(room)"))
    growth = clustered.coefficients["std_error"][1] / plain.coefficients["std_error"][1]
    stated = re.search(
        r"about ([\d.]+) times", finding(cc.check(plain, 99, groups="room"), "group mean", "room")["effect"]
    )
    assert float(stated[1]) == pytest.approx(growth, abs=0.08)


@pytest.mark.parametrize(("clusters", "severity"), [("room", "minor"), ("school", "minor"), ("seat", "serious")])
def test_only_clusters_that_hold_the_groups_allow_for_them(classes, clusters, severity):
    model = cc.fit("y ~ arm", classes, "gaussian", errors=f"cluster({clusters})")
    assert finding(cc.check(model, 99, groups="room"), "group mean", "room")["severity"] == severity
