"""Models with group terms, against R and against brute force."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import countcheck as cc
from countcheck.data.formula import parse_formula
from countcheck.models.estimation import starting_values
from countcheck.models.mixed.modes import find_mode
from countcheck.models.mixed.objective import integrated
from countcheck.models.preparing import prepare
from countcheck.models.spec import Spec

from ..conftest import DATA, EVERY_FAMILY, fit_family, study

REFERENCE = json.loads((DATA / "structured.json").read_text("utf-8"))
REFERENCE += json.loads((DATA / "r_clinics.json").read_text("utf-8"))["mixed"]
WITH_LIKELIHOOD = [name for name in EVERY_FAMILY if name != "quasipoisson"]


def r_name(term):
    return "(Intercept)" if term == "Intercept" else term.replace("[T.", "").replace("]", "")


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['data']} {row['family']}")
def test_fits_match_r(row, salamanders):
    name = row["data"].removesuffix(".csv")
    model = cc.fit(
        row["formula"], salamanders if name == "salamanders" else study(name), row["family"], **row["options"]
    )
    assert model.converged and model.notes == []
    assert model.loglik == pytest.approx(row["loglik"], abs=1e-3) and model.n_params == row["n_params"]
    table = model.coefficients.query("part == 'mean'").set_index("term").rename(index=r_name)
    if "mean" in row:
        assert table["estimate"].to_dict() == pytest.approx(row["mean"], rel=1e-3)
        assert table["std_error"].to_dict() == pytest.approx(row["std_error"], rel=1e-3)
    for group, deviations in row.get("group_sd", {}).items():
        ours = model.group_variances.set_index("group").loc[[group], "sd"]
        assert ours.tolist() == pytest.approx(np.atleast_1d(deviations), rel=1e-3)


def dense_design(model):
    """A = Z L, as one matrix."""
    fit = model.mixed
    return fit.grouping.to_rows(fit.grouping.loadings(fit.theta[None]), np.eye(fit.grouping.n_effects)).T


@pytest.mark.parametrize(
    "terms",
    [
        "(1 | site)",
        "(x | site)",
        "(x || site) + (1 | rater)",
        "(1 | region/site)",
        "(x | region) + (1 | site) + (1 | rater)",
    ],
)
def test_a_normal_model_has_its_closed_forms(grouped, terms):
    model = cc.fit(f"size ~ x + {terms}", grouped, "gaussian")
    a, y = dense_design(model), grouped["size"].to_numpy()
    covariance = a @ a.T + model.parameters["sigma"] ** 2 * np.eye(len(y))
    mean = model.coefficients["estimate"][0] + model.coefficients["estimate"][1] * grouped["x"].to_numpy()
    assert model.loglik == pytest.approx(stats.multivariate_normal(mean, covariance).logpdf(y), abs=1e-7)
    precision = np.linalg.inv(covariance)
    assert model.fitted.to_numpy() == pytest.approx(mean + a @ a.T @ precision @ (y - mean), abs=1e-4)
    left_out = precision @ (y - mean) / np.sqrt(np.diag(precision))
    for kind in ("quantile", "pearson", "deviance"):
        assert cc.residuals(model, kind).to_numpy() == pytest.approx(left_out, abs=1e-4), kind


def test_group_effects_of_a_balanced_normal_model(grouped):
    model = cc.fit("size ~ (1 | site)", grouped, "gaussian")
    between, within = model.group_variances["sd"].item() ** 2, model.parameters["sigma"] ** 2 / 6
    gaps = grouped.groupby("site")["size"].mean() - grouped["size"].mean()
    effects = model.group_effects
    assert list(effects) == ["group", "level", "term", "estimate", "std_error"]
    assert between + within == pytest.approx(gaps.var(ddof=0), rel=1e-5)
    assert effects["estimate"].to_numpy() == pytest.approx(gaps * between / (between + within), abs=1e-4)
    assert effects["std_error"].to_numpy() == pytest.approx(np.sqrt(1 / (1 / between + 1 / within)), rel=1e-5)
    low, sd, high = model.group_variances.loc[0, ["lower", "sd", "upper"]]
    assert 0.4 * sd < low < sd < high < 2 * sd


@pytest.mark.parametrize("family", WITH_LIKELIHOOD)
def test_quadrature_and_left_out_rows_match_integration_on_a_grid(grouped, family):
    data = grouped.head(60)
    model = fit_family(data, family, "x + (1 | site)", quadrature=21)
    problem, sd = model.estimate.problem, model.group_variances["sd"].item()
    first, *others = problem.predictors(model.estimate.beta[None])
    z = np.linspace(-6, 6, 161)
    given = problem.family.at(
        [first + sd * z[:, None], *(np.repeat(each, len(z), 0) for each in others)], problem.trials
    )
    y = np.repeat(model.y, len(z), 0)
    logs, prior = given.logpmf(y), stats.norm.logpdf(z)[:, None] + np.log(z[1] - z[0])
    by_site = logs.reshape(len(z), -1, 6).sum(axis=2) + prior
    assert model.converged and model.loglik == pytest.approx(special.logsumexp(by_site, axis=0).sum(), abs=2e-3)
    weights = special.softmax(np.repeat(by_site, 6, axis=1) - logs, axis=0)
    exact = [(weights * each).sum(axis=0) for each in (np.exp(given.interval(y).below), given.at_most(y))]
    assert pytest.approx(np.array(exact), abs=0.03) == cc.functional_residuals(model).to_numpy().T


@pytest.mark.parametrize(
    ("family", "terms", "options"),
    [
        ("zinb", "(x | site) + (1 | rater)", {"zero": "~ x", "dispersion": "~ g"}),
        ("cumulative", "(1 | region/site)", {"dispersion": "~ g", "thresholds": "~ t"}),
        ("betabinomial", "(0 + x | site)", {"quadrature": 5, "weights": "w"}),
    ],
)
@given(seed=st.integers(0, 5))
def test_the_gradient_matches_finite_differences(grouped, family, terms, options, seed):
    response, usual = EVERY_FAMILY[family]
    problem, y, *_ = prepare(Spec(f"{response} ~ x + {terms}", family, **usual, **options), grouped)
    rng, grouping = np.random.default_rng(seed), problem.grouping
    point = np.concatenate([starting_values(problem, y.values)[0], rng.uniform(0.2, 0.6, len(grouping.entries))])
    points = point + 1e-4 * np.vstack([0 * point, np.eye(len(point)), -np.eye(len(point))])
    batch = np.tile(y.values, (len(points), 1))
    value, gradient, *_ = integrated(problem, batch, points, np.zeros((len(points), grouping.n_effects)), 1e-9)
    up, down = value[1:].reshape(2, -1)
    assert gradient[0] == pytest.approx((up - down) / 2e-4, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize(
    ("family", "terms"), [("negbin1", "(x | site) + (1 | rater)"), ("cumulative", "ar1(rater | site)")]
)
def test_the_forecast_of_a_mode_is_right_to_first_order(grouped, family, terms):
    response, usual = EVERY_FAMILY[family]
    problem, y, *_ = prepare(Spec(f"{response} ~ x + {terms}", family, **usual), grouped)
    rng, grouping = np.random.default_rng(0), problem.grouping
    here = np.append(starting_values(problem, y.values)[0], rng.uniform(0.2, 0.6, grouping.n_parameters))[None]
    there = here + 1e-3 * rng.normal(size=here.shape)
    old, new = (
        find_mode(problem, y.values[None], each, np.zeros((1, grouping.n_effects)), 1e-9)[0] for each in (here, there)
    )
    assert np.abs(old.forecast(there) - new.effects).max() < 0.01 * np.abs(old.effects - new.effects).max()


@pytest.mark.parametrize(("level", "size"), [(4.0, 1), (8.0, 2), (-1.5, 3), (0.7, 2)])
def test_residuals_of_a_true_model_are_standard_normal(level, size):
    rng, g = np.random.default_rng(size), np.repeat(np.arange(3000 // size), size)
    y = rng.poisson(np.exp(level + rng.normal(0, 0.7, 3000)[g]))
    z = cc.residuals(cc.fit("y ~ (1 | g)", {"y": y, "g": g}))
    assert abs(z.mean()) < 0.06 and abs(z.var() - 1) < 0.08 and stats.kstest(z, "norm").pvalue > 0.001


def test_labels_order_scale_and_weights_do_not_matter(grouped):
    def summary(model):
        return [model.loglik, model.coefficients["std_error"].iloc[-1], *model.group_variances["sd"].tail(1)]

    model = cc.fit("count ~ (x | site) + (1 | rater)", grouped, "negbin", weights="w")
    repeated = grouped.loc[grouped.index.repeat(grouped["w"])].sample(frac=1, random_state=0)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(repeated["site"], "D")
    other = repeated.assign(site=dates, rater=repeated["rater"] / 7, x=2000 + 1000 * repeated["x"])
    assert summary(cc.fit("count ~ (x | site) + (1 | rater)", other, "negbin")) == pytest.approx(
        summary(model), rel=1e-4
    )


def test_a_variance_of_zero_is_a_boundary_fit(grouped):
    data = grouped.assign(y=np.tile([0, 1, 2, 3, 4, 2], 20))
    model, plain = cc.fit("y ~ (1 | site)", data), cc.fit("y ~ 1", data)
    assert model.converged and "bound of zero" in model.notes[0] and model.aic == pytest.approx(plain.aic + 2)
    assert model.group_variances.loc[0, ["sd", "lower"]].tolist() == [0, 0] and model.group_variances["upper"][0] > 0
    assert not model.group_effects["estimate"].any()
    assert cc.residuals(model).to_numpy() == pytest.approx(cc.residuals(plain), abs=1e-5)
    assert cc.check(model, 39).failed == 0 and cc.compare(plain, model)["lr_p"].iloc[1] == pytest.approx(1, abs=1e-3)


def test_a_correlation_of_one_is_a_boundary_fit(grouped):
    x = np.tile(np.arange(6.0), 20)
    y = (grouped["site"] - 9.5) * (1 + x) / 5 + np.tile([1, -2, 1, 1, -2, 1], 20)
    model = cc.fit("y ~ x + (x | site)", grouped.assign(x=x, y=y), "gaussian")
    assert model.converged and "correlation of ±1" in model.notes[0]
    assert model.group_variances["correlation"][1] == pytest.approx(1)


def test_smooths_stand_beside_group_terms():
    rng, g = np.random.default_rng(0), np.repeat(np.arange(40), 15)
    x = rng.uniform(0, 6, 600)
    data = pd.DataFrame({"x": x, "g": g, "y": rng.poisson(np.exp(1 + np.sin(x) + rng.normal(0, 0.5, 40)[g]))})
    model, oracle = cc.fit("y ~ s(x) + (1 | g)", data), cc.fit("y ~ sin(x) + (1 | g)", data)
    assert model.converged and 4 < model.smooths["edf"].item() < 9 and abs(model.aic - oracle.aic) < 15
    assert model.group_variances["sd"].item() == pytest.approx(oracle.group_variances["sd"].item(), rel=0.02)


@pytest.mark.parametrize(
    ("formula", "options", "remedy"),
    [
        ("count ~ (1 | g)", {}, r"Write C\(g\)"),
        ("count ~ (1 | site)", {"family": "quasipoisson"}, "negbin1"),
        ("count ~ x", {"family": "zip", "zero": "~ (1 | site)"}, r"C\(site\)"),
        ("count ~ (x | site)", {"quadrature": 9}, "Remove quadrature"),
        ("count ~ x", {"quadrature": 9}, "remove quadrature"),
        ("count ~ (1 | site)", {"quadrature": 0}, "whole number"),
        ("count ~ (1 | site) + (x | site)", {}, r"0 \+ x"),
        ("count ~ (region | site)", {}, "do not vary within"),
        ("count ~ (1 | site) + (1 | site:region)", {}, "same groups"),
        ("size ~ (1 | site:rater)", {"family": "gaussian"}, "column that repeats"),
        ("count ~ x * (1 | site)", {}, "term of its own"),
        ("count ~ (s(x) | site)", {}, "plain terms"),
        ("count ~ (1 | sight)", {}, "Did you mean 'site'"),
        ("count ~ (1 | count)", {}, "also among the terms"),
        ("count ~ (| site)", {}, "Write a group term"),
        ("count ~ (0 | site)", {}, "empty"),
        ("count ~ (C(site) | rater)", {}, r"\(1 \| rater:f\)"),
    ],
)
def test_refusals_say_what_to_write(grouped, formula, options, remedy):
    with pytest.raises(cc.CountcheckError, match=remedy):
        cc.fit(formula, grouped, **options)


def test_a_huge_crossing_is_refused_and_a_huge_nesting_is_not():
    rng, a = np.random.default_rng(0), np.repeat(np.arange(5000), 2)
    data = {"y": rng.poisson(2, 10_000), "a": a, "b": rng.integers(2500, size=10_000), "outer": a // 2}
    with pytest.raises(cc.CountcheckError, match="crossed with"):
        cc.fit("y ~ (1 | a) + (1 | b)", data)
    assert cc.fit("y ~ (1 | outer/a)", data).converged


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("y ~ (1|a) + x", "y ~ x + (1 | a)"),
        ("y ~ (1|a) - 1 + x", "y ~ 0 + x + (1 | a)"),
        ("y ~ . + (1 + x||a/b)", "y ~ x + (x || a) + (x || b:a)"),
        ("y ~ (x - 1 | a:b) + I((x > 1) | (x < 0))", "y ~ I((x > 1) | (x < 0)) + (0 + x | a:b)"),
    ],
)
def test_lme4_syntax(written, meant):
    assert parse_formula(written, ["y", "x", "a", "b"]).text == meant == parse_formula(meant).text


def test_a_left_out_predictor_is_its_posterior_mean_given_the_groups_other_rows():
    rng, group = np.random.default_rng(0), np.repeat(np.arange(60), 3)
    y = rng.poisson(np.exp(0.5 + 0.8 * rng.normal(size=60)[group]))
    model = cc.fit("y ~ 1 + (1 | g)", {"y": y, "g": group})
    nodes, weights = special.roots_hermitenorm(80)
    eta = model.coefficients["estimate"][0] + model.group_variances["sd"].item() * nodes
    shares = weights * np.exp(np.outer(np.bincount(group, y)[group] - y, eta) - 2 * np.exp(eta))
    # Without the correction for skewness, they are 0.06 too high.
    assert np.mean(model.distribution.eta[0][0] - shares @ eta / shares.sum(axis=1)) == pytest.approx(0, abs=0.01)
