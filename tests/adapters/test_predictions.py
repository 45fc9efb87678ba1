"""Models that are known through their predictions, and our own on new rows."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import countcheck as cc
from benchmarks import outside
from benchmarks.common import repeat
from countcheck.cli import main

from ..conftest import EVERY_FAMILY, finding, fit_family
from ..widget.test_widget import act, problems


def as_predictions(model, data):
    response, options = EVERY_FAMILY[model.family]
    parameters = {
        name: value for name, value in model.parameters.items() if name != "alpha" or model.family == "negbin1"
    }
    if model.kind.response == "ordinal":
        return cc.from_predictions(data[response], model.predict(kind="probabilities"), model.family, data)
    predicted = model.fitted / (data["games"] if "trials" in options else 1)
    parameters |= {"trials": "games"} if "trials" in options else {}
    return cc.from_predictions(response, predicted, model.family, data, **parameters)


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_predictions_and_new_rows_give_the_distributions_of_the_fit(mixed, tmp_path, family):
    data = mixed[list(dict.fromkeys([EVERY_FAMILY[family][0], "x", "g", "t", "games"]))].head(80)
    fitted = fit_family(data, family)
    for model in (as_predictions(fitted, data), fitted.on(data)):
        loaded = cc.Session.load(cc.Session(model).save(tmp_path / "s")).current
        for each in (model, loaded):
            assert cc.functional_residuals(each).to_numpy() == pytest.approx(
                cc.functional_residuals(fitted).to_numpy(), abs=1e-6
            )
        result = cc.check(model, 19)
        assert result.p_value == cc.check(loaded, 19).p_value and "exact" in result.method
        assert np.isfinite(result.findings["size"]).all() and np.isnan(model.aic) and model.coefficients.empty
    assert "training rows" in model.notes[-1]


@pytest.fixture(scope="module")
def claims():
    rng, n = np.random.default_rng(0), 4000
    data = pd.DataFrame(
        {
            "age": rng.uniform(18, 80, n).round(),
            "power": rng.normal(size=n),
            "area": rng.choice(list("abc"), n),
            "other": rng.normal(size=n),
        }
    )
    return data, np.exp(0.2 * data["power"]), rng


def test_the_level_and_a_slope_are_tested_too(claims):
    data, mean, _ = claims
    y = np.random.default_rng(1).poisson(mean)
    assert cc.check(cc.from_predictions(y, mean, data=data), 199).severity == "ok"
    for n_boot in (199, 0):
        first = cc.check(cc.from_predictions(y, 1.3 * mean, data=data), n_boot).faults
        assert [each.check.name for each in first] == ["mean"]
        result = cc.check(cc.from_predictions(y, mean * np.exp(0.2 * data["other"] - 0.02), data=data), n_boot)
        assert (result.faults[0].check.name, result.faults[0].variable) == ("trend", "other")


def test_advice_names_the_column_or_the_segment_and_the_size(claims):
    data, mean, _ = claims
    rng, young = np.random.default_rng(2), data["age"] < 34
    best, *others = cc.Session(
        cc.from_predictions(rng.poisson(mean * np.where(data["area"] == "b", 1.3, 0.85)), mean, data=data)
    ).suggest()
    assert best.title == "Predictions are too low where area is b" and "1.3" in best.reason and not others
    crossed = np.where(young, 0.6, -0.2) * np.where(data["power"] > 0, 1, -1)
    session = cc.Session(cc.from_predictions(rng.poisson(mean * (1 + crossed)), mean, data=data))
    segment = session.suggest()[-1]
    assert (segment.kind, set(segment.variables)) == ("segment", {"age", "power"}) and segment.chart.to_dict()
    assert not session.refine().steps
    with pytest.raises(cc.CountcheckError, match="where it was made"):
        session.apply(segment)


def test_a_dispersion_that_is_not_given_is_estimated(claims):
    _data, mean, _ = claims
    y = np.random.default_rng(3).negative_binomial(2, 2 / (2 + mean))
    model, grid = cc.from_predictions(y, mean, "negbin"), np.arange(1, 4, 0.002)[:, None]
    best = grid[np.argmax(stats.nbinom.logpmf(y, grid, grid / (grid + mean.to_numpy())).sum(axis=1))].item()
    assert model.parameters["size"] == pytest.approx(best, abs=0.002) and "estimated" in cc.check(model, 0).method
    assert finding(cc.check(cc.from_predictions(y, mean, "negbin", size=20), 0), "dispersion")["severity"] == "serious"
    assert "conservative" in cc.check(cc.from_predictions(y, mean, held_out=False), 0).method


@pytest.mark.parametrize("case", [("predictions", "negbin"), ("on", "poisson"), ("draws", "unseen rows")])
def test_false_alarms_in_a_slice_of_the_validation_study(case):
    p_values = np.array(repeat(outside.trial, 40, *case, 100, 39, n_jobs=1))
    assert (p_values <= 0.05).sum() <= 6 and 0.35 < p_values.mean() < 0.65


@pytest.mark.parametrize(
    ("predicted", "options", "message"),
    [
        ([1, 2], {}, "2 rows.*Rows: c"),
        (pd.Series([1, 2, 3], list("acb")), {}, "index.*Rows: b, c"),
        ([1, -2, 3], {}, "negative.*Rows: b"),
        ([1, 2, np.nan], {}, "missing.*Rows: c"),
        ([0, 2, 1], {}, "zero.*Rows: a"),
        (["x", "y", "z"], {}, "numbers"),
        ([0.5, 1.2, 0.1], {"family": "binomial"}, "0 to 1.*Rows: b"),
        ([1, 2, 3], {"family": "negbin", "size": [1, 0, 1]}, "size.*Rows: b"),
        ([1, 2, 3], {"sigma": 1}, "no parameter"),
        ([1, 2, 3], {"family": "zip"}, "zero="),
        ([[0.5, 0.5], [0.5, 0.6], [0, 1]], {"family": "cumulative"}, "add up.*Rows: b"),
    ],
)
def test_bad_predictions_are_refused_with_their_rows(predicted, options, message):
    with pytest.raises(cc.CountcheckError, match=message):
        cc.from_predictions(pd.Series([1, 0, 1], list("abc")), predicted, **options)


def test_models_on_unseen_rows_are_ranked_by_log_score(mixed):
    old, new = mixed[:140], mixed[140:]
    fitted, flat = cc.fit("count ~ x", old), cc.from_predictions(new["count"], np.full(100, 4.0))
    scores = stats.poisson.logpmf(new["count"], [fitted.predict(new), np.full(100, 4.0)])
    table, gaps = cc.compare({"ours": fitted.on(new), "flat": flat}), scores[1] - scores[0]
    assert table["log_score"].tolist() == pytest.approx(scores.mean(axis=1)) and "aic" not in table
    assert table.loc["flat", ["delta_log_score", "std_error"]].tolist() == pytest.approx([gaps.mean(), stats.sem(gaps)])
    for other in (cc.fit("count ~ x", new), cc.from_predictions(new["count"], np.full(100, 4.0), held_out=False)):
        with pytest.raises(cc.CountcheckError, match="never mixed"):
            cc.compare(flat, other)
    session = cc.Session(new)
    for model in (fitted.on(new), flat, cc.fit("count ~ x", new)):
        session.add(model)
    table = session.compare()
    assert table["group"].tolist() == [1, 1, 2] and table["log_score"][:2].tolist() == pytest.approx(
        scores.mean(axis=1)
    )


def test_new_rows_keep_the_coding_of_the_response(mixed):
    for family in ("binomial", "cumulative"):
        model, name = fit_family(mixed, family), EVERY_FAMILY[family][0]
        rows = mixed[mixed[name] == mixed[name].max()]
        pd.testing.assert_frame_equal(
            cc.functional_residuals(model.on(rows)), cc.functional_residuals(model).loc[rows.index]
        )
    with pytest.raises(cc.CountcheckError, match="'9'"):
        model.on(mixed.assign(rating=9))
    weighted = cc.fit("count ~ x", mixed[:100], weights="w").on(mixed[100:])
    assert weighted.n_obs == mixed["w"][100:].sum()


def test_a_mixed_model_on_seen_and_unseen_groups(grouped):
    new = grouped.index.isin(grouped.query("rater > 3 or site > 15").index)
    fitted = cc.fit("count ~ x + (1 | site)", grouped[~new], "negbin", exposure="t")
    model = fitted.on(grouped[new][["count", "x", "site", "t"]])
    assert np.median(model.fitted / fitted.predict(grouped[new])) == pytest.approx(1.05, abs=0.08)
    assert "approximate" in cc.check(model, 199).method
    assert cc.check(fitted.on(grouped[new].assign(t=grouped["t"] / 6)), 199).faults[0].check.name == "mean"


@pytest.mark.parametrize("source", ["predictions", "on", "draws", "leave-one-out"])
def test_the_widget_and_the_report(tmp_path, source):
    rng = np.random.default_rng(0)
    model = (
        outside.from_draws(rng, source, 100)
        if source in ("draws", "leave-one-out")
        else outside.SOURCES[source](rng, "poisson", 100)
    )
    widget = cc.explore(model)
    for chart, _ in widget.controls["more"]["options"]:
        act(widget, "choose", view="more", more=chart)
    for stage in ("refine", "compare"):
        act(widget, "stage", value=stage)
    assert problems(widget) == {} and "(p = " in widget.panes["verdict"]
    session = widget.session
    widget.close()
    session.exclude([0], "a test")
    loaded = cc.Session.load(session.save(tmp_path / "s"))
    pd.testing.assert_series_equal(cc.residuals(loaded.current), cc.residuals(session.current))
    assert "simultaneous band" in loaded.report(tmp_path / "r.html", n_boot=39).read_text("utf-8")


def test_the_command_line(mixed, tmp_path, capsys):
    fitted = cc.fit("count ~ x", mixed[:140], "negbin")
    new = mixed[140:][["count", "x"]].assign(guess=fitted.predict(mixed[140:])).reset_index(drop=True)
    mixed[:140].to_csv(old := tmp_path / "old.csv", index=False)
    new.to_csv(path := tmp_path / "new.csv", index=False)
    runs = {
        (old, "count ~ x", "--on", path): fitted.on(new),
        (path, "count", "--predicted", "guess", "--parameter", "size=2"): cc.from_predictions(
            "count", "guess", "negbin", new, size=2
        ),
    }
    for arguments, model in runs.items():
        assert main(["check", *map(str, arguments), "--family", "negbin", "--n-boot", "39", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["p_value"] == cc.check(model, 39).p_value
    assert (
        main(["report", *map(str, arguments), "--family", "negbin", "--n-boot", "19", "-o", str(tmp_path / "r.html")])
        == 0
    )


def test_unseen_groups_are_drawn_with_the_doubt_about_their_sd():
    rng, site = np.random.default_rng(0), np.repeat(np.arange(12), 5)
    fitted = cc.fit("y ~ (1 | site)", {"y": rng.poisson(np.exp(7 + rng.normal(0, 0.5, 12)[site])), "site": site})
    draws = fitted.on({"y": rng.poisson(1000, 400), "site": 100 + np.arange(400)}).source.draws
    # With so much in each group, the SD's posterior under a flat prior is known.
    exact = abs(fitted.estimate.theta[0]) * np.sqrt(12 / stats.chi2.ppf([0.9, 0.5, 0.1], 10))
    assert np.quantile(np.log(draws + 1).std(axis=1), [0.1, 0.5, 0.9]) == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("share", [0.1, 0.7])
def test_one_stretch_that_is_off_is_blamed_and_neither_the_level_nor_the_other_rows(share):
    for rng in map(np.random.default_rng, range(3)):
        data = pd.DataFrame({"age": rng.permutation(8000) // 800, "x": rng.normal(size=8000)})
        mean = np.exp(0.3 * data["x"] - 1)
        y = rng.poisson(mean * np.where(data["age"] < 10 * share, 2, 1))
        model = cc.from_predictions(y, mean, data=data)
        where = "0" if share == 0.1 else "0 to 6"
        assert [each.title for each in cc.Session(model).suggest()] == [f"Predictions are too low where age is {where}"]
        if share == 0.1:
            assert finding(cc.check(model), "mean")["cause"] == "trend in age"
        level_too = cc.Session(cc.from_predictions(y, mean / 1.4, data=data)).suggest()
        assert [each.kind for each in level_too] == ["level", "column"] and level_too[1].title.endswith(where)


def test_advice_names_a_group_whose_predictions_are_off():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"region": rng.integers(1, 11, 4000), "x": rng.normal(size=4000)})
    mean = np.exp(0.3 * data["x"])
    model = cc.from_predictions(rng.poisson(mean * np.where(data["region"] == 7, 1.6, 1)), mean, data=data)
    assert [each.title for each in cc.Session(model).suggest()] == ["Predictions are too low where region is 7"]
