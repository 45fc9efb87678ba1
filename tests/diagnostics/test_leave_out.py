"""Leave-one-out residuals, against exact refits, a closed form and ArviZ."""

import numpy as np
import pytest
from scipy import special, stats

import countcheck as cc
from benchmarks.outside import as_tree

from ..conftest import EVERY_FAMILY, fit_family


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_they_agree_with_exact_refits_on_60_rows(mixed, family):
    data = mixed.head(60)
    ours = cc.residuals(fit_family(data, family), "midpoint", leave_out=True)
    # The rows that are furthest out or have most say are the hard ones; every sixth stands for the rest.
    rows = {*ours.abs().nlargest(6).index, *data["x"].abs().nlargest(3).index, *range(0, 60, 6)}
    exact = {
        row: cc.residuals(fit_family(data.drop(row), family).on(data.loc[[row, row]]), "midpoint").iloc[0]
        for row in rows
    }
    assert ours[list(rows)].to_dict() == pytest.approx(exact, abs=0.05)


def test_a_row_that_decides_its_own_fit_has_none(mixed):
    data = mixed.assign(g=mixed["g"].mask(mixed.index == 5, "alone"))
    with pytest.warns(cc.CountcheckWarning, match="Rows: 5"):
        values = cc.residuals(cc.fit("count ~ g", data), leave_out=True)
    assert values.index[values.isna()].tolist() == [5]


@pytest.fixture(scope="module")
def conjugate():
    rng = np.random.default_rng(0)
    y = rng.poisson(4, 30)
    return y, as_tree(rng, y, np.repeat(rng.gamma(2 + y.sum(), 1 / 31, (20_000, 1)), 30, axis=1))


def test_a_posterior_agrees_with_the_closed_form(conjugate):
    y, tree = conjugate
    exact, model = stats.nbinom(2 + y.sum() - y, 30 / 31), cc.from_arviz(tree)
    expected = special.ndtri((exact.cdf(y - 1) + exact.cdf(y)) / 2)
    assert cc.residuals(model, "midpoint").tolist() == pytest.approx(expected, abs=0.1)
    assert cc.compare(model)["log_score"].item() == pytest.approx(exact.logpmf(y).mean(), abs=0.005)
    assert "conservative" in cc.check(model, 99).method and not model.notes


def test_the_intervals_hold_the_loo_pit_of_arviz(conjugate):
    from arviz_stats import loo_pit

    tree = conjugate[1].copy()
    tree["posterior"] = tree["log_likelihood"].isel(row=0).to_dataset().rename(y="any")
    ends, theirs = cc.functional_residuals(cc.from_arviz(tree)), np.ravel(loo_pit(tree)["y"])
    assert ((ends["lower"] - 2e-3 <= theirs) & (theirs <= ends["upper"] + 2e-3)).all()


def test_a_row_that_sways_the_posterior_is_named():
    rng, y = np.random.default_rng(0), np.array([2, 3, 1, 2, 60, 2, 3])
    tree = as_tree(rng, y, np.repeat(rng.gamma(1 + y.sum(), 1 / 7.1, (2000, 1)), 7, axis=1))
    assert "Pareto k" in cc.from_arviz(tree).notes[0] and " 4" in cc.from_arviz(tree).notes[0].partition("Rows:")[2]
    with pytest.raises(cc.CountcheckError, match="compute_log_likelihood"):
        cc.from_arviz(tree.drop_nodes("log_likelihood"))
    with pytest.raises(cc.CountcheckError, match="Choose from: y"):
        cc.from_arviz(tree, var_name="z")
