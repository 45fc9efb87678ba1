import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special

import countcheck as cc
from benchmarks import scenarios

from ..conftest import finding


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


def test_a_large_departure_in_few_rows_is_serious():
    rng = np.random.default_rng(0)
    level = rng.choice(3, 60_000, p=[0.6, 0.38, 0.02])
    y = scenarios.negbin(rng, np.array([5, 5, 3.5])[level], 1)
    result = cc.check(cc.fit("y ~ level", {"y": y, "level": level}, "negbin"))
    assert finding(result, "trend", "level")["severity"] == "serious"
    assert finding(result, "trend", "level")["size"] < 0.1


def test_sizes_are_pearsons_dispersion_and_the_expected_zeros_with_frequencies(mixed):
    rows = mixed.head(30)
    theirs = smf.glm("count ~ x + g", rows.loc[rows.index.repeat(rows["w"])], family=sm.families.Poisson()).fit()
    result = cc.check(cc.fit("count ~ x + g", rows, weights="w"), 19)
    assert finding(result, "dispersion")["size"] == pytest.approx(theirs.pearson_chi2 / theirs.df_resid)
    expected = np.exp(-theirs.mu).sum()
    assert finding(result, "zeros")["size"] == pytest.approx((theirs.model.endog == 0).sum() / expected - 1)


@pytest.mark.parametrize("beside", [["site"], []])
def test_two_proportions_need_only_independent_rows(grouped, beside):
    result = cc.check(cc.fit("answer ~ g", grouped[["answer", "g", *beside]], "binomial"), 39)
    assert result.findings["variable"].tolist() == beside and "only independent rows" in result.verdict + result.method
    assert "saturated" not in repr(result)
