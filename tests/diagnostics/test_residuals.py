import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import countcheck as cc
from countcheck.diagnostics.residuals.functional import _places
from countcheck.diagnostics.residuals.points import KINDS

from ..conftest import EVERY_FAMILY, fit_family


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


def test_normality_says_what_it_does_above_5000_rows(nmes):
    result = cc.normality(cc.fit("emergency ~ chronic", pd.concat([nmes, nmes]), "negbin"), 5)
    assert "5,000" in result.notes[-1] and len(result.p_values) == 5


@pytest.mark.parametrize("side", ["left", "right"])
def test_the_table_of_grid_places_agrees_with_a_search(side):
    rng = np.random.default_rng(0)
    for grid in (np.linspace(0, 1, 101), np.linspace(0, 1, 65)[1:-1], np.sort(rng.random(12)), rng.random(1)):
        near = np.clip([np.nextafter(grid, 2), grid, np.nextafter(grid, -1)], 0, 1)
        shares = np.concatenate([rng.random(100_000), [0, 1], *near])
        assert (_places(grid, shares, side) == np.searchsorted(grid, shares, side)).all()
