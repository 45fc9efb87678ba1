"""Proportions, rates, rows without information, and models that leave nothing to check."""

import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import countcheck as cc
from countcheck.support.parallel import run_tasks

from ..conftest import finding
from ..widget.test_widget import act, problems

TABLE = pd.DataFrame({"y": [60, 20, 18, 22, 55, 21, 19, 23, 58], "a": np.repeat(list("pqr"), 3), "b": list("uvw") * 3})


@pytest.mark.parametrize(
    ("left", "option"), [("p", "weights"), ("p", "trials"), ("rounded", "weights"), ("wins / games", "weights")]
)
def test_a_proportion_with_its_trials(mixed, tmp_path, left, option):
    data = mixed.assign(p=mixed["wins"] / mixed["games"], rounded=(mixed["wins"] / mixed["games"]).round(2))
    model, expected = (
        cc.fit(f"{left} ~ x", data, "binomial", **{option: "games"}),
        cc.fit("wins ~ x", data, "binomial", trials="games"),
    )
    assert model.loglik == pytest.approx(expected.loglik) and "proportion" in model.notes[0]
    assert model.predict({"x": [0.3], "games": [7]}).item() == pytest.approx(
        expected.predict({"x": [0.3], "games": [7]}).item()
    )
    assert cc.Session.load(cc.Session(model).save(tmp_path / "s")).current.loglik == model.loglik


def test_a_rate_with_its_exposure(mixed):
    data, expected = mixed.assign(rate=mixed["count"] / mixed["t"]), cc.fit("count ~ x", mixed, exposure="t")
    theirs = smf.glm("rate ~ x", data, family=sm.families.Poisson(), var_weights=data["t"]).fit()
    for model in (cc.fit("rate ~ x", data, weights="t"), cc.from_statsmodels(theirs)):
        assert model.loglik == pytest.approx(expected.loglik) and "rate" in model.notes[0]
        assert model.coefficients["std_error"].tolist() == pytest.approx(theirs.bse.tolist(), rel=1e-4)


def test_shares_that_give_no_counts_are_refused(mixed):
    data = mixed.assign(p=mixed["t"] / 2)
    for options in (
        {"family": "binomial", "weights": "games"},
        {"family": "binomial", "trials": "games"},
        {"weights": "games"},
    ):
        with pytest.raises(cc.CountcheckError, match=r"whole|exposure="):
            cc.fit("p ~ x", data, **options)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("wins ~ x", {"family": "binomial", "trials": "games"}),
        ("cbind(wins, games - wins) ~ x", {"family": "binomial"}),
        ("wins / games ~ x", {"family": "binomial", "weights": "games"}),
        ("wins ~ x", {"exposure": "games"}),
        ("wins ~ x + offset(log(games))", {}),
    ],
)
def test_rows_without_information_are_left_out_and_counted(mixed, formula, options):
    data = mixed.assign(**{name: mixed[name].mask(mixed.index < 3, 0) for name in ("wins", "games")})
    model = cc.fit(formula, data, **options)
    assert model.loglik == pytest.approx(cc.fit(formula, data[3:], **options).loglik)
    assert any("Left out 3 rows" in note for note in model.notes)
    assert model.predict(data[:2]).tolist() == pytest.approx([0, 0], abs=1e-9)
    with pytest.raises(cc.CountcheckError):
        cc.fit(formula, data.assign(wins=data["wins"].mask(data.index == 0, 1)), **options)


def test_a_contingency_table_gets_its_interaction():
    session = cc.Session(TABLE)
    plain = session.fit("y ~ a + b")
    suggestions = session.suggest()
    assert (suggestions[0].kind, suggestions[0].variables) == ("interaction", ("a", "b"))
    assert "simplify" not in {each.kind for each in suggestions}
    full = session.refine().model
    assert (full.loglik, 2 * (full.loglik - plain.loglik)) == pytest.approx((-23.4312, 78.97), abs=5e-3)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ a * b", {}),
        ("y ~ a * b", {"family": "binomial", "trials": "n"}),
        ("I(b == 'u') ~ a", {"family": "binomial", "weights": "y"}),
        ("ordered(b) ~ 1", {"family": "cumulative", "weights": "y", "thresholds": "~ a"}),
    ],
)
def test_a_saturated_model_has_nothing_left_to_check(tmp_path, formula, options):
    model = cc.fit(formula, TABLE.assign(n=100), **options)
    result, test = cc.check(model), cc.smooth_test(model, n_boot=19)
    assert "nothing is left to check" in result.verdict and result.findings.empty and result.severity == "ok"
    assert test["value"].isna().all()
    widget = cc.explore(model)
    act(widget, "stage", value="refine")
    assert problems(widget) == {} and "nothing is left" in widget.panes["verdict"]
    assert "nothing is left" in widget.session.report(tmp_path / "r.html", n_boot=19).read_text("utf-8")
    widget.close()


def test_a_yes_no_response_fitted_as_poisson(mixed):
    session = cc.Session(mixed[["x"]].assign(y=(mixed["answer"] == "yes").astype(int)))
    session.fit("y ~ x")
    assert session.refine().model.family == "binomial"


def test_rows_that_share_a_year_are_seriously_dependent():
    rng, year = np.random.default_rng(0), np.repeat(np.arange(2000, 2017), 40)
    model = cc.fit("y ~ 1", {"y": rng.poisson(np.exp(1 + rng.normal(0, 0.35, 17)[year - 2000])), "yr": year})
    assert finding(cc.check(model, 199, time="yr"), "autocorrelation", "yr")["severity"] == "serious"


def test_odds_that_are_not_proportional_are_serious():
    data = pd.DataFrame({"y": [1, 2, 3, 4] * 2, "g": np.repeat(["a", "b"], 4), "n": [43, 32, 85, 40, 40, 85, 27, 48]})
    rows = data.loc[data.index.repeat(data["n"]), ["y", "g"]].assign(x=np.random.default_rng(0).normal(size=400))
    for formula in ("y ~ g", "y ~ g + x"):
        first = cc.check(cc.fit(formula, rows, "cumulative"), 199).findings.iloc[0]
        assert (first["check"], first["variable"], first["severity"]) == ("thresholds", "g", "serious")
    models = (cc.fit("y ~ g", rows, "cumulative", thresholds=terms) for terms in (None, "~ g"))
    assert cc.compare(*models)["lr_statistic"].iloc[1] == pytest.approx(52.9, abs=0.05)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_running_out_of_memory_is_a_refusal():
    program = """
import resource, numpy as np, countcheck as cc
resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000,) * 2)
rows = np.arange(150_000)
cc.fit("y ~ C(g)", {"y": rows % 7, "g": rows % 1900})
"""
    last = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr.splitlines()[-1]
    assert "CountcheckError" in last and "(1 | g)" in last


def test_joblib_settings_are_obeyed(mixed):
    import threading

    with joblib.parallel_config(n_jobs=1):
        assert set(run_tasks(threading.get_ident, [()] * 8, None)) == {threading.get_ident()}
    expected = cc.check(cc.fit("count ~ x", mixed, "negbin"), 299, n_jobs=1).p_value
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert cc.check(cc.fit("count ~ x", mixed, "negbin"), 299).p_value == expected
        assert len(cc.screen(mixed, ["count", "sparse"], "~ x", ["poisson"], n_boot=19)) == 2
