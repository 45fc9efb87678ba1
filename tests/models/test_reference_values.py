"""Values from R 4.2, from brute-force summation and from 60-digit arithmetic."""

import json

import numpy as np
import pandas as pd
import pytest

import countcheck as cc
from countcheck.diagnostics.residuals.points import point_residuals
from countcheck.families import get_family

from ..conftest import BIKE, DATA, WINE


@pytest.mark.parametrize("row", json.loads((DATA / "fits.json").read_text()), ids=lambda row: row["name"])
def test_log_likelihoods_match_r(row, request):
    name = row["data"]
    data = (
        request.getfixturevalue("wine") if "wine" in name else cc.datasets.load(name.removesuffix(".csv").rstrip("198"))
    )
    model = cc.fit(row["formula"], data, row["family"], **row["options"])
    assert model.converged
    assert model.loglik == pytest.approx(row["loglik"], abs=1e-3)
    assert model.aic == pytest.approx(row["aic"], abs=2e-3)
    assert model.n_params == row["n_params"]
    if "first_means" in row:
        assert model.fitted.iloc[:3].tolist() == pytest.approx(row["first_means"], rel=1e-5)


@pytest.mark.parametrize("row", json.loads((DATA / "smooth.json").read_text()), ids=lambda row: row["family"])
def test_smooth_components_match_brute_force(row, nmes):
    test = cc.smooth_test(cc.fit(row["formula"], nmes, row["family"]), n_boot=0)
    assert test["value"].tolist() == pytest.approx([row["S"], *row["components"]], rel=1e-3)
    assert test["raw"].iloc[1:].tolist() == pytest.approx(row["raw"], rel=1e-3)


@pytest.mark.parametrize(
    ("family", "aic", "chronic", "error"),
    [
        ("poisson", 5648.83, 0.221, 0.020),
        ("negbin", 5351.60, 0.217, 0.026),
        ("zip", 5418.50, 0.216, 0.023),
        ("zinb", 5353.61, 0.217, 0.027),
    ],
)
def test_nmes_estimates(feng, family, aic, chronic, error):
    row = feng[family].coefficients.set_index("term").loc["chronic"]
    assert feng[family].aic == pytest.approx(aic, abs=0.01)
    assert (row["estimate"], row["std_error"]) == pytest.approx((chronic, error), abs=5e-4)


NMES_RESIDUALS = {
    "poisson": ((0.000, 1.495, -0.292, 0.789, 0.043, 0.555), (0.52590, 0.90190, 0.97371)),
    "negbin": ((0.000, 1.040, -0.311, 0.466, 0.066, 0.425), (0.49958, 0.90372, 0.98886)),
    "zip": ((0.002, 1.145, -0.216, 0.775, 0.066, 0.446), (0.50000, 0.90744, 0.98477)),
}


@pytest.mark.parametrize("family", NMES_RESIDUALS)
def test_nmes_residuals(feng, family):
    moments, curve = NMES_RESIDUALS[family]
    result = cc.normality(feng[family], 1000 if family == "negbin" else 50)
    table = result.moments.loc[["pearson", "deviance", "midpoint"], ["mean", "variance"]]
    assert table.to_numpy().ravel().tolist() == pytest.approx(moments, abs=6e-4)
    assert cc.fnfn(feng[family], [0.5, 0.9, 0.99])["curve"].tolist() == pytest.approx(curve, abs=1e-5)
    if family == "negbin":
        # Three Monte Carlo errors of 1,000 replicates, and the reference's rounding.
        assert result.mean_p == pytest.approx(0.46, abs=0.03)
        assert result.share_above == pytest.approx(0.97, abs=0.02)
    else:
        assert result.mean_p < 0.001


def test_nmes_size_bound_and_collinearity(feng, nmes):
    assert feng["negbin"].parameters["size"] == pytest.approx(0.59614, abs=1e-5)
    assert any("zero part is at its bound" in note for note in feng["zinb"].notes)
    table = cc.collinearity(cc.fit("emergency ~ . - visits - nvisits - ovisits - novisits - hospital", nmes))
    assert len(table) == 13
    assert table.loc[["age", "region", "insurance", "health"], "gvif"].tolist() == pytest.approx(
        [1.199, 1.099, 1.450, 1.295], abs=6e-4
    )
    assert table.loc["region", "adjusted"] == pytest.approx(1.099 ** (1 / 6), abs=1e-3)


