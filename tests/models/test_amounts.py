"""Gamma, Tweedie, beta and ordered beta regression, and powers of a response."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.othermod.betareg import BetaModel

import countcheck as cc
from countcheck.widget.form import proposal

from ..conftest import DATA, case_name, finding, fit_as_in

RESPONSES = {"gamma": "cost", "tweedie": "loss", "beta": "share", "ordbeta": "cover"}


@pytest.fixture(scope="module")
def amounts():
    return pd.read_csv(DATA / "amounts.csv")


@pytest.fixture(scope="module")
def policies():
    """Losses that are sums of claims, so that the premium is Tweedie with the power 1.5 and phi = 40 / years."""
    rng, n = np.random.default_rng(0), 4000
    years, x = rng.uniform(0.05, 1, n), rng.normal(size=n)
    rate = 300 * np.exp(0.4 * x)
    loss = rng.gamma(rng.poisson(years * 2 * np.sqrt(rate) / 40), 20 * np.sqrt(rate))
    return pd.DataFrame({"x": x, "years": years, "rate": rate, "loss": loss, "premium": loss / years})


@pytest.mark.parametrize("case", json.loads((DATA / "r_amounts.json").read_text()), ids=case_name)
def test_fits_match_glmmtmb(amounts, case):
    model = fit_as_in(case, amounts)
    table = model.coefficients.set_index("part")
    assert (model.loglik, model.n_params) == pytest.approx((case["loglik"], case["n_params"]), abs=1e-3)
    for part in ("mean", "dispersion"):
        assert table.loc[[part], "estimate"].tolist() == pytest.approx(list(case[part].values()), abs=1e-3)
    assert table.loc["mean", "std_error"].tolist() == pytest.approx(list(case["std_error"].values()), rel=5e-3)
    others = table.drop(["mean", "dispersion"])["estimate"]
    assert np.where(others.index == "ones", -others, others) == pytest.approx(case["others"], abs=1e-3)


@pytest.mark.parametrize("family", ["gamma", "tweedie"])
@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_the_unit_of_an_amount_changes_nothing(amounts, family, unit):
    y = amounts[RESPONSES[family]]
    plain, scaled = (cc.fit("y ~ x + (1 | g)", amounts.assign(y=y * each), family) for each in (1, unit))
    assert scaled.converged and not scaled.notes
    assert scaled.loglik + (y > 0).sum() * np.log(unit) == pytest.approx(plain.loglik, abs=1e-4)
    assert cc.residuals(scaled).tolist() == pytest.approx(cc.residuals(plain).tolist(), abs=1e-3)


def test_a_family_ends_as_the_simpler_one_where_the_data_lack_its_masses(amounts):
    ordered, plain = (cc.fit("share ~ x", amounts, each) for each in ("ordbeta", "beta"))
    assert ordered.loglik == pytest.approx(plain.loglik, abs=1e-4) and ordered.vanished == ("zeros", "ones")
    tweedie, gamma = (cc.fit("cost ~ x", amounts, each) for each in ("tweedie", "gamma"))
    assert tweedie.converged and tweedie.loglik == pytest.approx(gamma.loglik, abs=0.01)
    assert cc.compare(tweedie, gamma)["delta_aic"].iloc[0] == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    ("response", "family", "taker"),
    [
        ("loss", "gamma", "tweedie"),
        ("x", "tweedie", "gaussian"),
        ("cover", "beta", "ordbeta"),
        ("cost", "ordbeta", "gamma"),
        ("share", "binomial", "beta"),
        ("loss", "poisson", "tweedie"),
    ],
)
def test_a_value_outside_the_support_is_refused_with_its_rows_and_a_family_that_takes_it(
    amounts, response, family, taker
):
    with pytest.raises(cc.CountcheckError, match=f"family='{taker}'.*[Rr]ows?:? \\d"):
        cc.fit(f"{response} ~ z", amounts, family)
    assert cc.fit(f"{response} ~ z", amounts, taker).converged


def test_the_first_family_follows_from_the_response(amounts, nmes):
    frame = amounts.assign(dollars=(100 * amounts["loss"]).round(), level=amounts["x"] + 10)
    wanted = {response: family for family, response in RESPONSES.items()} | {"dollars": "tweedie", "level": "gaussian"}
    assert {name: proposal(frame[name])[0] for name in wanted} == wanted
    assert proposal(nmes["emergency"])[0] == "poisson"


@pytest.mark.parametrize("family", RESPONSES)
def test_a_normal_model_is_led_to_the_family(amounts, family):
    session = cc.Session(amounts[["x", "g", RESPONSES[family]]])
    session.fit(f"{RESPONSES[family]} ~ x + (1 | g)", "gaussian")
    assert session.apply(session.suggest(n_jobs=1)[0]).family == family


def test_poisons_is_led_to_the_reciprocal_and_answered_in_hours():
    poisons = cc.datasets.load("poisons")
    session = cc.Session(poisons, focus="treat")
    first = session.fit("time ~ C(poison) + treat", "gaussian")
    last = session.refine(n_jobs=1).model
    assert last.formula == "I(1/time) ~ C(poison) + treat"
    fit = smf.ols("I(1 / time) ~ C(poison) + treat", poisons).fit()
    table = session.compare()
    assert table["group"].nunique() == 1 and table["aic"].iloc[0] == pytest.approx(first.aic)
    assert table["loglik"].iloc[-1] == pytest.approx(fit.llf - 2 * np.log(poisons["time"]).sum())
    assert "the median of time was" in session.answer(n_jobs=1).sentence
    # A longer survival is a ratio above 1, though its coefficient is negative.
    first, second = ((1 / fit.predict(poisons.assign(treat=each))).mean() for each in "AB")
    assert cc.contrasts(last, "treat")["estimate"].iloc[0] == pytest.approx(second / first)


@pytest.mark.parametrize(
    ("written", "peer"), [("log10(cost)", 0.0), ("I(3 - 2 * sqrt(cost))", 0.5), ("I(cost^0.3)", 0.3)]
)
def test_any_power_is_compared_on_the_scale_of_its_column(amounts, written, peer):
    table = cc.compare(cc.fit(f"{written} ~ 1", amounts, "gaussian"), cc.fit("cost ~ 1", amounts, "gamma"))
    constant = len(amounts) / 2 * (1 + np.log(2 * np.pi))
    assert table["loglik"].iloc[0] == pytest.approx(stats.boxcox_llf(peer, amounts["cost"]) - constant)
    assert table["lr_p"].isna().all()


def test_a_contrast_of_logarithms_is_of_the_lognormal_means(amounts):
    model = cc.fit("log(cost) ~ x + (1 | g)", amounts, "gaussian", dispersion="~ x")
    slope, spread = (
        model.coefficients.query(f"part == '{part}'")["estimate"].to_numpy() for part in ("mean", "dispersion")
    )
    variances = np.exp(2 * (spread[0] + spread[1] * np.array([0, 1])))
    ratio = cc.contrasts(model, "x", at=(0, 1))["estimate"].item()
    assert ratio == pytest.approx(np.exp(slope[1] + np.diff(variances)[0] / 2))


def test_a_probability_is_never_ranked_with_a_density(amounts):
    with pytest.raises(cc.CountcheckError, match="density"):
        cc.compare(*(cc.fit("loss ~ x", amounts, each) for each in ("gaussian", "tweedie")))


def test_tweedie_zeros_are_checked(policies):
    lapsed = policies.assign(loss=policies["rate"] * np.random.default_rng(0).gamma(4, 0.25, len(policies)))[:600]
    lapsed.loc[lapsed["x"] > 0.5, "loss"] *= np.arange((lapsed["x"] > 0.5).sum()) % 2
    found = cc.check(cc.fit("loss ~ x", lapsed, "tweedie"), 99, n_jobs=1).findings
    assert (found.query("check == 'zeros'")["severity"] == "serious").any()


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
@pytest.mark.parametrize("link", [sm.families.links.Log(), None])
def test_a_weighted_statsmodels_gamma_is_our_fit_with_an_offset_in_the_dispersion(amounts, link):
    result = smf.glm("cost ~ z", amounts, family=sm.families.Gamma(link), var_weights=amounts["t"]).fit()
    adopted = cc.from_statsmodels(result)
    own = cc.fit("cost ~ z", amounts, "gamma", adopted.link, dispersion="~ offset(log(t))")
    assert adopted.converged and adopted.loglik == pytest.approx(own.loglik, abs=1e-5)
    assert adopted.coefficients["std_error"][:2].tolist() == pytest.approx(result.bse.tolist())
    assert adopted.on_rows(adopted.positions).loglik == pytest.approx(own.loglik, abs=1e-5)
    assert adopted.predict(amounts[:5]).tolist() == pytest.approx(result.predict(amounts[:5]).tolist())


def test_statsmodels_tweedie_and_beta_keep_their_likelihoods(policies, amounts):
    family = sm.families.Tweedie(var_power=1.5)
    result = smf.glm("premium ~ x", policies, family=family, var_weights=policies["years"]).fit()
    adopted = cc.from_statsmodels(result)
    phi = np.exp(adopted.coefficients["estimate"].iloc[-1])
    assert phi == pytest.approx(40, rel=0.05) and adopted.converged
    assert adopted.loglik == pytest.approx(family.loglike(policies["premium"], result.mu, policies["years"], scale=phi))
    beta = BetaModel.from_formula("share ~ x", amounts, exog_precision_formula="~ z").fit(disp=0)
    assert cc.from_statsmodels(beta).loglik == pytest.approx(beta.llf)


def test_rates_with_weights_and_totals_with_an_exposure_are_one_model(policies):
    rates = cc.from_predictions("premium", "rate", "tweedie", policies, weights="years")
    totals = cc.from_predictions("loss", "rate", "tweedie", policies, exposure="years")
    assert rates.parameters["power"] == pytest.approx(1.5, abs=0.02)
    assert cc.residuals(rates).tolist() == pytest.approx(cc.residuals(totals).tolist(), abs=1e-5)
    unweighted = cc.from_predictions("premium", "rate", "tweedie", policies)
    assert cc.check(rates).severity != "serious" == cc.check(unweighted).severity


def test_a_weighted_level_is_that_of_the_whole_portfolio(policies):
    low = cc.from_predictions(
        "premium", 0.7 * policies["rate"], "tweedie", policies[["premium", "years"]], weights="years"
    )
    assert finding(cc.check(low), "mean")["severity"] == "serious"
    assert f"{policies['loss'].sum() / policies['years'].sum():.0f} against" in cc.Session(low).suggest()[0].reason


def test_an_ordered_beta_prediction_is_the_mean_with_its_zeros_and_ones(amounts):
    own = cc.fit("cover ~ x", amounts, "ordbeta")
    given = cc.from_predictions("cover", own.fitted, "ordbeta", amounts)
    assert given.fitted.tolist() == pytest.approx(own.fitted.tolist(), abs=1e-5)
    assert given.parameters == pytest.approx(own.parameters, rel=0.02)
