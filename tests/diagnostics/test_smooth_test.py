import numpy as np
import pytest

import countcheck as cc

from ..conftest import EVERY_FAMILY, fit_family


def grid(row, beta, y):
    """The values of one row to sum over, among them `y`, and the width that each stands for."""
    support = row.family.kind.support
    if support.countable:
        top = 500 if row.trials is None else int(row.trials[0]) + 1
        return np.array(row.family.values or range(support.is_truncated, top), dtype=float), 1.0
    opened = support.opened(row.distribution(beta).mean.item()) + np.linspace(
        -25, 25 if support.highest == 1 else 5, 400
    )
    values = support.closed(opened)
    widths = (opened[1] - opened[0]) * values * (1 - values / support.highest)
    return np.concatenate([values, support.masses, [y]]), np.concatenate([widths, np.ones(len(support.masses)), [0]])


@pytest.mark.parametrize("family", [name for name in EVERY_FAMILY if name not in ("gaussian", "quasipoisson")])
def test_smooth_test_matches_lemma_1_by_brute_force(mixed, family):
    model = fit_family(mixed.head(50), family)
    problem, beta = model.estimate.problem, model.estimate.beta
    scores_sum, cross, information, own = np.zeros(3), 0, 0, np.zeros(3)
    for i, y in enumerate(model.response.values):
        row = problem.rows(slice(i, i + 1))
        support, widths = grid(row, beta, y)
        p = np.exp(row.distribution(beta).logpmf(support[None]))[0] * widths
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
