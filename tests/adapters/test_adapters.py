import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.discrete.truncated_model import HurdleCountModel
from statsmodels.gam.api import BSplines, GLMGam
from statsmodels.miscmodels.ordinal_model import OrderedModel

import countcheck as cc

families, links = sm.families, sm.families.links
QUIET = {"disp": 0, "maxiter": 2000}


def design(d):
    return sm.add_constant(d[["x", "z"]])


def gam(d, response, family):
    return GLMGam.from_formula(
        f"{response} ~ g", d, smoother=BSplines(d[["x"]], df=[7], degree=[3]), alpha=0.3, family=family
    ).fit()


RESULTS = {
    "glm poisson": lambda d: smf.glm(
        "count ~ x + g", d, family=families.Poisson(), exposure=d["t"], offset=0.1 * d["z"]
    ).fit(),
    "glm weights": lambda d: smf.glm("count ~ x", d, family=families.Poisson(), freq_weights=d["w"] - 1).fit(),
    "glm negbin": lambda d: smf.glm("count ~ x", d, family=families.NegativeBinomial(alpha=0.7)).fit(),
    "glm labels": lambda d: smf.glm("answer ~ x", d, family=families.Binomial()).fit(),
    "glm boolean": lambda d: smf.glm(
        "flag ~ x", d.assign(flag=d["hit"] == 1), family=families.Binomial(links.Probit())
    ).fit(),
    "glm trials": lambda d: sm.GLM(
        np.column_stack([d["wins"], d["games"] - d["wins"]]), design(d), families.Binomial(links.CLogLog())
    ).fit(),
    "glm gaussian": lambda d: smf.glm("size ~ x + g", d).fit(),
    "glm precision": lambda d: smf.glm("size ~ x", d, var_weights=d["t"]).fit(),
    "ols": lambda d: smf.ols("np.log(size) ~ x * g", d).fit(),
    "ols dropped rows": lambda d: smf.ols(
        "size ~ x", d.assign(x=d["x"].mask(d.index < 5)).set_axis(d.index // 2)
    ).fit(),
    "poisson arrays": lambda d: sm.Poisson(d["count"].to_numpy(), design(d).to_numpy(), exposure=d["t"].to_numpy()).fit(
        disp=0
    ),
    "poisson own function": lambda d: smf.poisson("count ~ np.sinh(x) + C(g, Sum)", d).fit(disp=0),
    "nb2": lambda d: smf.negativebinomial("count ~ x", d, exposure=d["t"]).fit(**QUIET),
    "nb1": lambda d: smf.negativebinomial("count ~ x", d, loglike_method="nb1").fit(**QUIET),
    "geometric": lambda d: smf.negativebinomial("count ~ x", d, loglike_method="geometric").fit(**QUIET),
    "nbp": lambda d: sm.NegativeBinomialP(d["count"], design(d), p=1.5).fit(**QUIET),
    "zip": lambda d: sm.ZeroInflatedPoisson(d["sparse"], design(d), design(d), exposure=d["t"]).fit(**QUIET),
    "zip probit": lambda d: sm.ZeroInflatedPoisson.from_formula("sparse ~ x", d, inflation="probit").fit(**QUIET),
    "zinb": lambda d: sm.ZeroInflatedNegativeBinomialP(d["sparse"], design(d)).fit(**QUIET),
    "zinb1": lambda d: sm.ZeroInflatedNegativeBinomialP(d["sparse"], design(d), p=1).fit(**QUIET),
    "hurdle": lambda d: HurdleCountModel(d["sparse"], design(d)).fit(**QUIET),
    "hurdle negbin": lambda d: HurdleCountModel(d["count"], design(d), dist="negbin", zerodist="negbin").fit(**QUIET),
    "logit": lambda d: smf.logit("hit ~ x + g", d).fit(disp=0),
    "probit": lambda d: sm.Probit(d["hit"], design(d)).fit(disp=0),
    "ordered": lambda d: OrderedModel(d["rating"], d[["x", "z"]] + 3, offset=0.2 * d["t"]).fit(method="bfgs", **QUIET),
    "ordered formula": lambda d: OrderedModel.from_formula(
        "r ~ x + g", d.assign(r=pd.Categorical.from_codes(d["rating"] - 1, list("dcba"), ordered=True)), distr="logit"
    ).fit(method="bfgs", **QUIET),
    "gam": lambda d: gam(d, "count", families.Poisson()),
    "gam gaussian": lambda d: gam(d, "size", families.Gaussian()),
}


@pytest.fixture(scope="module")
def data(mixed):
    return mixed.assign(hit=(mixed["answer"] == "yes").astype(int))


def fitted(name, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return RESULTS[name](data)


@pytest.mark.parametrize("name", RESULTS)
def test_an_adopted_result_keeps_its_likelihood_and_gets_everything(name, data, tmp_path):
    result = fitted(name, data)
    model = cc.from_statsmodels(result)
    expected = result.llf
    if name in ("gam gaussian", "glm gaussian", "glm precision"):
        # statsmodels' value may use the unbiased variance; ours is at the maximum.
        spread = np.sqrt(np.mean(result.resid_pearson**2) / result.model.var_weights)
        expected = stats.norm.logpdf(result.resid_response, scale=spread).sum()
    assert model.loglik == pytest.approx(expected, abs=1e-6)
    assert model.converged
    if not name.startswith(("ordered", "glm trials", "glm weights")):
        assert model.fitted.tolist() == pytest.approx(np.asarray(result.predict()).tolist())
    assert 0 < cc.check(result, n_boot=19).p_value <= 1 and len(cc.smooth_test(result, n_boot=19))
    assert cc.charts.linked(result).to_dict()
    session = cc.Session(model)
    assert isinstance(session.suggest(), list)
    loaded = cc.Session.load(session.save(tmp_path / "adopted")).current
    assert (loaded.aic, loaded.formula, loaded.notes) == (pytest.approx(model.aic), model.formula, model.notes)


def test_parameters_are_counted_by_us(data):
    assert cc.from_statsmodels(fitted("ols", data)).n_params == 7
    assert cc.from_statsmodels(fitted("glm negbin", data)).n_params == 2
    assert cc.from_statsmodels(fitted("hurdle negbin", data)).n_params == 8
    result = fitted("gam", data)
    assert cc.from_statsmodels(result).n_params == pytest.approx(result.edf.sum(), abs=1e-3)


def test_reversed_labels_free_scale_and_shares(data):
    assert "A success is answer = no." in cc.from_statsmodels(fitted("glm labels", data)).notes
    result = smf.glm("count ~ x", data, family=families.Poisson()).fit(scale="dev")
    model = cc.from_statsmodels(result)
    assert model.family == "quasipoisson" and model.parameters["phi"] == pytest.approx(result.scale)
    assert model.coefficients["std_error"].iloc[:2].tolist() == pytest.approx(result.bse.tolist(), rel=1e-5)
    shares = smf.glm("I(wins / games) ~ x", data, family=families.Binomial(), var_weights=data["games"]).fit()
    assert cc.from_statsmodels(shares).loglik == pytest.approx(
        cc.fit("wins ~ x", data, "binomial", trials="games").loglik
    )


def test_estimates_short_of_the_maximum_are_kept_and_flagged(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = sm.ZeroInflatedPoisson(data["sparse"], design(data)).fit(maxiter=2, disp=0)
    with pytest.warns(cc.CountcheckWarning, match="short of the maximum"):
        model = cc.from_statsmodels(result, data)
    assert model.loglik == pytest.approx(result.llf) and not model.converged
    session = cc.Session(model)
    assert session.apply(session.suggest()[0]).loglik > model.loglik


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda d: smf.glm("size ~ x", d, family=families.InverseGaussian()).fit(), "InverseGaussian"),
        (lambda d: smf.glm("count ~ x", d, family=families.Poisson(links.Sqrt())).fit(), "Sqrt"),
        (lambda d: smf.gee("count ~ x", "g", d, family=families.Poisson()).fit(), "GEE"),
        (lambda d: smf.wls("size ~ x", d).fit(), "WLS"),
        (lambda d: smf.mnlogit("rating ~ x", d).fit(disp=0), "MNLogit"),
        (lambda d: smf.ols("size ~ x", d), "OLS"),
        (lambda d: d, "DataFrame"),
    ],
)
def test_anything_else_is_refused_by_name(data, make, named):
    with pytest.raises(cc.CountcheckError, match=named):
        cc.residuals(make(data))


