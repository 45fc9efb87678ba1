"""Fits that could be adopted as something that they are not."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import countcheck as cc

BINOMIAL, POISSON = sm.families.Binomial(), sm.families.Poisson()


def test_no_column_of_the_left_side_is_offered(mixed):
    data = mixed[["x"]].assign(dead=mixed["wins"], alive=mixed["games"] - mixed["wins"])
    session = cc.Session(smf.glm("dead + alive ~ x", data, family=BINOMIAL).fit())
    assert not any({"dead", "alive"} & set(each.variables) for each in session.suggest())
    assert session.refine().model.formula == "cbind(dead, alive) ~ x"


@pytest.mark.parametrize("how", ["formula", "frames", "arrays"])
def test_data_in_another_order_is_refused(mixed, how):
    y, x = mixed["count"], sm.add_constant(mixed[["x"]])
    model = (
        smf.poisson("count ~ x", mixed)
        if how == "formula"
        else sm.Poisson(y, x)
        if how == "frames"
        else sm.Poisson(y.to_numpy(), x.to_numpy())
    )
    result = model.fit(disp=0)
    assert cc.from_statsmodels(result, mixed).loglik == pytest.approx(result.llf)
    for column in ("g", "count"):
        with pytest.raises(cc.CountcheckError, match="does not match"):
            cc.from_statsmodels(result, mixed.sort_values(column, ignore_index=True))


def test_data_with_its_labels_or_before_scaling_is_accepted(mixed):
    result = sm.Poisson(mixed["count"], sm.add_constant(mixed[["x"]] * 10 + 3)).fit(disp=0)
    model = cc.from_statsmodels(result, mixed.sort_values("g"))
    assert model.fitted.sort_index().tolist() == pytest.approx(result.predict().tolist())


@pytest.mark.parametrize("labels", [(False, True), ("no", "yes")])
def test_a_response_keeps_its_name_labels_and_direction(mixed, labels):
    data = mixed[["x", "z"]].assign(b=np.where(mixed["answer"] == "yes", labels[1], labels[0]))
    theirs = smf.glm("b ~ x", data, family=BINOMIAL).fit()
    assert cc.compare(theirs, cc.fit("b ~ x", data, "binomial"))["delta_aic"].tolist() == pytest.approx(
        [0, 0], abs=1e-6
    )
    session = cc.Session(theirs)
    for model in (session.current, session.exclude([0], "a test")):
        assert f"A success is b = {labels[0]}." in model.notes and list(model.frame) == list(data)
        assert model.coefficients["estimate"][1] == pytest.approx(theirs.params["x"], abs=0.05)


def test_a_rating_keeps_its_labels(mixed):
    levels = ["poor", "fair", "good", "best"]
    data = mixed[["x"]].assign(grade=pd.Categorical.from_codes(mixed["rating"] - 1, levels, ordered=True))
    result = OrderedModel(data["grade"], data[["x"]], distr="logit").fit(method="newton", disp=0)
    refit = cc.Session(cc.from_statsmodels(result, data)).exclude([0], "a test")
    assert (refit.formula, list(refit.predict(data, "probabilities"))) == ("grade ~ x", levels)


def test_weights_on_a_yes_no_response_are_frequencies(mixed):
    data = mixed.assign(y=(mixed["answer"] == "yes").astype(int))
    model = cc.from_statsmodels(smf.glm("y ~ x", data, family=BINOMIAL, var_weights=data["w"]).fit())
    assert model.loglik == pytest.approx(cc.fit("y ~ x", data, "binomial", weights="w").loglik)
    assert "freq_weights" in model.notes[0]
    with pytest.raises(cc.CountcheckError, match="freq_weights"):
        cc.from_statsmodels(smf.glm("y ~ x", data, family=BINOMIAL, var_weights=data["t"]).fit())


@pytest.mark.parametrize("weights", ["var_weights", "freq_weights"])
def test_a_weighted_proportion_is_the_fit_to_its_successes(mixed, weights):
    data = mixed.assign(p=mixed["wins"] / mixed["games"])
    session = cc.Session(smf.glm("p ~ x", data, family=BINOMIAL, **{weights: data["games"]}).fit())
    assert session.current.loglik == pytest.approx(cc.fit("wins ~ x", data, "binomial", trials="games").loglik)
    assert not any("p" in each.variables and each.automatic for each in session.suggest())


@pytest.mark.parametrize(
    ("fitted", "named"),
    [
        (lambda data: smf.glm("count ~ x + z", data, family=POISSON).fit_regularized(alpha=0.1), "penalised"),
        (
            lambda data: smf.glm("count ~ x + z", data, family=POISSON).fit_regularized(alpha=0.3, refit=True),
            "penalised",
        ),
        (lambda data: smf.poisson("count ~ x + z", data).fit_regularized(alpha=5, disp=0), "penalised"),
        (lambda data: smf.ols("size ~ x + z", data).fit_regularized(alpha=0.1, L1_wt=0), "penalised"),
        (lambda data: smf.glm("count ~ x + z", data, family=POISSON).fit_constrained("z = 0"), "constrained"),
        (lambda data: smf.poisson("count ~ x + z", data).fit_constrained("z = x", disp=0), "constrained"),
    ],
)
def test_penalised_and_constrained_fits_are_refused_by_name(mixed, fitted, named):
    with pytest.raises(cc.CountcheckError, match=named):
        cc.check(fitted(mixed))
