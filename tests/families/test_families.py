"""One property suite for every family."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from countcheck.diagnostics.residuals.functional import Functional
from countcheck.diagnostics.smooth import polynomials
from countcheck.families import FAMILIES, get_family

CASES = [get_family(name, link) for name, kind in FAMILIES.items() for link in kind.links]
CASES = [replace(each, values=(1.0, 2.0, 4.0, 5.0)) if each.kind.threshold_sign else each for each in CASES]
CASES += [
    *(replace(get_family(name), values=(1.0, 2.0, 4.0, 5.0), scaled=True) for name in ("cumulative", "adjacent")),
    replace(get_family("zinb"), zero_link="probit", power=1.0),
    replace(get_family("hurdle_negbin"), zero_link="censored", zero_shape=0.7, power=1.5),
]
every_family = pytest.mark.parametrize(
    "family", CASES, ids=lambda each: f"{each.kind.name}-{each.link}-{each.zero_link}{'-scaled' * each.scaled}"
)
predictors = st.tuples(st.floats(-2, 2.5), st.floats(-2.5, 0.5), st.floats(-2, 1))


EXACT, TABULATED = {"rel": 1e-6, "abs": 1e-8}, {"rel": 1e-3, "abs": 2e-4}  # Tweedie's information is from a table.
# Predictors for which doubles can resolve both tails.
BOUNDED = {
    "gamma": lambda mean, spread, _: [mean, 0.5 - spread],
    "tweedie": lambda mean, spread, other: [mean, spread, other / 2],
    "beta": lambda mean, spread, _: [mean / 5, 3.5 - spread / 2],
    "ordbeta": lambda mean, spread, other: [mean / 3, 3 - spread / 2, other - 1.5, spread - 1],
}


def bounded_grid(distribution):
    """Nodes that crowd about the mean on the opened scale, and the ends that have a mass; and their weights."""
    support, steps = distribution.support, np.linspace(-6, 3.9, 4001)
    opened = support.opened(distribution.mean.item()) + 0.25 * np.sinh(steps)
    y = support.closed(opened)
    weights = 0.25 * np.cosh(steps) * (steps[1] - steps[0]) * y * (1 - y / support.highest)
    order = np.argsort(np.append(y, support.masses))
    return np.append(y, support.masses)[None, order], np.append(weights, np.ones(len(support.masses)))[order]


def build(family, values):
    """A distribution, its support, and the weights that turn probabilities or densities into sums."""
    kind = family.kind
    eta = [values[0], -1.0, values[1] / 3, 1.2] if kind.threshold_sign else values[: len(kind.parts)]
    eta = [*eta, values[2] / 2] if family.scaled else BOUNDED.get(kind.name, lambda *_: eta)(*values)
    eta = [np.exp(-eta[0]), *eta[1:]] if family.link == "inverse" else eta
    distribution = family.at(
        [np.array([[each]]) for each in eta], np.array([9.0]) if kind.response == "binomial" else None
    )
    if kind.name in BOUNDED:
        return distribution, *bounded_grid(distribution)
    if not kind.support.countable:
        y = values[0] + np.exp(values[1]) * np.linspace(-12, 12, 4001)
        return distribution, y[None], y[1] - y[0]
    return (
        distribution,
        np.array(family.values or range(10 if kind.response == "binomial" else 2500), dtype=float)[None],
        1.0,
    )


def masses(distribution, y, step):
    return np.exp(distribution.logpmf(y))[0] * step


@every_family
@given(predictors)
def test_probabilities_tails_and_moments_agree_with_summation(family, values):
    distribution, y, step = build(family, values)
    p = masses(distribution, y, step)
    assert p.sum() == pytest.approx(1, abs=1e-9)
    assert distribution.mean.item() == pytest.approx(p @ y[0], rel=1e-8, abs=1e-9)
    for k, moment in enumerate(distribution.central_moments(8)[2:], 2):
        powers = (y[0] - distribution.mean.item()) ** k
        assert np.ravel(moment)[0] == pytest.approx(p @ powers, abs=1e-6 * (p @ np.abs(powers)))
    below, mass, above = (
        np.exp(each[0]) for each in distribution.interval(y[:, :60] if family.kind.support.countable else y)
    )
    if family.kind.support.countable:
        assert mass == pytest.approx(p[:60], rel=1e-9)
        assert below == pytest.approx(np.append(0, np.cumsum(p))[: len(mass)], rel=1e-7, abs=1e-300)
        assert above == pytest.approx(np.append(np.cumsum(p[::-1])[::-1], 0)[1 : len(mass) + 1], rel=1e-7, abs=1e-300)
    else:
        # pytest.approx would go through these long arrays one value at a time.
        np.testing.assert_allclose(mass, p * family.kind.support.has_mass(y[0]), rtol=1e-6)
        np.testing.assert_allclose(below, np.cumsum(p) - (p + mass) / 2, rtol=0, atol=1e-5)
        np.testing.assert_allclose(below + mass + above, 1, rtol=1e-6)


@every_family
@given(predictors)
def test_derivatives_match_finite_differences_and_the_information(family, values):
    distribution, support, step = build(family, values)
    y = support[:, :12] if family.kind.support.countable else support[:, [0, *range(1500, 2500, 100), -1]]
    y = y[:, family.kind.support.has_mass(y[0]) | (np.abs(np.arange(y.size) - 5.5) < 5)]
    _, scores, curvature = distribution.derivatives(y)
    for a in range(len(distribution.eta)):
        up, down = (
            family.at(
                [each + sign * 1e-5 * (j == a) for j, each in enumerate(distribution.eta)], distribution.trials
            ).derivatives(y)
            for sign in (1, -1)
        )
        assert scores[a] == pytest.approx((up.kernel - down.kernel) / 2e-5, rel=1e-5, abs=1e-5)
        for b in range(a, len(scores)):
            slope = (down.scores[b] - up.scores[b]) / 2e-5
            assert curvature.get((a, b), 0) + 0 * y == pytest.approx(slope, rel=1e-5, abs=1e-5)
    p, scores, information = (
        masses(distribution, support, step),
        distribution.derivatives(support).scores,
        distribution.information(),
    )
    for a in range(len(scores)):
        for b in range(a, len(scores)):
            assert np.ravel(information.get((a, b), 0))[0] == pytest.approx(
                p @ (scores[a] * scores[b])[0], **(TABULATED if a and family.kind.name == "tweedie" else EXACT)
            )


@every_family
@given(predictors)
def test_the_expected_functional_residual_is_t(family, values):
    """Theorem 1 of Lin and Liu, and the zero means that the checks rest on."""
    distribution, y, step = build(family, values)
    p, t = masses(distribution, y, step), np.linspace(0.01, 0.99, 25)
    likely = p > 1e-18
    functional, p = Functional(distribution.interval(y[:, likely])), p[likely]
    tolerance = 1e-8 if family.kind.support.countable else 3e-3
    assert p @ functional.at(t) == pytest.approx(t, abs=tolerance)
    assert functional.sums(t, p)[0, 0] == pytest.approx(t, abs=tolerance)
    assert [p @ each[0] for each in functional.hermite] == pytest.approx([0] * 4, abs=1e-6)


@every_family
@pytest.mark.parametrize("values", [(0.4, -0.7, -0.5), (1.6, 0.2, 0.5), (-1.0, -1.5, -1.0)])
def test_polynomials_are_orthonormal_and_load_on_the_scores(family, values):
    distribution, y, step = build(family, values)
    p, scores = masses(distribution, y, step), distribution.derivatives(y).scores
    information, built = polynomials.information_and_polynomials(distribution, 3)
    for each in (built, polynomials.from_moments(distribution, 3, information)):
        h = np.array(polynomials.polynomial_values(each, y))[:, 0]
        assert h * p @ h.T == pytest.approx(np.eye(3), abs=1e-6)
        for j in range(3):
            for a, score in enumerate(scores):
                assert np.ravel(each.loadings.get((j, a), 0))[0] == pytest.approx(h[j] * p @ score[0], abs=1e-6)


@every_family
@pytest.mark.parametrize("values", [(0.4, -0.7, -0.5), (2.2, -2.0, 0.5), (-2.0, 0.4, -1.0)])
def test_sampling_matches_the_probabilities(family, values):
    distribution, y, step = build(family, values)
    draws = np.sort(distribution.sample(np.random.default_rng(0), (1, 40_000))[0])
    reach = step / 2 * ~np.isin(y[0], family.kind.support.masses)
    distance = np.abs(
        np.searchsorted(draws, y[0] + reach, "right") / len(draws) - np.cumsum(masses(distribution, y, step))
    ).max()
    assert distance < stats.kstwo.isf(1e-5, len(draws))


@every_family
def test_the_saturated_probability_is_the_highest(family):
    distribution, y, _ = build(family, (0.4, -0.7, -0.5))
    y = y[:, :3000:375] if family.kind.name in BOUNDED else y[:, :8]
    for shift in np.linspace(-4, 4, 33):
        moved = family.at([distribution.eta[0] + shift, *distribution.eta[1:]], distribution.trials)
        assert (distribution.saturated(y) >= moved.logpmf(y) - 1e-8).all()


@pytest.mark.parametrize(
    ("name", "eta", "trials", "peer"),
    [
        ("poisson", [np.log(3e8)], None, stats.poisson(3e8)),
        ("negbin", [np.log(3e8), np.log(0.2)], None, stats.nbinom(5, 5 / (5 + 3e8))),
        ("negbin1", [np.log(40.0), np.log(3.0)], None, stats.nbinom(40 / 3, 1 / 4)),
        ("compoisson", [np.log(3e8), 0.0], None, stats.poisson(3e8)),
        ("compoisson", [np.log(700.0), 0.0], None, stats.poisson(700)),
        ("compoisson", [np.log(900.0), 40.0], None, stats.nbinom(1, 1 / 901)),
        ("binomial", [0.3], 2e8, stats.binom(200_000_000, special.expit(0.3))),
        ("betabinomial", [0.0, -np.log(6.0)], 50_000.0, stats.betabinom(50_000, 3, 3)),
        ("betabinomial", [0.0, 0.0], 5_000.0, stats.betabinom(5_000, 0.5, 0.5)),
    ],
)
def test_large_counts_match_scipy(name, eta, trials, peer):
    distribution = get_family(name).at(
        [np.array([[each]]) for each in eta], None if trials is None else np.array([trials])
    )
    y = np.floor(peer.mean() + peer.std() * np.array([[-0.9, -0.3, 0.2, 1.3]]))
    below, _, above = distribution.interval(y)
    assert np.exp(below) == pytest.approx(peer.cdf(y - 1), rel=1e-5)
    assert np.exp(above) == pytest.approx(1 - peer.cdf(y), rel=1e-5)
    assert distribution.variance.item() == pytest.approx(peer.var(), rel=1e-6)


@pytest.mark.parametrize(("y", "mean"), [(100_060_000, 1e8), (100_600_000, 1e8), (99_400_000, 1e8), (5, 5000.0)])
def test_poisson_tails_match_high_precision_arithmetic(y, mean):
    with mpmath.workdps(40):
        mu, k, term = mpmath.mpf(mean), y, mpmath.mpf(1)
        log_mass, total = y * mpmath.log(mu) - mu - mpmath.loggamma(y + 1), 0
        while k > 0 and term > 1e-12:
            term, k = (term * mu / (k + 1), k + 1) if y > mean else (term * k / mu, k - 1)
            total += term
        expected = float(log_mass + mpmath.log(total))
    interval = get_family("poisson").at([np.log([[mean]])]).interval(np.array([[float(y)]]))
    assert (interval.above if y > mean else interval.below).item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["negbin", "zip", "zinb", "compoisson", "hurdle_negbin"])
def test_interpolated_rows_equal_direct_ones(name):
    family, eta = get_family(name), np.linspace(-1.5, 2.5, 400)[None]
    others = [np.array([[-0.4]])] * (len(family.kind.parts) - 1)
    quick = polynomials.information_and_polynomials(family.at([eta, *others]), 4)
    direct = polynomials.information_and_polynomials(family.at([eta, *(each + 0 * eta for each in others)]), 4)
    for pair, values in direct[0].items():
        assert quick[0][pair] == pytest.approx(values, rel=1e-6, abs=1e-7)
    assert np.array(quick[1].norms) == pytest.approx(np.array(direct[1].norms), rel=1e-6)


@every_family
@given(predictors)
def test_shortcuts_for_mixed_models_agree_with_the_full_derivatives(family, values):
    distribution, y, _ = build(family, values)
    y = y[:, :3000:100] if family.kind.name in BOUNDED else y[:, :30]
    full, first = distribution.derivatives(y), distribution.first_derivatives(y)
    assert first.scores[0] == pytest.approx(full.scores[0], rel=1e-9, abs=1e-12, nan_ok=True)
    assert first.curvature[0, 0] == pytest.approx(full.curvature[0, 0], rel=1e-9, abs=1e-12, nan_ok=True)
    for part, slope in (distribution.curvature_slopes(full) or {}).items():
        up, down = (
            family.at([eta + step * (k == part) for k, eta in enumerate(distribution.eta)], distribution.trials)
            .derivatives(y)
            .curvature[0, 0]
            for step in (1e-5, -1e-5)
        )
        assert slope + 0 * y == pytest.approx((up - down) / 2e-5 + 0 * y, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("name", ["poisson", "negbin", "negbin1"])
@pytest.mark.parametrize("level", [-9, -2, 1, 4, 7])
def test_tails_of_many_rows_agree_with_scipy(name, level):
    rng, family = np.random.default_rng(0), get_family(name)
    eta = [rng.normal(level, 1, (2, 2000)), rng.uniform(-5, 2, (2, 1))][: len(family.kind.parts)]
    distribution = family.at(eta, None)
    mean, variance = distribution.mean, distribution.variance
    excess = mean * np.exp(eta[-1]) * (mean if name == "negbin" else 1)
    peer = stats.poisson(mean) if name == "poisson" else stats.nbinom(mean**2 / excess, mean / (mean + excess))
    y = np.rint(np.abs(mean + np.sqrt(variance) * rng.normal(0, 2, mean.shape)) + rng.poisson(0.3, mean.shape))
    for ours, theirs in zip(distribution.interval(y), (peer.cdf(y - 1), peer.pmf(y), peer.sf(y))):
        assert np.exp(ours) == pytest.approx(theirs, rel=1e-6, abs=1e-250)