def test_a_session_takes_an_outside_model_and_refines_it(data):
    session = cc.Session(data, ignore=["sparse"])
    session.add(
        sm.Poisson(data["count"].to_numpy(), design(data).to_numpy(), exposure=data["t"].to_numpy()).fit(disp=0)
    )
    session.refine()
    assert session.current.family.startswith("negbin") and session.current.spec.exposure == "t"
    assert session.compare()["group"].nunique() == 1


def test_simulations_give_the_residuals_of_their_model(mixed, tmp_path):
    exact = cc.fit("count ~ x + g", mixed, "negbin")
    size = exact.parameters["size"]
    draws = np.random.default_rng(0).negative_binomial(size, size / (size + exact.fitted), (4000, len(mixed)))
    model = cc.from_simulations(mixed["count"], draws, mixed)
    assert (cc.functional_residuals(model) - cc.functional_residuals(exact)).abs().max().max() < 0.035
    with pytest.raises(cc.CountcheckError, match=r"unavailable.*refits"):
        cc.smooth_test(model)
    assert "conservative" in cc.check(model, 99).method and "envelope" in cc.charts.qq(model).to_dict()["description"]
    session = cc.Session(model)
    session.exclude([0], "a test")
    loaded = cc.Session.load(session.save(tmp_path / "simulated"))
    pd.testing.assert_series_equal(cc.residuals(loaded.current), cc.residuals(session.current))
    assert "unavailable: it needs refits" in loaded.report(tmp_path / "r.html").read_text("utf-8")


def test_a_value_beyond_all_draws_stays_finite_and_bad_shapes_are_refused():
    draws = np.random.default_rng(0).poisson(2, (99, 3))
    assert np.isfinite(cc.residuals(cc.from_simulations([500, 1, 0], draws))).all()
    with pytest.raises(cc.CountcheckError, match="Transpose"):
        cc.from_simulations([1, 2, 3], draws.T)
