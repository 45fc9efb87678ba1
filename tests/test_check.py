import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import countcheck as cc
from benchmarks import scenarios, validation
from benchmarks.common import rejected, repeat
from countcheck.diagnostics.curves import GRID, gap_band

from .conftest import EVERY_FAMILY, fit_family


def finding(result, check, variable=""):
    return result.findings.set_index(["check", "variable"]).loc[check, variable]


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
    assert "serious" not in result.findings["severity"].tolist() and "999 refits" in result.method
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
def test_statistics_depend_on_neither_row_order_nor_seed_nor_route(mixed, family):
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


@pytest.mark.parametrize("n_boot", [199, 0])
class TestEachMisfitIsNamed:
    @pytest.fixture(autouse=True)
    def _data(self, n_boot):
        self.rng, self.n_boot = np.random.default_rng(0), n_boot
        self.x, self.g = self.rng.uniform(-1, 1, 1500), self.rng.choice(["a", "b", "c"], 1500)
        self.mean = np.exp(1 + 0.5 * self.x)

    def check(self, y, family="poisson", columns=None, **options):
        data = pd.DataFrame({"y": y, "x": self.x, "g": self.g, **(columns or {})}).rename(index=lambda i: f"r{i}")
        return cc.check(cc.fit("y ~ x + g", data, family), self.n_boot, **options)

    def test_underdispersion_and_too_few_zeros(self):
        result = self.check(self.rng.binomial(8, self.mean / 8))
        assert finding(result, "dispersion")["size"] < 0.8 and finding(result, "dispersion")["severity"] == "serious"
        assert "Too few zeros" in finding(result, "zeros")["message"]

    def test_an_outlier_by_its_label(self):
        y = self.rng.poisson(self.mean)
        y[12] = 40
        result = self.check(y)
        assert list(result.outliers) == ["r12"] and finding(result, "outliers")["severity"] == "serious"
        assert "r12" in finding(result, "outliers")["message"]

    def test_spread_in_a_factor_and_skewness(self):
        result = self.check(self.rng.exponential(size=1500) * np.where(self.g == "b", 2, 1), "gaussian")
        assert finding(result, "spread", "g")["severity"] == finding(result, "skewness")["severity"] == "serious"

    def test_yes_no_data_by_grouped_checks(self):
        assert (
            finding(self.check(self.rng.binomial(1, special.expit(2 * self.x**2 - 1)), "binomial"), "trend", "x")[
                "severity"
            ]
            == "serious"
        )
        slopes = np.where(self.g == "b", 3, 0.5)
        assert (
            finding(self.check(self.rng.binomial(1, special.expit(slopes * self.x)), "binomial"), "trend", "g")[
                "severity"
            ]
            == "serious"
        )

    def test_overdispersion_does_not_pose_as_a_trend(self):
        result = self.check(scenarios.negbin(self.rng, 10 * self.mean, 1))
        assert set(result.findings.query("check == 'trend'")["severity"]) == {"ok"}

    def test_groups_and_time(self):
        site, day = np.arange(1500) // 25, self.rng.permutation(1500)
        shifted = self.rng.poisson(self.mean * np.exp(self.rng.normal(0, 0.3, 60))[site])
        assert (
            finding(self.check(shifted, columns={"site": site}, by="site"), "group mean", "site")["severity"]
            == "serious"
        )
        wave = self.rng.poisson(self.mean * np.exp(0.4 * np.sin(day / 20)))
        assert (
            finding(self.check(wave, columns={"day": day}, time="day"), "autocorrelation", "day")["severity"]
            == "serious"
        )
        spread = np.where(self.g == "c", scenarios.negbin(self.rng, self.mean, 2), self.rng.poisson(self.mean))
        result = self.check(spread, columns={"day": day}, by="g", time="day")
        assert [finding(result, "dispersion", f"g = {level}")["severity"] for level in "ac"] == ["ok", "serious"]
        assert finding(result, "autocorrelation", "day")["severity"] == "ok"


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


def test_a_close_call_gets_more_refits():
    for seed in range(100):
        model = cc.fit("y ~ x", scenarios.misfit(np.random.default_rng(seed), "negative binomial, size 6"))
        if 0.02 < cc.check(model, 999).p_value < 0.12:
            break
    assert "3,999 refits" in cc.check(model).method


def test_a_large_departure_in_few_rows_is_serious():
    rng = np.random.default_rng(0)
    level = rng.choice(3, 60_000, p=[0.6, 0.38, 0.02])
    y = scenarios.negbin(rng, np.array([5, 5, 3.5])[level], 1)
    result = cc.check(cc.fit("y ~ level", {"y": y, "level": level}, "negbin"))
    assert finding(result, "trend", "level")["severity"] == "serious"
    assert finding(result, "trend", "level")["size"] < 0.1
