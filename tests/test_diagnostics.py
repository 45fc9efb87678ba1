import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import countcheck as cc
from countcheck.diagnostics import bootstrap
from countcheck.diagnostics.residuals import KINDS
from countcheck.diagnostics.sampling import Sampler

from .conftest import EVERY_FAMILY, fit_family


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_every_residual_follows_from_the_interval(mixed, family):
    model = fit_family(mixed, family)
    lower, upper = cc.functional_residuals(model).to_numpy().T
    values = {kind: cc.residuals(model, kind, seed=3) for kind in KINDS}
    assert all(np.isfinite(each).all() for each in values.values())
    u = stats.norm.cdf(values["quantile"])
    assert ((u >= lower - 1e-12) & (u <= upper + 1e-12)).all()
    assert values["midpoint"].tolist() == pytest.approx(stats.norm.ppf((lower + upper) / 2), abs=1e-7)
    assert values["sign"].tolist() == pytest.approx(lower + upper - 1, abs=1e-12)
    assert (values["standardized"].mean(), values["standardized"].std()) == pytest.approx((0, 1))
    assert values["quantile"].equals(cc.residuals(model, seed=3))
    assert stats.spearmanr(values["surrogate"], values["quantile"]).statistic == pytest.approx(1)


@pytest.mark.parametrize(
    ("link", "latent", "mean"),
    [("logit", stats.logistic, 0), ("probit", stats.norm, 0), ("cloglog", stats.gumbel_l, -np.euler_gamma)],
)
def test_surrogate_residuals_are_on_the_latent_scale(mixed, link, latent, mean):
    model = fit_family(mixed, "cumulative", link=link)
    assert cc.residuals(model, "surrogate").tolist() == pytest.approx(
        latent.ppf(stats.norm.cdf(cc.residuals(model))) - mean, abs=1e-8
    )


def test_pearson_and_deviance_match_statsmodels(mixed):
    for result in (
        smf.glm("count ~ x", mixed, family=sm.families.Poisson()).fit(),
        smf.glm("wins + I(games - wins) ~ x", mixed, family=sm.families.Binomial()).fit(),
    ):
        assert cc.residuals(result, "pearson").tolist() == pytest.approx(result.resid_pearson.tolist())
        assert cc.residuals(result, "deviance").tolist() == pytest.approx(result.resid_deviance.tolist())


def test_fnfn_of_a_subgroup_matches_brute_force(mixed):
    model, chosen, t = cc.fit("count ~ x", mixed), mixed["g"] == "b", np.linspace(0, 1, 11)
    lower, upper = (stats.poisson.cdf(mixed["count"] - k, model.fitted)[chosen, None] for k in (1, 0))
    assert cc.fnfn(model, t, chosen)["curve"].tolist() == pytest.approx(
        np.clip((t - lower) / (upper - lower), 0, 1).mean(axis=0), abs=1e-6
    )
    for bad in ({"t": [1.5]}, {"where": chosen.to_numpy()[:5]}, {"where": chosen & False}, {"where": mixed["x"]}):
        with pytest.raises(cc.CountcheckError):
            cc.fnfn(model, **bad)


