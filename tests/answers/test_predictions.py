"""Predictions on new rows, against statsmodels and brute force."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import countcheck as cc

from ..conftest import EVERY_FAMILY, MEASUREMENTS, fit_family

SUPPORT = np.arange(400.0)[:, None]


def linear(model, part, rows):
    """A part's predictor from the table of coefficients, for the terms x and g."""
    columns = {"Intercept": 1.0, "x": rows["x"], "g[T.b]": rows["g"] == "b", "g[T.c]": rows["g"] == "c"}
    table = model.coefficients.query("part == @part")
    return np.asarray(sum(row.estimate * columns[row.term] for row in table.itertuples()) + np.zeros(len(rows)))


def by_brute_force(model, rows):
    """The support and each row's probabilities, from the coefficients and SciPy."""
    family, eta, extra = model.family, linear(model, "mean", rows), list(model.parameters.values())
    if family in ("cumulative", "adjacent"):
        cuts = model.coefficients.query("part == 'threshold'")["estimate"].to_numpy()[:, None]
        if family == "cumulative":
            return np.arange(1.0, 5)[:, None], np.diff(special.expit(cuts - eta), axis=0, prepend=0, append=1)
        logs = np.vstack([np.cumsum((cuts + eta)[::-1], axis=0)[::-1], 0 * eta])
        return np.arange(1.0, 5)[:, None], special.softmax(logs, axis=0)
    if family == "binomial":
        return SUPPORT[:2], stats.bernoulli.pmf(SUPPORT[:2], special.expit(eta))
    scale = np.exp(linear(model, "dispersion", rows))
    if family == "betabinomial":
        p, size = special.expit(eta), 1 / extra[0] - 1
        return SUPPORT, stats.betabinom.pmf(SUPPORT, rows["games"], p * size, (1 - p) * size)
    mean = np.exp(eta) * rows["t"].to_numpy()
    size = mean / scale if family == "negbin1" else 1 / scale
    spread = family in ("negbin", "negbin1", "zinb", "hurdle_negbin", "truncated_negbin")
    table = stats.nbinom.pmf(SUPPORT, size, size / (size + mean)) if spread else stats.poisson.pmf(SUPPORT, mean)
    if family.startswith(("hurdle", "truncated")):
        table = (SUPPORT > 0) * table / (1 - table[0])
    if family.startswith(("hurdle", "zi")):
        zero = special.expit(linear(model, "zero", rows))
        table = zero * (SUPPORT == 0) + (1 - zero) * table
    return SUPPORT, table


def mean_by_brute_force(model, rows):
    eta = linear(model, "mean", rows)
    if model.family == "gaussian":
        return eta
    if model.family in ("quasipoisson", "compoisson", "tweedie"):
        return np.exp(eta) * rows["t"].to_numpy()
    if model.family in ("gamma", "beta"):
        return np.exp(eta) if model.family == "gamma" else special.expit(eta)
    if model.family == "ordbeta":
        zero, one = special.expit(linear(model, "zeros", rows) - eta), special.expit(linear(model, "ones", rows) + eta)
        return one + (1 - zero - one) * special.expit(eta)
    support, table = by_brute_force(model, rows)
    return (support * table).sum(axis=0)


@pytest.fixture(scope="module")
def new():
    columns = {"x": [-0.7, 0.1, 0.9], "g": ["c", "a", "c"], "t": [0.5, 1.0, 3.0], "games": [4, 9, 20]}
    return pd.DataFrame(columns, index=["p", "q", "p"])


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_every_family_predicts_what_its_coefficients_say(mixed, new, family):
    model = fit_family(mixed, family)
    predicted = model.predict(new)
    assert predicted.index.equals(new.index)
    assert predicted.tolist() == pytest.approx(mean_by_brute_force(model, new), rel=1e-6)
    assert model.predict(mixed).tolist() == pytest.approx(model.fitted.tolist())
    offset = np.log(new["t"]) if model.spec.exposure else 0
    assert model.predict(new, "link").tolist() == pytest.approx(list(linear(model, "mean", new) + offset))
    interval = model.predict_interval(new)
    assert (interval["lower"] < predicted).all() and (predicted < interval["upper"]).all()


