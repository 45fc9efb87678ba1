"""What each column is to the study."""

import json

import numpy as np
import pytest

import countcheck as cc
from benchmarks.study_scenarios import TRUE, draw
from countcheck.cli import main

from ..widget.test_widget import act, problems


def roles(data, formula="y ~ x", **declared):
    session = cc.Session(data, **declared)
    session.fit(formula)
    return session.roles


@pytest.fixture(scope="module")
def data():
    return draw(np.random.default_rng(0), TRUE)


def test_each_role_is_found_with_a_reason(data):
    rng = np.random.default_rng(1)
    more = {
        "row": np.arange(600),
        "sex": rng.choice(["f", "m"], 600),
        "population": rng.integers(100, 9000, 600),
        "empty": np.nan,
    }
    table = roles(
        data.drop(columns="amount").assign(**more, age=rng.normal(45, 9, 600).round(), children=rng.poisson(2, 600))
    )
    assert table["role"].to_dict() == {
        **{"x": "measurement", "unit": "group", "when": "time", "lon": "coordinate", "lat": "coordinate"},
        **{"y": "response", "row": "identifier", "sex": "factor", "population": "exposure", "empty": "unusable"},
        **{"age": "measurement", "children": "measurement"},
    }
    assert list(table) == ["role", "declared", "reason"] and not table["declared"].any() and table["reason"].all()


@pytest.mark.parametrize(
    "codes",
    [
        lambda rng: np.repeat(np.arange(1, 61), 10),
        lambda rng: rng.choice(rng.choice(np.arange(10_000, 99_999), 40), 600),
        lambda rng: rng.integers(1, 21, 600),
    ],
)
def test_codes_are_known_by_their_values_alone(data, codes):
    assert roles(data[["y", "x"]].assign(v=codes(np.random.default_rng(2)))).loc["v", "role"] == "group"


DERIVED = {
    "a rate": lambda d, rng: {"v": (d["y"] / d["amount"]).round(5)},
    "a logarithm": lambda d, rng: {"v": np.log1p(d["y"])},
    "a recoding": lambda d, rng: {"v": np.where(d["y"] > 2, "many", "few")},
    "parts of a sum": lambda d, rng: {
        "v": (v := rng.binomial(d["y"], 0.3)),
        "w": (w := rng.binomial(d["y"] - v, 0.5)),
        "u": d["y"] - v - w,
    },
    "the failures": lambda d, rng: {"n": (n := rng.integers(20, 40, len(d))), "v": n - d["y"]},
}


@pytest.mark.parametrize("name", DERIVED)
def test_a_column_computed_from_the_response_is_never_added(data, name):
    session = cc.Session(data[["y", "x", "amount"]].assign(**DERIVED[name](data, np.random.default_rng(3))))
    session.fit("y ~ x")
    assert session.roles.loc["v", "role"] == "derived"
    assert session.refine().model.covariates == ["x"] and all(
        "never added" in each.caution for each in session.suggest()
    )


def test_the_analyst_overrules_and_the_session_remembers(data, tmp_path):
    session = cc.Session(data, groups=False, time=False, space=("x", "amount"), roles={"lat": "exposure"})
    model = session.fit("y ~ x")
    table = cc.Session.load(session.save(tmp_path / "s")).roles
    assert table.query("declared")["role"].to_dict() == {"x": "coordinate", "amount": "coordinate", "lat": "exposure"}
    assert not {"group mean", "autocorrelation"} & set(cc.check(model, 0).findings["check"])
    session.declare(groups="unit")
    assert "group mean" in set(cc.check(session.current, 0).findings["check"])


@pytest.mark.parametrize("bad", [{"groups": "nowhere"}, {"space": "lon"}, {"roles": {"x": "king"}}, {"time": 3}])
def test_bad_declarations_are_refused(data, bad):
    with pytest.raises(cc.CountcheckError):
        cc.Session(data, **bad)


def test_the_widget_shows_and_takes_roles(data):
    widget = cc.explore(data.head(150), "y ~ x")
    act(widget, "role", value="unit", text="group")
    act(widget, "focus", focus="x")
    session = widget.session
    assert (
        session.focus == ("x",) and session.roles.loc["unit", "declared"] and "it holds dates" in widget.panes["roles"]
    )
    assert problems(widget) == {}
    widget.close()


def test_the_command_line_takes_roles(data, tmp_path, capsys):
    data.to_csv(path := tmp_path / "data.csv", index=False)
    assert main(["check", str(path), "y ~ x", "--n-boot", "0", "--no-time", "--groups", "unit", "--json"]) == 0
    asked = {(row["check"], row["variable"]) for row in json.loads(capsys.readouterr().out)["findings"]}
    assert ("group mean", "unit") in asked and "autocorrelation" not in dict(asked)


@pytest.mark.parametrize("name", ["age_year", "visits_per_week", "birth_month", "length_of_day", "followup_day"])
def test_a_length_of_time_or_a_count_within_one_is_no_moment(name):
    rng = np.random.default_rng(0)
    data = {"y": rng.poisson(2, 300), "x": rng.normal(size=300), name: rng.integers(1, 13, 300)}
    assert roles(data).loc[name, "role"] != "time"