@pytest.mark.parametrize("family", [name for name in EVERY_FAMILY if name not in ("gaussian", "quasipoisson")])
def test_smooth_test_matches_lemma_1_by_brute_force(mixed, family):
    model = fit_family(mixed.head(80), family)
    problem, beta = model.estimate.problem, model.estimate.beta
    scores_sum, cross, information, own = np.zeros(3), 0, 0, np.zeros(3)
    for i, y in enumerate(model.response.values):
        row = problem.rows(slice(i, i + 1))
        support = np.array(
            problem.family.values or range(500 if row.trials is None else int(row.trials[0]) + 1), dtype=float
        )
        p = np.exp(row.distribution(beta).logpmf(support[None]))[0]
        steps = 1e-5 * np.eye(len(beta))
        scores = np.array(
            [
                (row.distribution(beta + h).logpmf(support[None]) - row.distribution(beta - h).logpmf(support[None]))[0]
                / 2e-5
                for h in steps
            ]
        )
        powers = np.vander(support - p @ support, min(4, len(support)), increasing=True)
        upper = np.linalg.qr(np.sqrt(p)[:, None] * powers, mode="r")
        h = np.zeros((3, len(support)))
        h[: len(upper) - 1] = (powers @ np.linalg.inv(upper * np.sign(np.diag(upper))[:, None])).T[1:]
        scores_sum, own = scores_sum + h[:, support == y][:, 0], own + h**2 @ p
        cross, information = cross + h * p @ scores.T, information + scores * p @ scores.T
    covariance = np.diag(own) - cross @ np.linalg.pinv(information, rcond=1e-9) @ cross.T
    test = cc.smooth_test(model, order=3, n_boot=0)
    kept = [int(name[1]) - 1 for name in test.index[1:]]
    assert kept == np.flatnonzero(np.diag(covariance) > 1e-5).tolist()
    assert test["value"].iloc[1:].tolist() == pytest.approx(
        scores_sum[kept] / np.sqrt(np.diag(covariance)[kept]), rel=1e-3, abs=1e-4
    )
    assert test.loc["S", "value"] == pytest.approx(
        scores_sum[kept] @ np.linalg.solve(covariance[np.ix_(kept, kept)], scores_sum[kept]), rel=1e-3
    )


def test_components_that_cannot_be_tested_are_dropped_and_named(mixed):
    one_factor = cc.smooth_test(cc.fit("count ~ g", mixed), n_boot=99)
    assert (
        list(one_factor.index) == ["S", "V2", "V3", "V4"]
        and "estimation makes V1 zero" in one_factor.loc["S", "reading"]
    )
    assert "missing covariate" in one_factor.loc["V2", "reading"]
    assert one_factor["p_bootstrap"].iloc[:2].tolist() == [1 / 100, 2 / 100]
    bernoulli = cc.smooth_test(fit_family(mixed, "binomial"), n_boot=0)
    assert list(bernoulli.index) == ["S", "V1"] and "too few possible values" in bernoulli.loc["S", "reading"]
    assert cc.smooth_test(cc.fit("answer ~ 1", mixed, "binomial"))["df"].tolist() == [0]
    with pytest.raises(cc.CountcheckError, match="order"):
        cc.smooth_test(fit_family(mixed, "poisson"), order=50)


