"""Contrasts, term tests and indices, against R and against brute force."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import countcheck as cc
from countcheck.answers.contrasts import Contrast
from countcheck.answers.focus import Move
from countcheck.answers.sentences import movement_sentence

from ..conftest import EVERY_FAMILY, R_ANSWERS, case_name, fit_as_in, fit_family, study


@pytest.mark.parametrize("case", R_ANSWERS["emmeans"], ids=case_name)
def test_contrasts_match_emmeans(case):
    table = cc.contrasts(fit_as_in(case, study("clinics")), "arm", measure=case["measure"], pairs=case["pairs"])
    assert table["estimate"].to_numpy() == pytest.approx(case["estimate"], rel=1e-5)
    # Both programs integrate the multivariate t by Monte Carlo.
    width = np.subtract(case["upper"], case["lower"])
    for limit in ("lower", "upper"):
        assert (np.abs(table[limit] - case[limit]) < 2e-3 * width).all()
    assert table["p_value"].to_numpy() == pytest.approx(case["p_value"], abs=2e-3)


@pytest.mark.parametrize("case", R_ANSWERS["delta"], ids=case_name)
def test_contrasts_match_the_delta_method_written_out(case):
    model = fit_as_in(case, study("clinics"))
    row = cc.contrasts(model, "x", at=(-0.5, 0.5)).iloc[0]
    scale = np.log if case["measure"] == "ratio" else float
    assert row["measure"] == case["measure"] and scale(row["estimate"]) == pytest.approx(case["scaled"], rel=1e-3)
    widening = (scale(row["upper"]) - scale(row["lower"])) / (2 * 1.959964 * case["error"])
    # Only group terms widen it, by their degrees of freedom.
    assert 1 <= widening < 1.05 if model.mixed else widening == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("case", R_ANSWERS["tests"], ids=case_name)
def test_term_tests_match_car(case):
    table = cc.term_tests(fit_as_in(case, study("clinics"))).set_index("term").loc[case["term"]]
    for name in ("statistic", "df", "p_value"):
        assert table[name].to_numpy() == pytest.approx(case[name], rel=1e-3, abs=1e-8)


def test_a_smooth_gets_one_test_that_tells_a_curve_from_noise(mixed):
    table = cc.term_tests(cc.fit("size ~ s(x) + s(z) + g", mixed, "gaussian")).set_index("term")
    assert len(table) == 3 and table.loc["s(x)", "p_value"] < 1e-6 < 0.05 < table.loc["s(z)", "p_value"]


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_a_contrast_compares_mean_predictions_in_every_family(mixed, family):
    model = fit_family(mixed, family, "x * g")
    rows = mixed.assign(t=1.0, games=1) if "trials" in EVERY_FAMILY[family][1] else mixed.assign(t=1.0)
    weights = mixed["games"] if "trials" in EVERY_FAMILY[family][1] else None
    low, high = (np.average(model.predict(rows.assign(x=x)), weights=weights) for x in (-0.2, 0.6))
    found = cc.contrasts(model, "x", at=(-0.2, 0.6), measure="difference").iloc[0]
    assert found["estimate"] == pytest.approx(high - low, rel=2e-3) and found["lower"] < high - low < found["upper"]
    assert set(cc.term_tests(model)["term"]) == {"x", "g", "x:g"}


def test_by_gives_the_contrast_within_each_level(mixed):
    table = cc.contrasts(cc.fit("count ~ x * g", mixed), "x", by="g", at=(0, 1))
    own = [smf.poisson("count ~ x", rows).fit(disp=0).params["x"] for _, rows in mixed.groupby("g")]
    assert table["by"].tolist() == ["a", "b", "c"] and np.log(table["estimate"]).to_numpy() == pytest.approx(
        own, rel=1e-5
    )


@given(st.floats(1e-4, 1e6), st.floats(-3, 3))
def test_quartiles_are_rounded_to_numbers_that_a_person_would_say(unit, shift):
    x = unit * (shift + stats.norm.ppf(np.linspace(0.01, 0.99, 60)))
    label = cc.contrasts(cc.fit("y ~ x", {"x": x, "y": np.arange(60) % 4}), "x")["label"].item()
    high, low = (float(each) for each in label.removeprefix("x: ").split(" vs "))
    assert np.abs(np.quantile(x, [0.25, 0.75]) - [low, high]).max() < 0.25 * unit
    assert all(float(f"{each:.4g}") == each for each in (low, high))


def test_an_arm_with_no_events_gets_the_profile_bound():
    data = pd.DataFrame({"arm": np.repeat(["a", "b"], 40), "y": [1] * 9 + [0] * 71})
    row = cc.contrasts(cc.fit("y ~ arm", data), "arm").iloc[0]
    # Given nine events, the likelihood of a ratio r is (1 / (1 + r))^9.
    bound = optimize.brentq(lambda r: 18 * np.log1p(r) - stats.chi2.ppf(0.95, 1), 0, 9)
    assert (row["estimate"], row["lower"]) == (0, 0) and row["upper"] == pytest.approx(bound, rel=1e-3)


def test_averages_are_over_the_distribution_of_the_group_effects(grouped):
    model = cc.fit("count ~ g + (1 | site)", grouped)
    intercept, sd = model.coefficients["estimate"].iloc[0], model.group_variances["sd"].item()
    assert cc.effects(model, "g")["estimate"].iloc[0] == pytest.approx(np.exp(intercept + sd**2 / 2), rel=1e-5)


def test_indices(mixed, grouped):
    ols, model = smf.ols("size ~ x + g", mixed).fit(), cc.fit("size ~ x + g", mixed, "gaussian")
    assert model.indices.to_dict() == pytest.approx({"AICc": model.aic + 60 / 234, "R2": ols.rsquared})
    model = cc.fit("answer ~ x + (1 | site)", grouped, "binomial")
    groups, fixed = (
        model.group_variances["sd"].item() ** 2,
        np.var(grouped["x"] * model.coefficients["estimate"].iloc[1]),
    )
    total = fixed + groups + np.pi**2 / 3
    expected = [fixed / total, (fixed + groups) / total, groups / (total - fixed)]
    assert model.indices[["R2_marginal", "R2_conditional", "ICC"]].tolist() == pytest.approx(expected)
    assert "AICc" not in cc.fit("count ~ x", mixed, "quasipoisson").indices


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"x": "z"}, "z"),
        ({"x": "x", "measure": "odds ratio"}, "measure='ratio'"),
        ({"x": "x", "at": (1, 1)}, "two different"),
        ({"x": "x", "at": (0, np.inf)}, "finite"),
        ({"x": "g", "at": ("a", "q")}, "level of g"),
        ({"x": "g", "pairs": "some"}, "reference"),
        ({"x": "g", "level": 95}, "level"),
    ],
)
def test_bad_arguments_are_named(mixed, options, remedy):
    with pytest.raises(cc.CountcheckError, match=remedy):
        cc.contrasts(cc.fit("count ~ x + g", mixed), **options)


def test_an_answer_that_stays_is_not_said_to_move():
    before = Contrast("arm: b vs a", None, "ratio", 1.5, 1.2, 1.9, 0.001)
    assert movement_sentence(Move(before, before._replace(estimate=1.5001))) == (
        "It leaves the ratio for arm: b vs a at 1.50 (1.20 to 1.90)."
    )
    assert "from 1.50 (1.20 to 1.90) to 1.60" in movement_sentence(Move(before, before._replace(estimate=1.6)))
