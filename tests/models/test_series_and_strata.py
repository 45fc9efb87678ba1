"""Latent series, strata and clustered errors, against R."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import countcheck as cc

from ..conftest import EVERY_FAMILY, R_ANSWERS, case_name, fit_as_in, fit_family, study


def slopes(model):
    table = model.coefficients.query("part == 'mean' and term != 'Intercept'")
    return table["estimate"].to_numpy()[:3], table["std_error"].to_numpy()[:3]


@pytest.mark.parametrize("case", R_ANSWERS["series"], ids=case_name)
def test_series_match_glmmtmb(case):
    data = study("series")
    model = fit_as_in(case, data.query(case["rows"].replace("%%", "%")) if case["rows"] else data)
    row = model.coefficients.set_index("term").loc["x"]
    assert model.loglik == pytest.approx(case["loglik"], abs=0.01)
    assert [row["estimate"], row["std_error"]] == pytest.approx([case["slope"], case["error"]], rel=5e-3)


def test_a_normal_series_has_the_multivariate_normal_likelihood():
    data = study("series").query("g == 's1'")
    model = cc.fit("size ~ x + ar1(when)", data, "gaussian")
    sd, rho = model.group_variances[["sd", "correlation"]].iloc[0]
    intercept, slope = model.coefficients.query("part == 'mean'")["estimate"]
    gaps = np.abs(data["when"].to_numpy()[:, None] - data["when"].to_numpy())
    covariance = sd**2 * rho**gaps + model.estimate.conditional.variance.mean() * np.eye(len(data))
    assert model.loglik == pytest.approx(
        stats.multivariate_normal.logpdf(data["size"], intercept + slope * data["x"], covariance)
    )


def test_dates_units_and_row_order_do_not_matter():
    data = study("series").query("t % 7 != 3")
    data = data.assign(day=pd.Timestamp("2020-01-01") + pd.to_timedelta(data["t"], "D"), hours=24 * data["t"])
    data = data.assign(
        text=data["day"].astype(str), month=pd.date_range("2000-01-01", periods=60, freq="MS")[data["t"]]
    )
    expected = cc.fit("count ~ x + ar1(t | g)", data).loglik
    for time in ("day", "hours", "text", "month"):
        shuffled = data.sample(frac=1, random_state=0)
        assert cc.fit(f"count ~ x + ar1({time} | g)", shuffled).loglik == pytest.approx(expected, abs=1e-3)


def test_a_forecast_fades_to_the_average():
    data = study("series").query("g == 's0'")
    model = cc.fit("count ~ ar1(t)", data)
    last, near, far = model.predict(pd.DataFrame({"t": [50, 51, 500]}))
    average = np.exp(model.coefficients["estimate"].iloc[0] + model.group_variances["sd"].item() ** 2 / 2)
    assert last == pytest.approx(model.fitted.iloc[-1]) and far == pytest.approx(average, rel=1e-3)
    assert abs(np.log(near / last)) < abs(np.log(far / last))


@pytest.mark.parametrize("family", [each for each in EVERY_FAMILY if each != "quasipoisson"])
def test_every_family_takes_a_series(grouped, family):
    plain, model = (fit_family(grouped, family, terms) for terms in ("x", "x + ar1(rater | site)"))
    assert model.converged and model.loglik > plain.loglik and np.isfinite(cc.contrasts(model, "x")["upper"]).all()


def test_strata_match_clogit():
    model, expected = cc.fit("yes ~ x + arm + strata(site)", study("clinics"), "binomial"), R_ANSWERS["clogit"]
    assert model.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    assert np.array(slopes(model)) == pytest.approx(np.array([expected["estimate"], expected["error"]]), rel=1e-5)
    row = cc.contrasts(model, "x", at=(0, 1)).iloc[0]
    assert (row["measure"], row["estimate"]) == ("odds ratio", pytest.approx(np.exp(expected["estimate"][0])))


def test_poisson_strata_give_the_estimates_of_a_factor():
    model, expected = cc.fit("count ~ x + arm + strata(site)", study("clinics"), exposure="t"), R_ANSWERS["fixed"]
    assert np.array(slopes(model)) == pytest.approx(np.array([expected["estimate"], expected["error"]]), rel=1e-5)


@pytest.mark.parametrize(("response", "family"), [("yes", "binomial"), ("count", "poisson")])
def test_simulations_keep_each_stratum_s_total(response, family):
    data = study("clinics")
    model = cc.fit(f"{response} ~ x + strata(site)", data, family)
    drawn, used = model.distribution.sample(np.random.default_rng(0), (20, len(model.index))).T, data.loc[model.index]
    totals = pd.DataFrame(drawn).set_axis(used.index).groupby(used["site"]).sum()
    assert (
        totals.eq(used.groupby("site")[response].sum(), axis=0).all(axis=None)
        and np.ptp(np.asarray(drawn), axis=1).any()
    )


def test_many_strata():
    rng, pairs = np.random.default_rng(0), 100_000
    x = rng.normal(size=(pairs, 2))
    first = rng.logistic(size=pairs) < 0.5 * (x[:, 0] - x[:, 1])
    data = {"x": x.ravel(), "case": np.column_stack([first, ~first]).ravel(), "pair": np.arange(pairs).repeat(2)}
    # For pairs, it is a logistic regression on the differences.
    expected = cc.fit("y ~ 0 + d", {"y": first, "d": x[:, 0] - x[:, 1]}, "binomial")
    assert cc.fit("case ~ x + strata(pair)", data, "binomial").loglik == pytest.approx(expected.loglik)


@pytest.mark.parametrize(("errors", "name"), [("cluster(site, visit)", "two_way"), ("jackknife(site)", "jackknife")])
def test_clustered_errors_match_r(errors, name):
    assert slopes(cc.fit("count ~ x + arm", study("clinics"), errors=errors))[1] == pytest.approx(
        R_ANSWERS[name]["error"], rel=1e-4
    )


def test_a_group_mean_is_the_mean_of_the_fitted_rows():
    data = study("clinics").query("visit > 1")
    by_hand = cc.fit("count ~ x + m + (1 | site)", data.assign(m=data.groupby("site")["x"].transform("mean")))
    model = cc.fit("count ~ x + group_mean(x, site) + (1 | site)", data)
    assert model.loglik == pytest.approx(by_hand.loglik)
    # The contrast is within groups, so it holds their means fixed.
    assert cc.contrasts(model, "x", at=(0, 1))["estimate"].item() == pytest.approx(
        np.exp(slopes(by_hand)[0][0]), rel=1e-4
    )


def test_a_balanced_normal_design_gets_the_t_test_of_the_group_means():
    rng, group = np.random.default_rng(0), np.arange(8).repeat(10)
    data = pd.DataFrame({"g": group, "x": group % 2, "y": rng.normal(size=8)[group] + rng.normal(size=80)})
    means = data.groupby("g").mean()
    row = cc.fit("y ~ x + (1 | g)", data, "gaussian").coefficients.set_index("term").loc["x"]
    expected = stats.ttest_ind(means["y"][means["x"] == 1], means["y"][means["x"] == 0])
    assert [row["df"], row["p_value"]] == pytest.approx([6, expected.pvalue], rel=0.05)


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("count ~ x + strata(site)", {"family": "negbin"}, "strata"),
        ("count ~ x + strata(site) + (1 | region)", {}, "strata"),
        ("count ~ x + ar1(arm)", {}, "arm"),
        ("count ~ x + ar1(visit) + ar1(visit | site)", {}, "ar1"),
        ("count ~ x:ar1(visit)", {}, "ar1"),
        ("count ~ x", {"errors": "jackknife(site, visit)"}, "jackknife"),
        ("count ~ x", {"errors": "hac(visit, lags=1000000000)"}, "lags"),
    ],
)
def test_what_cannot_be_fitted_is_named(formula, options, cause):
    with pytest.raises(cc.CountcheckError, match=cause):
        cc.fit(formula, study("clinics"), **options)


def test_a_series_that_vanishes_gives_one_interval_however_it_was_found():
    """Under-dispersed counts hold the SD at zero, where the correlation means nothing."""
    t = np.arange(60)
    data = {"y": np.random.default_rng(0).binomial(40, 0.8, 60), "t": t, "law": t >= 30}
    models = [cc.fit("y ~ law + t + ar1(t)", data, family) for family in ("poisson", "negbin", "negbin1")]
    assert not any(model.group_variances["sd"].any() for model in models)
    lower = [model.coefficients["lower"].iloc[1] for model in models]
    assert lower == pytest.approx([lower[0]] * 3, rel=1e-4)


@pytest.mark.parametrize("family", ["adjacent", "cumulative"])
def test_a_series_that_never_moves_ends_as_a_group_intercept(grouped, family):
    series, groups = (fit_family(grouped, family, f"x + {term}") for term in ("ar1(rater | site)", "(1 | site)"))
    assert series.converged and series.group_variances["correlation"].item() == 1
    assert series.loglik == pytest.approx(groups.loglik, abs=1e-5)
    assert slopes(series)[1] == pytest.approx(slopes(groups)[1], rel=1e-3)
