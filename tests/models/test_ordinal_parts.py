"""Ratings with a scale, and with effects that differ by threshold."""

import numpy as np
import pytest
from scipy import optimize, special

import countcheck as cc


def test_free_thresholds_in_each_group_reproduce_the_table():
    counts = np.array([[43, 32, 85, 40], [40, 85, 27, 48]])
    data = {"y": np.tile([1, 2, 3, 4], 2), "g": np.repeat(["a", "b"], 4), "n": counts.ravel()}
    for family in ("adjacent", "cumulative"):
        plain, free = (cc.fit("y ~ g", data, family, weights="n", thresholds=each) for each in (None, "~ g"))
        assert free.loglik == pytest.approx((counts * np.log(counts / 200)).sum()) and free.n_params == 6
        assert "differs by threshold" in free.notes[0]
    test = cc.compare(plain, free).iloc[1]
    assert (test["lr_statistic"], test["lr_df"]) == pytest.approx((52.9, 2), abs=0.05)
    logits = special.logit(counts.cumsum(axis=1)[:, :3] / 200)
    assert free.coefficients["estimate"].tolist() == pytest.approx(np.ravel([logits[0], logits[1] - logits[0]], "F"))


def test_a_scale_matches_a_general_optimiser_wherever_its_column_starts(mixed):
    x, z, codes = mixed["x"].to_numpy(), mixed["z"].to_numpy(), mixed["rating"].to_numpy()

    def cost(p):
        edges = special.expit((np.array([-np.inf, *p[1:4], np.inf])[[codes - 1, codes]] - p[0] * x) / np.exp(p[4] * z))
        return -np.log(edges[1] - edges[0]).sum()

    best = optimize.minimize(cost, [0.5, -1, 0, 1, 0], method="BFGS")
    model = cc.fit("rating ~ x", mixed, "cumulative", dispersion="~ z")
    assert model.coefficients["estimate"].tolist() == pytest.approx(best.x, abs=1e-4)
    shifted = cc.fit("rating ~ x", mixed.assign(z=z + 2000), "cumulative", dispersion="~ z")
    assert shifted.loglik == pytest.approx(-best.fun) and "scale is 1 where" in shifted.notes[0]


def test_thresholds_that_cross_are_refused_with_a_remedy_that_works(mixed):
    data = mixed.assign(rating=mixed["rating"].mask((mixed["x"] > -0.2) & (mixed["rating"] == 2), 3))
    with pytest.raises(cc.CountcheckError, match=r"thresholds cross.*level '2'.*adjacent"):
        cc.fit("rating ~ z", data, "cumulative", thresholds="~ x")
    assert cc.fit("rating ~ z", data, "adjacent", thresholds="~ x").converged


def test_truncated_counts_refuse_zeros(mixed):
    with pytest.raises(cc.CountcheckError, match="hurdle"):
        cc.fit("count ~ x", mixed, "truncated_poisson")