@pytest.mark.parametrize(("y", "mean", "expected"), [(60, 2, 17.08254), (1000, 2, 102.13838), (0, 2000, -63.17639)])
def test_midpoint_residuals_far_in_the_tails(y, mean, expected):
    distribution = get_family("poisson").at([np.log([[mean]])])
    assert point_residuals("midpoint", distribution, np.array([[y]], dtype=float), None).item() == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize(
    ("response", "values", "p_values"),
    [
        ("time", (19.4546, 3.2628, 2.9679), (0.003, 0.002, 0.012)),
        ("I(1/time)", (1.1467, 0.9664, -0.4612), (0.453, 0.281, 0.871)),
    ],
)
def test_poisons(response, values, p_values):
    test = cc.smooth_test(
        cc.fit(f"{response} ~ C(poison) + treat", cc.datasets.load("poisons"), "gaussian"), n_boot=40_000
    )
    assert list(test.index) == ["S", "V3", "V4"]
    assert test.loc["S", "df"] == 2
    assert "V1 and V2" in test.loc["S", "reading"]
    assert test["value"].tolist() == pytest.approx(values, abs=1e-4)
    p = np.array(p_values)
    error = np.sqrt(p * ([1, 2, 2] - p) * (1 / 40_000 + 1 / 100_000))
    assert (np.abs(test["p_bootstrap"] - p) < 3 * error + 5e-4).all()


def test_wine(wine):
    model = cc.fit(WINE, wine, "adjacent")
    estimates = model.coefficients.set_index("term")["estimate"]
    assert estimates["volatile acidity"] == pytest.approx(3.4584, abs=1e-4)
    assert estimates["density"] == pytest.approx(284.47, abs=0.01)
    kept = wine.query("`residual sugar` <= 50 and density < 1.01 and `fixed acidity` < 11")
    assert cc.fit(WINE, kept, "adjacent").aic == pytest.approx(10997.67, abs=0.01)
    assert cc.fit(f"{WINE} + I(`free sulfur dioxide`^2)", kept, "adjacent").aic == pytest.approx(10812.59, abs=0.01)


def largest_gap(model):
    curve = cc.fnfn(model, np.linspace(0.001, 0.999, 999))
    return (curve["curve"] - curve["t"]).abs().max()


def test_bike_poisson(bike):
    model = cc.fit(BIKE, bike)
    estimates = model.coefficients.set_index("term")["estimate"]
    assert estimates[["Intercept", "winter", "temp"]].tolist() == pytest.approx([4.8481, -0.3230, 1.1571], abs=1e-4)
    assert largest_gap(model) == pytest.approx(0.528, abs=1e-3)
    assert np.isfinite(cc.residuals(model)).all()


def test_bike_smooths(bike):
    formula = "cnt ~ winter + workingday + weathersit + s(hr) + s(temp) + s(hum) + s(windspeed)"
    assert 0.39 <= largest_gap(cc.fit(formula, bike)) <= 0.43
    quasi = cc.fit(formula, bike, "quasipoisson")
    estimates = quasi.coefficients.set_index("term")["estimate"]
    # The reference used another basis, so the estimates agree to a fraction of a standard error (0.01).
    assert estimates[["winter", "workingday", "weathersit"]].tolist() == pytest.approx(
        [-0.284, 0.055, -0.139], abs=0.003
    )
    assert 41 <= quasi.parameters["phi"] <= 45
    assert 0.05 <= largest_gap(quasi) <= 0.07
    assert np.isnan(quasi.aic)


def test_bike_negative_binomial(bike):
    model = cc.fit(
        "cnt ~ winter + weathersit + hum + windspeed + ns(hr, df=9) * workingday + ns(temp, df=4)", bike, "negbin"
    )
    assert model.aic == pytest.approx(91_670, abs=1)
    assert largest_gap(model) == pytest.approx(0.027, abs=1e-3)


def test_smoothness_is_close_to_mgcvs(nmes):
    """R 4.2, mgcv::gam(family = nb(), method = "REML"), whose thin plate basis has more knots."""
    model = cc.fit("visits ~ s(age) + s(school) + s(income)", nmes, "negbin")
    assert model.smooths["edf"].tolist() == pytest.approx([3.592, 1.589, 1.467], abs=0.15)
    assert model.fitted.iloc[:3].tolist() == pytest.approx([5.02044, 5.87809, 5.39627], rel=2e-3)


def test_com_poisson():
    model = cc.fit("y ~ x", pd.read_csv(DATA / "underdispersed.csv"), "compoisson")
    assert model.loglik == pytest.approx(-548.25099, abs=1e-4)
    assert model.coefficients["estimate"].iloc[:2].tolist() == pytest.approx([1.3708, 0.2807], abs=1e-4)
