import numpy as np
import pandas as pd
import pytest
from scipy import stats

import countcheck as cc
from benchmarks import scenarios, validation
from benchmarks.common import rejected, repeat
from countcheck.checks import CHECKS
from countcheck.diagnostics.replicates import large_sample
from countcheck.diagnostics.residuals.fnfn import GRID, gap_band
from countcheck.verdict import stopping

from ..conftest import EVERY_FAMILY, finding, fit_family


def test_nmes_verdicts(feng):
    for family in ("poisson", "zip"):
        result = cc.check(feng[family])
        assert (
            result.p_value < 0.05
            and "dispersion" in result.verdict
            and finding(result, "dispersion")["severity"] == "serious"
        )
    assert finding(cc.check(feng["poisson"]), "dispersion")["effect"] == "variance 1.5 times what the model allows"
    result = cc.check(feng["negbin"])
    assert "serious" not in result.findings["severity"].tolist() and "large-sample" in result.method
    assert finding(result, "zeros")["effect"] == "3,602 zeros where 3,603 are expected"
    assert (result.findings["p_adjusted"] >= result.findings["p_value"]).all()


def test_trivial_misfit_in_large_data_is_minor():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 200_000)
    mean = np.exp(0.7 + 0.7 * x)
    result = cc.check(cc.fit("y ~ x", pd.DataFrame({"x": x, "y": rng.negative_binomial(mean / 0.03, 1 / 1.03)})))
    assert "approximation" in result.method and result.severity == "minor"
    assert finding(result, "dispersion")["severity"] == "minor"
    assert finding(result, "dispersion")["size"] == pytest.approx(1.03, abs=0.01)


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_statistics_depend_on_neither_row_order_nor_seed_nor_route(mixed, family, monkeypatch):
    monkeypatch.setattr(large_sample, "_SIMULATED_ROWS", 5_000)  # No p-value is compared here.
    data = mixed.assign(day=np.arange(len(mixed)) // 3)
    runs = [(data, 0, 19), (data.sample(frac=1, random_state=0), 1, 19), (data, 2, 0)]
    tables = [
        cc.check(fit_family(rows, family), n_boot, seed, by="w", time="day").findings.sort_values(["check", "variable"])
        for rows, seed, n_boot in runs
    ]
    for table in tables[1:]:
        assert table["effect"].tolist() == tables[0]["effect"].tolist()
        assert table["statistic"].tolist() == pytest.approx(tables[0]["statistic"].tolist(), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("family", validation.FAMILIES)
def test_false_alarms_in_a_slice_of_the_validation_study(family):
    p_values = np.array(repeat(validation.size_trial, 100, family, 50, n_jobs=1))
    # Outside these limits with a chance of about 1 in 1,000 if the p-values are uniform.
    assert (rejected(p_values) <= 0.13).all() and (np.abs(p_values.mean(axis=0) - 0.5) < 0.1).all()


def test_false_alarms_of_the_large_data_route():
    p_values = np.array(repeat(validation.large_trial, 40, "poisson", 3000, n_jobs=1))
    assert rejected(p_values) <= 0.18 and abs(p_values.mean() - 0.5) < 0.15


def test_power_in_a_slice_of_the_validation_study():
    ours, shapiro = np.mean(
        [rejected(repeat(validation.power_trial, 30, name, n_jobs=1)) for name in list(scenarios.MISFITS)[1:]], axis=0
    )
    assert ours > 0.5 and ours > 2 * shapiro
    assert max(repeat(validation.twenty_trial, 3, n_jobs=1)) <= 0.05


def test_a_small_sample_is_told_that_it_has_little_power():
    y = stats.poisson.ppf((np.arange(25) + 0.5) / 25, 3)
    assert "little power" in cc.check(cc.fit("y ~ 1", {"y": y})).verdict


def test_huge_weights_take_the_approximate_route():
    y = np.arange(14)
    model = cc.fit("y ~ 1", {"y": y, "n": np.rint(1e9 * stats.nbinom.pmf(y, 4, 0.8))}, weights="n")
    assert finding(cc.check(model), "dispersion")["size"] == pytest.approx(1.25, abs=0.01)
    with pytest.raises(cc.CountcheckError, match="n_boot=0"):
        cc.smooth_test(model)


def test_bands_cover_true_curves_and_both_routes_agree():
    covered = []
    for seed in range(60):
        model = cc.fit("y ~ x + g", scenarios.true_model(np.random.default_rng(seed), "poisson", 150))
        gap, band = cc.fnfn(model, GRID)["curve"] - GRID, gap_band(model, n_jobs=1)
        covered.append(((gap >= band.lower[0]) & (gap <= band.upper[0])).all())
    assert np.mean(covered) > 0.85
    model = cc.fit("y ~ x + g", scenarios.true_model(np.random.default_rng(0), "negbin", 3000), "negbin")
    refitted, approximate = (gap_band(model, n_boot=n_boot) for n_boot in (999, 0))
    assert refitted.upper - refitted.lower == pytest.approx(approximate.upper - approximate.lower, rel=0.15)


def test_refits_are_spent_only_where_they_can_change_the_verdict():
    rng, x = np.random.default_rng(0), np.linspace(-1, 1, 3000)

    def method(y, family="poisson"):
        return cc.check(cc.fit("y ~ x", {"y": y, "x": x[:: 3000 // len(y)]}, family)).method

    assert "large-sample" in method(rng.negative_binomial(2, 0.5, 3000))
    assert "refits" in method(rng.binomial(1, 0.01, 3000), "binomial")
    assert "999 refits" in method(rng.negative_binomial(2, 0.5, 100))
    assert sum("199 refits" in method(rng.poisson(3, 100)) for _ in range(10)) >= 6


def test_a_close_call_gets_more_refits():
    for seed in range(100):
        model = cc.fit("y ~ x", scenarios.misfit(np.random.default_rng(seed), "negative binomial, size 6"))
        if 0.02 < cc.check(model, 999).p_value < 0.12:
            break
    assert "3,999 refits" in cc.check(model).method


def test_each_check_spends_its_own_share_of_the_false_alarms(monkeypatch):
    def price(name):
        """How many times its own p-value a finding's adjusted one is."""
        y = stats.nbinom.ppf((np.arange(2000) + 0.5) / 2000, 40, 40 / 44)
        x = np.random.default_rng(0).normal(size=2000)
        found = finding(cc.check(cc.fit("y ~ x", {"y": y, "x": x}), n_boot=0), name)
        assert 0.0002 < found["p_value"] < 0.01
        return found["p_adjusted"] / found["p_value"]

    # By Bonferroni's inequality the price is at most 1 / share. Among some ten equal checks it would be near ten.
    assert price("dispersion") < 1.2 / CHECKS["dispersion"].share
    monkeypatch.setattr(CHECKS["dispersion"], "share", 0.01)
    assert price("dispersion") > 25


@pytest.mark.parametrize(
    ("rows", "p_values", "stages"),
    [
        (100, {199: 0.16}, [199]),
        (100, {199: 0.005, 999: 0.001}, [199, 999]),
        (100, {199: 0.1, 999: 0.06}, [199, 999, 3999]),
        (3000, {0: 0.13}, [0]),
        (3000, {0: 0.004}, [0]),
        (3000, {0: 0.01, 199: 0.005}, [0, 199]),
        (3000, {0: 0.1, 199: 0.1, 399: 0.14}, [0, 199, 399]),
        (3000, {0: 0.05, 199: 0.05, 399: 0.05, 999: 0.05}, [0, 199, 399, 999, 3999]),
    ],
)
def test_the_default_route_goes_on_while_the_verdict_is_open(rows, p_values, stages):
    model, asked = cc.fit("y ~ 1", {"y": np.random.default_rng(0).poisson(3, rows)}), []
    settled = stopping.settling_replicates(model, lambda count: asked.append(count) or (p_values[count],) * 2)
    assert list(dict.fromkeys([*asked, settled])) == stages and settled == stages[-1]


def test_the_risk_of_stopping_early_is_as_documented():
    """At worst the p-value of endless refits is 0.05, and the replicates beyond the data are binomial."""
    passes = fails = 0
    for count, (low, high) in stopping.OPEN_BY_REFITS.items():
        p_values = np.arange(1, count + 2) / (count + 1)
        chances = stats.binom.pmf(np.arange(count + 1), count, 0.05)
        passes, fails = passes + chances[p_values > high].sum(), fails + chances[p_values <= low].sum()
    assert passes < 1e-6 and fails < 2e-4


def test_the_stages_of_a_large_model_keep_the_level():
    """Under a true model the p-value of endless refits is uniform, and each replicate exceeds the data that often."""
    rng = np.random.default_rng(0)
    beyond = np.cumsum(rng.random((40_000, 199)) < rng.random((40_000, 1)), axis=1)
    p_values = (1 + beyond) / np.arange(2, 201)
    counts = [stopping.costly_replicates(lambda count, each=each: (each[count - 1],) * 2) for each in p_values]
    staged = p_values[np.arange(len(counts)), np.array(counts) - 1]
    assert rejected(staged) == pytest.approx(0.05, abs=0.005) and np.mean(counts) < 199 / 4
    assert np.mean((staged > 0.05) & (p_values[:, -1] <= 0.05)) < 0.001


@pytest.mark.parametrize(("mean", "route"), [(0.02, "refits"), (2, "large-sample")])
def test_a_negative_binomial_of_rare_counts_is_refitted_however_many_its_rows(mean, route):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 20_000)
    model = cc.fit("y ~ x", {"y": scenarios.negbin(rng, mean * np.exp(0.7 * x), 1), "x": x}, "negbin")
    assert route in cc.check(model).method.partition(". ")[0]


def test_a_default_check_equals_the_one_with_its_number_of_refits(mixed):
    staged = cc.check(fit_family(mixed, "poisson"))
    assert "999 refits" in staged.method
    direct = cc.check(fit_family(mixed, "poisson"), 999, n_jobs=1)
    pd.testing.assert_frame_equal(staged.findings, direct.findings, check_exact=True)


def test_a_sample_of_very_many_rows_calibrates_as_all_of_them_do(monkeypatch):
    rng, n = np.random.default_rng(0), 210_000
    data = pd.DataFrame({"x": rng.exponential(size=n), "g": rng.choice(list("abc"), n, p=[0.6, 0.399, 0.001])})
    data["y"] = rng.poisson(np.exp(0.2 * data["x"]))
    sampled = cc.check(cc.fit("y ~ x + g", data)).findings.set_index(["check", "variable"])["p_value"]
    monkeypatch.setattr(large_sample, "_SAMPLED_FROM", n)
    whole = cc.check(cc.fit("y ~ x + g", data)).findings.set_index(["check", "variable"])["p_value"]
    assert not sampled.equals(whole) and (sampled - whole).abs().max() < 0.04


def test_the_large_data_route_raises_no_false_alarm_over_rare_counts():
    """Hardly a count is above 2, so the smooth test's higher components are far from normal."""
    p_values = []
    for rng in map(np.random.default_rng, range(20)):
        x, years = rng.uniform(-1, 1, 5000), rng.uniform(0.002, 1, 5000)
        claims = {"y": rng.poisson(0.1 * years * np.exp(0.7 * x)), "x": x, "years": years}
        p_values.append(finding(cc.check(cc.fit("y ~ x", claims, exposure="years"), 0), "smooth test")["p_value"])
    assert rejected(p_values) <= 0.2 and np.median(p_values) > 0.2


def test_slow_refits_are_not_spent_on_a_small_misfit():
    model = cc.fit("y ~ 1", {"y": np.random.default_rng(0).poisson(3, 3000)})
    assert stopping.settling_replicates(model, lambda count: stopping.PValues(0.05, 0.9)) == 199
