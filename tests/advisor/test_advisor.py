import numpy as np
import pandas as pd
import pytest

import countcheck as cc
from benchmarks import advisor, scenarios
from benchmarks.common import repeat
from countcheck.advisor.advice import next_step
from countcheck.advisor.remedies import outliers
from countcheck.answers.focus import Aim

from ..conftest import BIKE, FENG, MAIN_FAMILIES, WINE, fit_family


def started(data, formula, family="poisson", ignore=(), **options):
    session = cc.Session(data, ignore)
    session.fit(formula, family, **options)
    return session


def remedies(session):
    return [(each.kind, each.variables) for each in session.suggest() if each.kind != "simplify"]


@pytest.fixture
def base():
    rng = np.random.default_rng(0)
    data = scenarios.with_useless_columns(rng, pd.DataFrame({"x": rng.normal(size=1000), "z": rng.normal(size=1000)}))
    return rng, data, np.exp(1 + 0.4 * data["x"].to_numpy())


def test_a_slice_of_the_confusion_study():
    results = [trial for name in scenarios.SCENARIOS for trial in repeat(advisor.trial, 3, name, n_jobs=1)]
    right, false_alarms = np.mean([trial[1:] for trial in results], axis=0)
    assert right >= 0.9 and false_alarms <= 0.15


def test_nmes_goes_to_a_negative_binomial_and_not_to_zero_inflation(nmes):
    session = started(nmes.drop(columns=["visits", "nvisits", "ovisits", "novisits", "hospital"]), FENG)
    assert remedies(session) == [("dispersion", ())]
    first = session.suggest()[0]
    result = session.refine()
    assert session.current.family == "negbin" and first.delta_aic == pytest.approx(
        session.current.aic - session.steps[0].model.aic
    )
    assert "no further remedy" in result.reason and "No misfit" in result.remaining
    assert "optimistic" in session.steps[-1].warning and not session.steps[0].warning


def test_wine(wine):
    suggestions = started(
        wine.drop(columns=["citric acid", "chlorides", "total sulfur dioxide"]), WINE, "adjacent"
    ).suggest()
    assert ("nonlinear", ("free sulfur dioxide",)) in [(each.kind, each.variables) for each in suggestions[:3]]
    review = next(each for each in suggestions if each.kind == "outliers")
    assert 65.8 in wine.loc[review.rows, "residual sugar"].tolist() and "standard errors" in review.reason
    assert all(each.chart.to_dict()["description"] for each in suggestions)


def test_bike(bike):
    session = started(bike[["cnt", "winter", "hr", "workingday", "weathersit", "temp", "hum", "windspeed"]], BIKE)
    result = session.refine(max_steps=4)
    model = session.current
    assert "s(hr" in model.formula and "dispersion" in model.coefficients["part"].tolist()
    assert model.aic < 92_000 and model.n_obs == len(bike) and "limit of 4 steps" in result.reason


def test_parts_of_the_response_are_flagged_and_identifiers_skipped(bike):
    session = started(bike.iloc[::4], "cnt ~ hr + temp", ignore=["hum"])
    suggestions = session.suggest()
    flagged = {each.variables[0] for each in suggestions if "never added" in each.caution}
    assert flagged == {"casual", "registered"} and {"instant", "dteday", "hum"} <= suggestions.skipped.keys()
    session.refine(max_steps=2)
    assert not {"casual", "registered"} & set(session.current.covariates)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, y: rng.binomial(y, 0.5),
        lambda rng, y: y + rng.poisson(1, len(y)),
        lambda rng, y: np.log1p(y),
        lambda rng, y: np.where(y > 2, "many", "few"),
    ],
)
def test_other_restatements_of_the_response_are_never_added(base, make):
    rng, data, mean = base
    y = rng.poisson(mean)
    session = started(data.assign(y=y, leak=make(rng, y)), "y ~ x")
    assert all(each.caution for each in session.suggest() if "leak" in each.variables)
    assert "leak" not in session.refine().model.formula


