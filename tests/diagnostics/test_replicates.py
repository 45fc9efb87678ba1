import numpy as np
import pandas as pd
import pytest
from scipy import stats

import countcheck as cc
from countcheck.diagnostics.replicates import bootstrap
from countcheck.models.refitters import plain
from countcheck.models.refitters.sampling import Sampler

from ..conftest import EVERY_FAMILY, fit_family


def test_refits_are_shared_and_do_not_depend_on_workers(mixed, monkeypatch):
    serial, parallel = (cc.smooth_test(fit_family(mixed, "negbin"), n_boot=999, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)
    model, seen = fit_family(mixed, "negbin"), []
    cc.check(model, 999, progress=lambda done, total: seen.append((done, total)))
    assert seen[-1] == (999, 999) and seen == sorted(seen)
    monkeypatch.setattr(plain, "refit", None)
    pd.testing.assert_frame_equal(cc.smooth_test(model, n_boot=999), serial, check_exact=True)
    assert "399 refits" in cc.charts.fnfn(model).to_dict()["description"]


def test_more_refits_go_on_from_the_last_one(mixed, monkeypatch):
    real, sizes = plain.refit, []
    monkeypatch.setattr(plain, "refit", lambda problem, y, *rest: sizes.append(len(y)) or real(problem, y, *rest))
    model = fit_family(mixed, "negbin")
    *_, staged = (cc.smooth_test(model, n_boot=count, n_jobs=1) for count in (19, 39, 199))
    assert sum(sizes) == 199
    pd.testing.assert_frame_equal(staged, cc.smooth_test(fit_family(mixed, "negbin"), n_boot=199))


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
    real = plain.refit

    def failing(*arguments):
        solution = real(*arguments)
        solution.converged[::10] = False
        return solution

    monkeypatch.setattr(plain, "refit", failing)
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
