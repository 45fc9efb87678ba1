"""Bands, p-values and errors of the diagnostics, against formulas written out."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import countcheck as cc
from countcheck.diagnostics.dependence.correlogram import by_lag
from countcheck.diagnostics.replicates.bootstrap import upper_p
from countcheck.diagnostics.residuals.fnfn import GRID, gap_band
from countcheck.diagnostics.residuals.frequencies import calibrations


def test_a_bootstrap_p_value_counts_the_data_in():
    assert [upper_p(value, np.arange(9.0)) for value in (100, 8, -1)] == pytest.approx([0.1, 0.2, 1])


def test_the_fnfn_band_holds_95_percent_of_whole_curves():
    rng, means = np.random.default_rng(0), np.full(150, 4.0)
    band = gap_band(cc.from_predictions(rng.poisson(means), means), n_boot=999)
    gaps = [cc.fnfn(cc.from_predictions(rng.poisson(means), means), GRID)["curve"] - GRID for _ in range(150)]
    held = np.mean([((band.lower[0] <= each) & (each <= band.upper[0])).all() for each in gaps])
    assert held > stats.binom.ppf(0.001, 150, 0.95) / 150


def test_a_correlograms_band_is_bartletts():
    model = cc.fit("y ~ 1", {"y": np.random.default_rng(0).normal(size=2000)}, "gaussian")
    assert by_lag(model, np.arange(2000), None).upper.mean() == pytest.approx(1.96 / np.sqrt(2000), rel=0.03)


def test_calibration_has_wilsons_limits(mixed):
    (points,) = calibrations(cc.fit("answer ~ x", mixed, "binomial"))
    expected = proportion_confint(points.observed * points.size, points.size, method="wilson")
    assert np.array([points.lower, points.upper]) == pytest.approx(np.array(expected))


def test_a_log_scores_error_is_that_of_the_paired_differences(mixed):
    y, means = mixed["count"], [3 * np.exp(0.8 * mixed["x"]), np.full(len(mixed), 3.0)]
    table = cc.compare(*(cc.from_predictions(y, each) for each in means))
    assert table["std_error"].max() == pytest.approx(
        stats.sem(np.subtract(*(stats.poisson.logpmf(y, m) for m in means)))
    )


def test_a_part_that_can_switch_off_halves_the_p_value(mixed):
    table = cc.compare(*(cc.fit("games ~ x", mixed, family) for family in ("poisson", "negbin")))
    assert table["lr_p"].iloc[1] == pytest.approx(stats.chi2.sf(table["lr_statistic"].iloc[1], 1) / 2)
