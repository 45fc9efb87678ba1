"""Series that take up all of a measurement's spread."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal, special
from statsmodels.tsa.arima.model import ARIMA

import countcheck as cc


def smooth_errors(seed, rows):
    """Moving-average errors, which leave an AR(1) series no noise to be seen through."""
    rng = np.random.default_rng(seed)
    noise, x = signal.lfilter([1, 0.8], [1], rng.normal(size=rows)), rng.normal(size=rows)
    return pd.DataFrame({"y": 0.15 * x + 0.3 * noise, "x": x, "t": np.arange(rows)})


def means(model):
    return model.coefficients.query("part == 'mean'")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("unit", [1e-4, 1, 1e5])
def test_a_normal_fit_is_the_regression_with_autoregressive_errors(seed, unit):
    data = smooth_errors(seed, 300)
    model = cc.fit("y ~ x + ar1(t)", data.assign(y=(data["y"] + 50) * unit), "gaussian")
    expected = ARIMA(data["y"], data["x"], order=(1, 0, 0)).fit(cov_type="approx")
    assert model.converged and any("no spread beyond that of 'ar1(t)'" in note for note in model.notes)
    assert model.loglik + len(data) * np.log(unit) == pytest.approx(expected.llf, abs=1e-3)
    assert means(model)["std_error"].to_numpy() / unit == pytest.approx(expected.bse[:2].to_numpy(), rel=2e-3)


def satterthwaite(model, data, row_variances):
    """From dense matrices, for the series' variance and correlation, and a factor on the rows' own variances."""
    sd, rho = model.group_variances[["sd", "correlation"]].iloc[0]
    gaps, design = linalg.toeplitz(np.arange(len(data))), np.column_stack([np.ones(len(data)), data["x"]])
    inverse = np.linalg.inv(sd**2 * rho**gaps + np.diag(row_variances))
    weighted = inverse @ design
    covariance = np.linalg.inv(design.T @ weighted)
    projection = inverse - weighted @ covariance @ weighted.T
    slopes = [rho**gaps, gaps * rho ** (gaps - 1.0), np.diag(row_variances / row_variances.mean())]
    projected = [projection @ each for each in slopes]
    information = np.array([[np.sum(a * b.T) / 2 for a in projected] for b in projected])
    moves = np.array([np.diag(covariance @ weighted.T @ each @ weighted @ covariance) for each in slopes])
    return 2 * np.diag(covariance) ** 2 / np.sum(moves * np.linalg.solve(information, moves), axis=0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("family", "inverse_link", "on_the_link"),
    [("gamma", np.exp, np.ones_like), ("beta", special.expit, lambda y: 1 / (y * (1 - y)))],
    ids=["gamma", "beta"],
)
def test_other_measurements_become_normal_on_the_scale_of_their_link(family, inverse_link, on_the_link, seed):
    data = smooth_errors(seed, 300)
    normal, y = cc.fit("y ~ x + ar1(t)", data, "gaussian"), inverse_link(data["y"].to_numpy())
    model = cc.fit("y ~ x + ar1(t)", data.assign(y=y), family)
    assert model.converged
    for column in ("estimate", "std_error"):
        assert means(model)[column].to_numpy() == pytest.approx(means(normal)[column].to_numpy(), rel=5e-3, abs=1e-5)
    assert means(model)["df"].to_numpy() == pytest.approx(satterthwaite(model, data, 1e-9 * on_the_link(y)), rel=5e-3)


@pytest.mark.parametrize(("rows", "accuracy"), [(50, 1e-3), (300, 1e-3), (1500, 0.1)])  # the last has random traces
@pytest.mark.parametrize("noise", [0, 0.4])
def test_the_degrees_of_freedom_are_satterthwaites(rows, accuracy, noise):
    data = smooth_errors(0, rows)
    data["y"] += noise * np.random.default_rng(1).normal(size=rows)
    model = cc.fit("y ~ x + ar1(t)", data, "gaussian")
    expected = satterthwaite(model, data, np.full(rows, model.estimate.conditional.variance.mean()))
    assert means(model)["df"].to_numpy() == pytest.approx(expected, rel=accuracy)


def test_a_tiny_spread_that_the_data_show_is_kept():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": np.repeat(np.arange(60), 2)})
    data["y"] = rng.normal(size=60).cumsum()[data["t"]] + 1e-3 * rng.normal(size=120)
    model = cc.fit("y ~ ar1(t)", data, "gaussian")
    within = data.groupby("t")["y"].var().mean()
    assert model.estimate.conditional.variance.mean() == pytest.approx(within, rel=1e-3)
    assert np.isfinite(model.coefficients["std_error"]).all()


def test_the_residuals_are_those_of_each_row_given_the_others():
    data = smooth_errors(0, 200)
    model = cc.fit("y ~ x + ar1(t)", data, "gaussian")
    sd, rho = model.group_variances[["sd", "correlation"]].iloc[0]
    intercept, slope = means(model)["estimate"]
    precision = np.linalg.inv(sd**2 * rho ** linalg.toeplitz(np.arange(len(data))))
    expected = precision @ (data["y"] - intercept - slope * data["x"]) / np.sqrt(np.diag(precision))
    assert cc.residuals(model).to_numpy() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("check", "shocks"),
    [
        ("skewness", lambda rng, x: rng.exponential(size=len(x))),
        ("spread", lambda rng, x: rng.normal(0, np.exp(0.6 * x))),
    ],
    ids=["skewness", "spread"],
)
def test_the_verdict_sees_the_shape_of_a_series_shocks(check, shocks, seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=400), "t": np.arange(400)})
    data["y"] = data["x"] + signal.lfilter([1], [1, -0.6], shocks(rng, data["x"]))
    findings = cc.check(cc.fit("y ~ x + ar1(t)", data, "gaussian"), n_boot=199).findings
    assert findings.loc[findings["check"] == check, "p_value"].min() < 0.05


def test_a_series_smoother_than_its_term_is_named_so():
    data = pd.DataFrame({"t": np.arange(200)})
    data["y"] = np.sin(data["t"] / 2) + 0.05 * np.random.default_rng(0).normal(size=200)
    assert "more closely than ar1 allows" in " ".join(str(cc.check(cc.fit("y ~ ar1(t)", data, "gaussian"))).split())


def test_rows_that_resemble_each_other_are_not_said_to_alternate():
    session = cc.Session(smooth_errors(0, 400), focus="x")
    session.fit("y ~ x + ar1(t)", "gaussian")
    words = " ".join(str(session.answer()).split())
    assert "close in t are not related as ar1 says" in words and "alternate" not in words
