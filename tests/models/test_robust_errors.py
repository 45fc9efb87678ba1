"""Robust, clustered and Newey-West standard errors."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import countcheck as cc

from ..conftest import DATA, EVERY_FAMILY, finding, fit_family, study
from .test_mixed import r_name

REFERENCE = json.loads((DATA / "errors.json").read_text("utf-8"))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['data']} {row['family']}")
def test_errors_match_the_sandwich_package(row):
    data = study(row["data"].removesuffix(".csv"))
    data["order"] = np.arange(len(data))
    dependent = f"cluster({row['groups']})" if row["groups"] else f"hac(order, lags={row['lags']})"
    for errors, expected in (("robust", row["robust"]), (dependent, row["dependent"])):
        table = cc.fit(row["formula"], data, row["family"], errors=errors).coefficients
        assert dict(zip(map(r_name, table["term"]), table["std_error"])) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "row", json.loads((DATA / "r_clinics.json").read_text("utf-8"))["robust"], ids=lambda row: row["formula"]
)
def test_errors_with_and_without_frequencies_match_the_sandwich_package(row):
    data = study("clinics").reset_index(names="order")
    for errors, expected in row["errors"].items():
        table = cc.fit(row["formula"], data, row["family"], weights=row["weights"], errors=errors).coefficients
        table = table.query("part == 'mean'")
        assert dict(zip(map(r_name, table["term"]), table["std_error"])) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("errors", "kind", "options"),
    [("robust", "HC0", None), ("hac(order, lags=3)", "HAC", {"maxlags": 3, "use_correction": False})],
)
def test_errors_match_statsmodels_whatever_the_order_of_rows(mixed, errors, kind, options):
    data = mixed.assign(order=np.arange(len(mixed)))
    theirs = smf.negativebinomial("count ~ x + z", data).fit(disp=0, method="newton", cov_type=kind, cov_kwds=options)
    ours = cc.fit("count ~ x + z", data.sample(frac=1, random_state=0), "negbin", errors=errors)
    assert ours.coefficients["std_error"][:3].tolist() == pytest.approx(theirs.bse[:3].tolist(), rel=1e-4)


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_every_family_treats_copies_of_a_row_as_one_cluster(mixed, family):
    """Three copies hold no more information than the row, and frequencies are copies."""
    data = mixed.head(120).assign(row=np.arange(120))
    single = fit_family(data, family, errors="robust").coefficients.query("part == 'mean'")
    copies = fit_family(data.loc[data.index.repeat(3)], family, errors="cluster(row)")
    weighted = fit_family(data.assign(w=3), family, errors="cluster(row)", weights="w")
    for model in (copies, weighted):
        errors = model.coefficients.query("part == 'mean'")["std_error"]
        assert errors.tolist() == pytest.approx((single["std_error"] * np.sqrt(120 / 119)).tolist(), rel=2e-3)


def test_ratios_effects_and_intervals_follow_the_errors(grouped):
    plain, model = (cc.fit("count ~ g", grouped, errors=errors) for errors in (None, "cluster(site)"))
    intercept, slope = model.coefficients.itertuples()
    margin = stats.t.ppf(0.975, 19)
    assert model.ratios["upper"].item() == pytest.approx(np.exp(slope.estimate + margin * slope.std_error))
    upper = np.exp(intercept.estimate + margin * intercept.std_error)
    assert cc.effects(model, "g")["upper"][0] == pytest.approx(upper, rel=1e-5)
    assert model.predict_interval({"g": ["a"]})["upper"].item() == pytest.approx(upper, rel=1e-5)
    assert model.aic == plain.aic and any("only 20 clusters" in note for note in model.notes)


def test_a_statsmodels_fit_keeps_its_own_covariance(grouped, tmp_path):
    theirs = smf.glm("count ~ x + g", grouped, family=sm.families.Poisson()).fit(
        cov_type="cluster", cov_kwds={"groups": grouped["site"]}
    )
    for model in (cc.from_statsmodels(theirs), cc.Session.load(cc.Session(theirs).save(tmp_path / "s")).current):
        table = model.coefficients.set_index("term").loc[theirs.params.index]
        assert table["std_error"].tolist() == pytest.approx(theirs.bse.tolist())
        assert table["p_value"].tolist() == pytest.approx(theirs.pvalues.tolist())


def test_a_finding_that_the_errors_allow_for_says_so(grouped):
    data = grouped[["count", "x", "site"]]
    before, after = (
        finding(cc.check(cc.fit("count ~ x", data, errors=errors), 99, groups="site"), "group mean", "site")
        for errors in ("robust", "cluster(site)")
    )
    assert before["severity"] == "serious" and "jackknife(site)" in before["message"]
    assert after["severity"] == "minor" and "allow for it" in after["message"] and "errors=" not in after["message"]


@pytest.mark.parametrize(
    ("formula", "errors", "message"),
    [
        ("count ~ x", "HC3", "Write 'robust'"),
        ("count ~ x", "cluster(nowhere)", "nowhere"),
        ("count ~ x", "cluster(one)", "one level"),
        ("count ~ x", "hac(region, lags=9)", "Lower lags="),
        ("count ~ x + (1 | site)", "robust", "group term"),
    ],
)
def test_refusals(grouped, formula, errors, message):
    with pytest.raises(cc.CountcheckError, match=message):
        cc.fit(formula, grouped.assign(one=1), errors=errors)
