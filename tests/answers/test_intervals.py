"""The width of every kind of interval, against a formula written out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import special, stats

import countcheck as cc
from countcheck.models.coefficients import fitted_smooths

from ..conftest import study


def half_width(table, level=0.95, df=np.inf):
    """On the log scale, in standard errors."""
    return (np.log(table["upper"] / table["lower"]) / 2 / stats.t.ppf((1 + level) / 2, df)).to_numpy()


def test_a_seen_groups_interval_comes_from_the_joint_curvature():
    """Given the SD, the coefficients and the effects are jointly normal, with the penalised information."""
    data = study("clinics")
    model = cc.fit("count ~ x + (1 | site)", data)
    design = np.column_stack([np.ones(len(data)), data["x"], pd.get_dummies(data["site"], dtype=float)])
    prior = np.diag([0, 0, *[model.group_variances["sd"].item() ** -2] * 24])
    covariance = np.linalg.inv(design.T * model.fitted.to_numpy() @ design + prior)
    expected = np.sqrt(np.einsum("ij,jk,ik->i", design, covariance, design))
    # The doubt about the SD adds a little, and at most what 24 groups do to the intercept's interval.
    widening = half_width(model.predict_interval()) / expected
    assert 1 <= widening.min() <= np.median(widening) < 1.02 and widening.max() < 1.1 * stats.t.ppf(0.975, 23) / 1.96


def test_an_unseen_groups_interval_allows_for_the_doubt_about_the_sd():
    model = cc.fit("count ~ 1 + (1 | site)", study("clinics"))
    fit = model.mixed
    gradient = np.array([fit.problem.blocks[0].basis[0, 0], fit.theta[0]])  # of log mean = intercept + sd**2 / 2
    expected = np.sqrt(gradient @ np.linalg.inv(fit.hessian) @ gradient)
    # With G groups of one size, the variance grows by about G / (G - 1), and has G - 1 degrees of freedom.
    found = half_width(model.predict_interval({"site": [999]}), df=23).item()
    assert found == pytest.approx(expected * np.sqrt(24 / 23), rel=0.01)


def test_intervals_of_a_small_normal_sample_use_t_and_the_unbiased_variance():
    data = study("clinics").head(9)
    model, theirs = (
        cc.fit("size ~ x", data, "gaussian"),
        smf.ols("size ~ x", data).fit().get_prediction().summary_frame(),
    )
    for of, name in (("mean", "mean_ci"), ("observation", "obs_ci")):
        ours = model.predict_interval(of=of)[["lower", "upper"]].to_numpy()
        assert ours == pytest.approx(theirs[[f"{name}_lower", f"{name}_upper"]].to_numpy())


def test_the_range_of_a_new_count_allows_for_the_doubt_about_its_mean():
    model = cc.fit("y ~ 1", {"y": [90, 110]})
    nodes, weights = special.roots_hermitenorm(40)
    cdf = stats.poisson.cdf(np.arange(200)[:, None], 100 * np.exp(nodes / np.sqrt(200))) @ weights / weights.sum()
    limits = model.predict_interval(of="observation").iloc[0]
    assert [limits["lower"], limits["upper"]] == np.searchsorted(cdf, [0.025, 0.975]).tolist()


def test_an_effect_on_successes_weighs_each_trial_alike():
    data = study("clinics")
    model = cc.fit("wins ~ x + sex", data, "binomial", trials="games")
    expected = model.predict(data.assign(sex="f")).sum() / data["games"].sum()
    assert cc.effects(model, "sex")["estimate"][0] == pytest.approx(expected)


def test_the_same_conclusion_in_opposite_signs_is_no_change():
    session = cc.Session(study("clinics"), focus="x")
    for family in ("cumulative", "adjacent"):
        session.fit("rating ~ x", family)
    table = session.conclusions()
    assert table["estimate"].prod() < 0 and (table["p_value"] < 0.01).all() and not table["changed"].any()


def test_a_straight_smooth_has_the_errors_of_a_line():
    x = np.linspace(-1, 1, 60)
    data = {"x": x, "y": 3 * x + np.resize([1, -1, -1, 1], 60)}
    (curve,) = fitted_smooths(cc.fit("y ~ s(x)", data, "gaussian").estimate)
    slope = cc.fit("y ~ x", data, "gaussian").coefficients["std_error"][1]
    assert curve.curve(x)[1] == pytest.approx(np.abs(x) * slope, abs=1e-3)


def test_robust_errors_of_a_smooth_agree_with_the_models_own_where_that_is_true():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 4000)
    data = {"x": x, "y": rng.poisson(np.exp(0.2 * np.sin(3 * x)))}
    own, robust = (cc.fit("y ~ s(x)", data, errors=each).predict_interval() for each in (None, "robust"))
    assert np.mean(half_width(robust) / half_width(own)) == pytest.approx(1, abs=0.03)


def test_the_limits_of_a_group_sd_are_walds_on_the_asinh_scale():
    model = cc.fit("count ~ x + (1 | site)", study("clinics"))
    row, error = model.group_variances.iloc[0], np.sqrt(np.linalg.inv(model.mixed.hessian)[-1, -1])
    ends = np.arcsinh(row[["lower", "upper"]].to_numpy(dtype=float) / (2 * error))
    assert np.ptp(ends) / 2 == pytest.approx(1.959964 * error / np.hypot(row["sd"], 2 * error))


def test_a_group_effects_error_is_its_sd_given_the_data():
    data = study("clinics")
    model = cc.fit("count ~ x + (1 | site)", data)
    precision = model.fitted.groupby(data["site"]).sum() + model.group_variances["sd"].item() ** -2
    assert model.group_effects["std_error"].tolist() == pytest.approx((precision**-0.5).tolist(), rel=1e-4)