def test_causes_are_told_apart(base):
    rng, data, mean = base
    assert remedies(started(data.assign(y=rng.poisson(mean * np.exp(0.5 * data["z"]))), "y ~ x")) == [
        ("covariate", ("z",))
    ]
    assert remedies(started(data.assign(y=scenarios.negbin(rng, 5 * mean, 0.5)), "y ~ x")) == [("dispersion", ())]
    assert remedies(started(data.assign(y=scenarios.inflate(rng, rng.poisson(2 * mean), 0.3)), "y ~ x")) == [
        ("zeros", ())
    ]
    y = rng.poisson(mean)
    y[5] = 300
    session = started(data.assign(y=y), "y ~ x")
    assert remedies(session) == [("outliers", ())] and list(session.suggest()[0].rows) == [5]
    assert session.refine().model.n_obs == 1000 and session.apply(session.suggest()[0]).n_obs == 999


def test_the_other_remedies(base):
    rng, data, mean = base
    x, z = data["x"].to_numpy(), data["z"].to_numpy()

    def first(y, formula="y ~ x", family="poisson", **options):
        return started(data.assign(y=y, n=30), formula, family, **options).suggest()[0].model.spec

    assert first(rng.binomial(20, mean / 20 * 1.5)).family == "compoisson"
    assert first(scenarios.negbin(rng, 3 * mean, np.exp(1 + z)), family="negbin").dispersion == "~ z"
    assert (
        first(scenarios.inflate(rng, rng.poisson(2 * mean), 1 / (1 + np.exp(1 - 1.5 * x))), family="zip").zero == "~ x"
    )
    assert first(rng.binomial(30, -np.expm1(-np.exp(x - 0.5))), family="binomial", trials="n").link == "cloglog"
    assert first(rng.binomial(30, rng.beta(mean, 3)), family="binomial", trials="n").family == "betabinomial"
    assert first(rng.poisson(3 * data["skewed"] ** 0.7), "y ~ skewed").formula == "y ~ log(skewed)"
    assert "s(x" in first(rng.poisson(np.exp(1 + np.sin(3 * x)))).formula
    assert "x:site" in first(rng.poisson(mean * np.exp(0.4 * x * (data["site"] == "b"))), "y ~ x + site").formula


def test_simplifying(nmes):
    session = started(nmes[["emergency", "chronic", "health", "adl", "school", "gender"]], f"{FENG} + gender", "zinb")
    titles = [each.title for each in session.suggest() if each.kind == "simplify"]
    assert titles == ["Use the negative binomial family", "Drop gender"]
    assert (session.refine().model.family, "gender" in session.current.formula) == ("negbin", True)


def test_a_candidate_with_missing_values_is_compared_on_common_rows(base):
    rng, data, mean = base
    data = data.assign(
        y=rng.poisson(mean * np.exp(0.3 * data["z"])),
        z=data["z"].mask(data.index < 200),
        noise=data["noise"].mask(data.index > 700),
    )
    session = started(data, "y ~ x")
    best = session.suggest()[0]
    assert best.delta_aic == pytest.approx(cc.fit("y ~ x + z", data).aic - cc.fit("y ~ x", data[200:]).aic)
    assert "200 rows" in best.reason and ("covariate", ("noise",)) not in remedies(session)
    assert session.refine().model.n_obs == 1000


@pytest.mark.parametrize("family", MAIN_FAMILIES)
def test_each_kind_of_response_gets_suggestions_that_apply(mixed, family):
    model = fit_family(pd.concat([mixed] * 3, ignore_index=True), family, "z")
    # Each row comes three times, so as a time `t` would tell its response.
    session = cc.Session(model, ignore=["count", "sparse"], time=False)
    suggestions = session.suggest()
    assert any("x" in each.variables for each in suggestions)
    for each in suggestions:
        assert each.chart.to_dict() and session.apply(each).converged
        session.undo()
    session.apply(suggestions[0])
    with pytest.raises(cc.CountcheckError, match="another model"):
        session.apply(suggestions[0])


def test_a_step_spares_the_review_of_rows_that_cannot_change_it(base, monkeypatch):
    rng, data, mean = base
    data["y"] = rng.poisson(mean * np.exp(0.6 * data["z"]))
    data.loc[data["z"].abs().idxmin(), "y"] = 40
    session = started(data, "y ~ x")
    with monkeypatch.context() as patch:
        patch.setattr(outliers, "suspect_rows", None)
        assert next_step(session.current, Aim(), 0, lambda each: True, 1).variables == ("z",)
    assert remedies(session)[0] == ("covariate", ("z",)) and ("outliers", ()) in remedies(session)