@pytest.mark.parametrize(
    "family", [name for name in EVERY_FAMILY if name not in (*MEASUREMENTS, "quasipoisson", "compoisson")]
)
def test_probabilities_and_intervals_for_an_observation(mixed, new, family):
    # With so many rows the doubt about the estimates vanishes, and plain quantiles remain.
    model = fit_family(mixed.assign(w=100_000), family, weights="w")
    (support, expected), table = by_brute_force(model, new), model.predict(new, "probabilities")
    first = int(family.startswith("truncated"))
    assert table.to_numpy() == pytest.approx(expected[first : first + table.shape[1]].T, abs=1e-7)
    assert table.sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    interval = model.predict_interval(new, 0.8, "observation")
    for side, share in (("lower", 0.1), ("upper", 0.9)):
        assert interval[side].tolist() == support[(expected.cumsum(axis=0) < share).sum(axis=0), 0].tolist()


def test_intervals_match_statsmodels(mixed, new):
    theirs = smf.glm("count ~ x * g", mixed, family=sm.families.Poisson()).fit()
    expected = theirs.get_prediction(new).summary_frame(0.1)[["mean", "mean_ci_lower", "mean_ci_upper"]].to_numpy()
    for model in (cc.fit("count ~ x * g", mixed), cc.from_statsmodels(theirs)):
        assert model.predict_interval(new, 0.9).to_numpy() == pytest.approx(expected, rel=1e-5)
    frame = smf.ols("size ~ x + g", mixed).fit().get_prediction(new).summary_frame()
    for of, prefix in (("mean", "mean"), ("observation", "obs")):
        ours = cc.fit("size ~ x + g", mixed, "gaussian").predict_interval(new, of=of)[["lower", "upper"]]
        assert ours.to_numpy() == pytest.approx(frame[[f"{prefix}_ci_lower", f"{prefix}_ci_upper"]].to_numpy())


@pytest.fixture(scope="module")
def with_bases(mixed, tmp_path_factory):
    terms = ["scale(x) + poly(z, 2) + C(w)", "bs(x, df=4) + ns(z, df=3) + center(t)", "s(x, by=g) + s(z, t)"]
    session = cc.Session(mixed)
    for each in terms:
        session.fit(f"count ~ {each}")
    loaded = cc.Session.load(session.save(tmp_path_factory.mktemp("bases") / "s"))
    return [step.model for step in (*session.steps, *loaded.steps)]


@given(st.integers(0, 5), st.lists(st.integers(0, 239), min_size=1, max_size=3))
def test_a_row_predicts_alone_as_it_does_among_many(with_bases, mixed, which, rows):
    model = with_bases[which]
    assert model.predict(mixed.iloc[rows]).tolist() == pytest.approx(model.fitted.iloc[rows].tolist())


def test_a_missing_value_spoils_only_its_own_row(mixed, new):
    model, holed = cc.fit("count ~ scale(x) + g", mixed), new.assign(x=[np.nan, 0.1, 0.9], g=["c", "a", None])
    for got, whole in (
        (model.predict(holed), model.predict(new)),
        (model.predict_interval(holed), model.predict_interval(new)),
    ):
        assert np.isnan(got.to_numpy()[[0, 2]]).all() and got.to_numpy()[1] == pytest.approx(whole.to_numpy()[1])


def test_an_unseen_level_is_refused_and_extrapolation_warns(mixed, new):
    model = cc.fit("count ~ s(x) + g", mixed)
    with pytest.raises(cc.CountcheckError, match="'unheard'"):
        model.predict(new.assign(g="unheard"))
    with pytest.raises(cc.CountcheckError, match="'g'"):
        model.predict(new[["x"]])
    with pytest.warns(cc.CountcheckWarning, match="range"):
        assert np.isfinite(model.predict(new.assign(x=3.0))).all()
    for bad in ({"level": 95}, {"of": "median"}):
        with pytest.raises(cc.CountcheckError):
            model.predict_interval(new, **bad)


def test_a_seen_group_keeps_its_effect_and_an_unseen_one_gets_the_average(grouped):
    rows, (nodes, weights) = pd.DataFrame({"x": 0.5, "site": [3, 999]}), special.roots_hermitenorm(60)
    for formula, family, inverse in (("count", "poisson", np.exp), ("answer", "binomial", special.expit)):
        model = cc.fit(f"{formula} ~ x + (1 | site)", grouped, family)
        eta, sd = model.coefficients["estimate"][:2] @ np.array([1, 0.5]), model.group_variances["sd"].item()
        expected = [
            inverse(eta + model.group_effects["estimate"][3]),
            np.average(inverse(eta + sd * nodes), weights=weights),
        ]
        assert model.predict(rows).tolist() == pytest.approx(expected, rel=1e-4)
        assert model.predict(grouped).tolist() == pytest.approx(model.fitted.tolist())
