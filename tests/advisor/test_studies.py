"""The remedies that a study's structure calls for, and the harm that `refine` must not do."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import countcheck as cc
from benchmarks import studies
from benchmarks.study_scenarios import CASES, draw

from ..conftest import EVERY_FAMILY, fit_family, outside_file


def started(data, formula, family="poisson", **declared):
    session = cc.Session(data, **declared)
    session.fit(formula, family)
    return session


@pytest.mark.parametrize("name", CASES)
def test_the_first_suggestion_is_of_the_right_kind(name):
    case = CASES[name]
    session = started(draw(np.random.default_rng(0), case), case.formula, case.family)
    best = session.suggest()[0]
    assert best.kind == case.kind and best.chart.to_dict() and "nan" not in best.reason
    assert session.apply(best).converged


@pytest.mark.parametrize(
    "name", ["insurance", "ships", "menarche", "quine", "warpbreaks", "ornstein", "cbpp", "stays", "bitterness"]
)
def test_real_studies_end_where_a_statistician_would(name):
    outside_file(f"studies/{name}.csv")
    assert studies.outcome(name, studies.refined(name)[0]) == "right"


def test_a_label_is_never_a_number_and_many_levels_come_as_a_group_term():
    rng, judge = np.random.default_rng(0), np.repeat(np.arange(1, 21), 10)
    y = rng.poisson(np.exp(1 + np.sort(rng.normal(0, 0.5, 20))[judge - 1]))
    for labels in (judge, [f"j{each}" for each in judge]):
        assert started({"y": y, "judge": labels}, "y ~ 1").refine().model.formula == "y ~ (1 | judge)"


def test_a_column_that_separates_or_explains_too_much_is_not_applied():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=300), rng.binomial(1, 0.4, 300)
    data = pd.DataFrame({"y": y, "x": x, "echo": y + rng.normal(0, 0.22, 300), "only": y * rng.binomial(1, 0.3, 300)})
    assert started(data, "y ~ x", "binomial").refine().model.formula == "y ~ x"


def test_few_events_support_few_parameters():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(1500, 6)), columns=list("abcdef"))
    data["y"] = rng.binomial(1, expit(data.sum(axis=1) - 6.8))
    assert 1 <= len(started(data, "y ~ a", "binomial").refine().model.covariates) <= data["y"].sum() / 10 < 6


def test_nothing_offers_to_drop_the_focus_or_a_term_of_a_bad_fit(mixed):
    def dropped(family, **focus):
        session = started(mixed[["count", "x", "z"]], "count ~ x + z", family, **focus)
        return [each.variables for each in session.suggest() if each.kind == "simplify"]

    assert dropped("negbin") == [("z",)] and dropped("negbin", focus="z") == dropped("poisson") == []


def test_the_headline_says_when_a_passing_model_would_improve(mixed):
    session = started(mixed[["answer", "x"]], "answer ~ 1", "binomial")
    assert cc.check(session.current).severity == "ok" and "Add x" in session.headline()


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_dependence_has_a_next_step_in_every_family(grouped, family):
    response, options = EVERY_FAMILY[family]
    columns = dict.fromkeys([response, "x", "site", *options.values()])
    # Rows that were entered twice resemble each other, whatever the response.
    session = cc.Session(fit_family(pd.concat([grouped[list(columns)]] * 2, ignore_index=True), family, "x"))
    assert {"groups", "errors"} & {each.kind for each in session.suggest()}