def test_refits_are_shared_and_do_not_depend_on_workers(mixed, monkeypatch):
    serial, parallel = (cc.smooth_test(fit_family(mixed, "negbin"), n_boot=999, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)
    model, seen = fit_family(mixed, "negbin"), []
    cc.check(model, progress=lambda done, total: seen.append((done, total)))
    assert seen[-1] == (999, 999) and seen == sorted(seen)
    monkeypatch.setattr(bootstrap, "refit", None)
    pd.testing.assert_frame_equal(cc.smooth_test(model, n_boot=999), serial, check_exact=True)
    assert "399 refits" in cc.charts.fnfn(model).to_dict()["description"]


@pytest.mark.parametrize("family", ["poisson", "quasipoisson", "binomial", "zinb", "cumulative"])
def test_a_batched_refit_equals_a_fresh_fit(mixed, family):
    response, options = EVERY_FAMILY[family]
    options = {name: value for name, value in options.items() if name != "exposure"}
    model = cc.fit(f"{response} ~ g + w", mixed, family, **options)
    statistic = lambda distribution, y, rng: np.hstack([y, distribution.mean, distribution.variance + 0 * y])  # noqa: E731
    for y, mean, variance in bootstrap.bootstrap(model, statistic, 5, 0).values.reshape(5, 3, -1):
        fresh = cc.fit("y ~ g + w", mixed.assign(y=y), family, **options).distribution
        assert np.vstack([mean, variance]) == pytest.approx(np.vstack([fresh.mean, fresh.variance]), rel=1e-4)


def test_failed_replicates_are_counted(mixed, monkeypatch):
    real = bootstrap.refit

    def failing(*arguments):
        solution = real(*arguments)
        solution.converged[::10] = False
        return solution

    monkeypatch.setattr(bootstrap, "refit", failing)
    model = fit_family(mixed, "poisson")
    assert "10 failed" in cc.smooth_test(model, n_boot=100).loc["S", "reading"]
    assert cc.check(model, n_boot=100).failed == 10


def test_table_sampling_is_exact_into_the_tail(nmes):
    model = cc.fit("visits ~ chronic", nmes, "negbin")
    sampler = Sampler(model.estimate.problem, model.estimate.beta)
    draws = sampler.draw(np.random.default_rng(0), 1500)
    width, size = sampler.table[0].shape[1], model.parameters["size"]
    edges = np.array([*range(30), width - 3, width - 2, width - 1, width + 4, width + 20])
    expected = np.diff(
        [0, *stats.nbinom.cdf(edges[:, None], size, size / (size + model.fitted.to_numpy())).mean(axis=1), 1]
    )
    assert (
        stats.chisquare(
            np.bincount(np.searchsorted(edges, draws.ravel()), minlength=len(expected)), expected * draws.size
        ).pvalue
        > 1e-4
    )


def test_comparison_and_likelihood_ratio_tests(mixed):
    small, wide, spread, com = (
        cc.fit(f"count ~ {terms}", mixed, family)
        for terms, family in (("x", "poisson"), ("x + z", "poisson"), ("x", "negbin"), ("x", "compoisson"))
    )
    table = cc.compare(small, wide, spread, com)
    assert table["delta_aic"].tolist() == pytest.approx(table["aic"] - table["aic"].min())
    assert table["weight"].sum() == pytest.approx(1)
    tails = [stats.chi2.sf(2 * (model.loglik - small.loglik), 1) for model in (wide, spread, com)]
    assert table["lr_p"].iloc[1:].tolist() == pytest.approx([tails[0], tails[1] / 2, tails[2]], rel=1e-6, abs=0)
    assert cc.compare(cc.fit("count ~ z", mixed), cc.fit("count ~ x + g", mixed))["lr_p"].isna().all()
    assert cc.compare(small, cc.fit("count ~ x", mixed, "quasipoisson"))["weight"].isna().tolist() == [False, True]
    assert cc.compare(small, cc.fit("count ~ x", mixed[::-1]))["delta_aic"].max() < 1e-6
    for other in (
        cc.fit("count ~ x", mixed[1:]),
        cc.fit("sparse ~ x", mixed),
        cc.fit("count ~ x", mixed, "gaussian"),
        cc.fit("count ~ x", mixed, weights="w"),
    ):
        with pytest.raises(cc.CountcheckError, match="cannot be ranked"):
            cc.compare(small, other)


def test_normality_says_what_it_does_above_5000_rows(nmes):
    result = cc.normality(cc.fit("emergency ~ chronic", pd.concat([nmes, nmes]), "negbin"), 5)
    assert "5,000" in result.notes[-1] and len(result.p_values) == 5


def test_results_display_as_text_and_escaped_html(awkward):
    model = cc.fit("`{{7*7}}` ~ `</script><b>x`", awkward)
    for result in (
        model,
        cc.check(model, 19),
        cc.smooth_test(model, n_boot=0),
        cc.compare(model),
        cc.collinearity(model),
        cc.normality(model, 3),
        cc.Session(model),
    ):
        assert len(repr(result)) > 40 and "<table>" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_our_random_numbers_are_not_the_users():
    rng = np.random.default_rng(0)
    x = rng.random(2000)
    model = cc.fit("y ~ x", {"x": x, "y": rng.poisson(0.3, 2000)})
    first_replicate = bootstrap.bootstrap(model, lambda distribution, y, rng: y, 1, 0).values[0]
    assert abs(np.corrcoef(x, cc.residuals(model, seed=0))[0, 1]) < 0.1
    assert (
        abs(
            model.coefficients["estimate"][1]
            - cc.fit("y ~ x", {"x": x, "y": first_replicate}).coefficients["estimate"][1]
        )
        < 0.5
    )
