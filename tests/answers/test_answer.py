"""The answer survives refinement, and says what it hinges on."""

import json

import numpy as np
import pandas as pd
import pytest
import vl_convert
from scipy import stats
from scipy.special import expit

import countcheck as cc
from benchmarks.whole_scenarios import KINDS, OUTCOMES, draw, expert
from countcheck.cli import main

from ..conftest import DATA, study


def refined(kind, outcome="count", **declared):
    session = cc.Session(draw(np.random.default_rng(0), (kind,), outcome), focus="treat", **declared)
    session.fit("y ~ treat + age", OUTCOMES[outcome][0])
    session.refine()
    return session


@pytest.mark.parametrize("kind", KINDS)
def test_refining_ends_near_the_expert_s_answer(kind):
    session, (formula, options) = refined(kind), expert((kind,), "count")
    ours, theirs = (
        np.log(table[["estimate", "lower", "upper"]].iloc[0])
        for table in (session.answer().table, cc.contrasts(cc.fit(formula, session.data, **options), "treat"))
    )
    # Within a standard error, and about as wide.
    width = theirs["upper"] - theirs["lower"]
    assert (
        abs(ours["estimate"] - theirs["estimate"]) < width / 4 and 0.75 < (ours["upper"] - ours["lower"]) / width < 1.33
    )


def test_a_sound_study_holds_and_reads_plainly():
    data = pd.DataFrame(
        {"arm": np.repeat(["control", "drug"], 200), "falls": np.repeat([1, 0, 1, 0], [80, 120, 40, 160])}
    )
    session = cc.Session(data, focus="arm", labels={"falls": "a fall", "arm": "the treatment", "arm=drug": "vitamin D"})
    session.fit("falls ~ arm", "binomial")
    answer, margin = session.answer(), 1.959964 * np.sqrt(1 / 80 + 1 / 40 - 2 / 200)
    assert (
        answer.status == "holds"
        and not answer.questions
        and answer.table["measure"].tolist() == ["ratio", "difference"]
    )
    assert answer.table.loc[0, ["estimate", "lower", "upper"]].tolist() == pytest.approx(
        0.5 * np.exp([0, -margin, margin])
    )
    assert answer.sentence == (
        "The chance of a fall was 50% lower where the treatment is vitamin D than where it is control "
        "(95% interval 31% to 64%). That is 20% against 40%."
    )


def test_a_later_column_becomes_a_question_and_the_reply_is_kept(tmp_path):
    session = refined("mediator")
    answer = session.answer()
    (question,) = answer.questions
    assert "crp" not in session.current.covariates and answer.status == "depends" and "crp" in answer.sentence
    assert question.startswith("Was crp fixed before treat? Adjusting for it moves the ratio from 0.")
    assert not any(each.automatic for each in session.suggest() if "crp" in each.variables)
    other = cc.Session.load(session.save(tmp_path / "s"))
    session.reply(question, False)
    assert (session.ignore, session.answer().status) == (("crp",), "holds")
    assert "crp" in other.reply(other.answer().questions[0], True).covariates and other.adjust == ("crp",)


@pytest.mark.parametrize("adjust", ["crp", True])
def test_adjust_lets_a_column_in(adjust):
    assert "crp" in refined("mediator", adjust=adjust).current.covariates


def test_no_new_column_enters_another_part_either():
    rng = np.random.default_rng(0)
    treat, later = rng.binomial(1, 0.5, 600), rng.normal(size=600)
    y = rng.poisson(4, 600) * (rng.random(600) > expit(2 * later - 1))
    session = cc.Session({"y": y, "treat": treat, "later": later}, focus="treat")
    session.fit("y ~ treat")
    model = session.refine().model
    assert model.covariates == ["treat"] and model.spec.zero == "~ treat"


def test_without_a_focus_the_model_is_said_to_predict(mixed):
    session = cc.Session(mixed[["count", "x"]])
    session.fit("count ~ x")
    assert "built to predict" in session.refine().reason
    with pytest.raises(cc.CountcheckError, match="no focus"):
        session.answer()


def test_groups_that_were_treated_whole_come_in_however_alike():
    site = np.arange(10).repeat(12)
    session = cc.Session(
        {"y": np.tile(np.arange(12) % 5, 10), "treat": site % 2, "ward": [f"w{each}" for each in site]}, focus="treat"
    )
    session.fit("y ~ treat")
    model = session.refine().model
    assert "(1 | ward)" in model.formula and model.coefficients["df"][1] < 12


def test_a_size_is_applied_or_asked_about():
    data = draw(np.random.default_rng(0), ("follow-up",), "count")
    for name, values, applied in (("followup", data["followup"], True), ("k", np.ceil(20 * data["followup"]), False)):
        session = cc.Session(data[["y", "treat"]].assign(**{name: values}), focus="treat")
        session.fit("y ~ treat")
        assert (session.refine().model.spec.exposure == name) == applied
    question = session.answer().questions[0]
    assert (question.kind, session.answer().status) == ("exposure", "depends")
    assert session.reply(question, True).spec.exposure == "k" and not session.answer().questions


def test_an_unrefined_model_is_doubtful_and_each_finding_is_weighed():
    session = cc.Session(draw(np.random.default_rng(0), ("curve",), "count"), focus="treat")
    session.fit("y ~ treat + age")
    answer, mended = session.answer(), cc.contrasts(session.suggest()[0].model, "treat")["estimate"].item()
    row = answer.findings.set_index("title").loc["trend in age"]
    assert answer.status == "doubtful" and row["matters"] and row["estimate"] == pytest.approx(mended, rel=0.02)
    assert {"remedy", "errors", "influence"} <= set(answer.alternatives["kind"])
    assert row["remedy"] in vl_convert.vegalite_to_svg(answer.chart().to_dict())


def test_an_answer_that_rests_on_a_few_rows_says_so():
    rng = np.random.default_rng(0)
    x = np.append(rng.normal(size=99), 9.0)
    session = cc.Session({"x": x, "y": np.append(rng.normal(size=99), 7.0)}, focus="x")
    session.fit("y ~ x", "gaussian")
    without = session.answer().alternatives.query("kind == 'influence'").iloc[0]
    assert without["matters"] and without["lower"] < 0 < without["upper"] and session.answer().status != "holds"


def test_a_fit_that_distrusts_itself_is_never_green_or_applied():
    rng, person = np.random.default_rng(1), np.arange(300).repeat(2)
    treat = np.tile([0, 1], 300)
    data = {
        "y": rng.binomial(1, expit(-3 + 0.5 * treat + 1.5 * rng.normal(size=300)[person])),
        "treat": treat,
        "id": person,
    }
    session = cc.Session(data, focus="treat")
    assert cc.check(session.fit("y ~ treat + (1 | id)", "binomial"), 19).severity == "serious"
    assert session.answer().status == "doubtful" and "quadrature" in session.answer().sentence
    model = session.refine().model
    assert model.spec.quadrature == 25 and not model.doubts and model.group_variances["sd"].item() < 3


def test_every_step_is_judged_by_the_one_contrast(mixed):
    """The count part of a hurdle rises here, while the mean falls."""
    rng = np.random.default_rng(0)
    x = rng.binomial(1, 0.5, 800)
    session = cc.Session({"x": x, "y": (1 + rng.poisson(1 + x)) * (rng.random(800) < 0.8 - 0.55 * x)}, focus="x")
    session.fit("y ~ x")
    session.fit("y ~ x", "hurdle_poisson", zero="~ x")
    table = session.conclusions().dropna(subset="answer")
    assert table["estimate"].iloc[0] < 0 < table["estimate"].iloc[1] and not table["changed"].any()
    assert table["answer"].iloc[1] == pytest.approx(table["answer"].iloc[0], rel=1e-5)


def test_matched_sets_are_recognised():
    rng = np.random.default_rng(0)
    x, first = rng.normal(size=(80, 2)), rng.random(80) < 0.5
    data = {"x": x.ravel(), "case": np.column_stack([first, ~first]).ravel(), "pair": np.arange(80).repeat(2)}
    session = cc.Session(data, focus="x")
    assert "matched sets" in cc.check(session.fit("case ~ x", "binomial"), 19).verdict
    assert session.refine().model.formula == "case ~ x + strata(pair)"
    assert session.answer().table["measure"].tolist() == ["odds ratio"]


def test_a_group_s_code_is_no_slope():
    session = cc.Session(study("clinics")[["count", "x", "site"]])
    model = session.fit("count ~ x + site")
    assert "(1 | site)" in " ".join(model.notes) and "group code" in set(cc.check(model, 19).findings["check"])
    assert session.suggest()[0].model.formula == "count ~ x + (1 | site)"


def test_a_session_of_format_3_opens_whole():
    session = cc.Session.load(DATA / "session-v3.countcheck")
    assert (session.focus, session.adjust, session.labels) == (("x",), ("g",), {"count": "visits"})
    assert [step.model.formula for step in session.steps] == ["count ~ x + strata(g)", "count ~ x + ar1(t | g)"]
    assert not any("When saved" in note for step in session.steps for note in step.model.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"adjust": "nope"}, "nope"), ({"labels": ["a"]}, "map"), ({"labels": {"nope": "a"}}, "nope")],
)
def test_bad_declarations_change_nothing(mixed, options, cause):
    session = cc.Session(mixed, focus="x", adjust="g")
    with pytest.raises(cc.CountcheckError, match=cause):
        session.declare(groups=False, **options)
    assert session.adjust == ("g",) and not session.roles["declared"].any()


def test_the_command_line_gives_the_answer(tmp_path, capsys):
    draw(np.random.default_rng(0), ("mediator",), "count").to_csv(tmp_path / "d.csv", index=False)
    options = [
        "--focus",
        "treat",
        "--label",
        "crp",
        "inflammation",
        "--contrast",
        "age",
        "--family",
        "negbin",
        "--json",
    ]
    assert main(["check", str(tmp_path / "d.csv"), "y ~ treat + age", *options]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["answer"]["status"] == "depends" and found["answer"]["questions"][0].startswith("Was inflammation")
    assert [row["term"] for row in found["term_tests"]] == ["treat", "age"] and "age" in found["contrasts"]


def test_the_indomethacin_trial_keeps_its_interval():
    session = cc.Session(study("indo_rct"), focus="rx")
    first = session.fit("outcome ~ rx", "binomial")
    assert session.refine().model is first and session.answer().status == "holds"


@pytest.mark.parametrize(("family", "part"), [("poisson", "formula"), ("hurdle_poisson", "zero")])
def test_the_answer_is_compared_with_a_significant_curve_in_the_focus_that_is_too_slight_to_suggest(family, part):
    rng, slight = np.random.default_rng(0), 0
    options = {"formula": "y ~ dose + age"} | ({"zero": "~ dose + age"} if part == "zero" else {})
    for _ in range(12):
        dose, age = rng.uniform(-2, 2, (2, 400))
        if part == "zero":
            y = np.where(
                rng.random(400) < expit(0.2 * dose**2 - 0.5), 0, stats.poisson.ppf(rng.uniform(0.14, 1, 400), 2)
            )
        else:
            y = rng.poisson(np.exp(0.7 + 0.2 * dose + 0.07 * dose**2))
        session = cc.Session(pd.DataFrame({"y": y, "dose": dose, "age": age}), focus="dose")
        straight = session.fit(family=family, **options)
        curved = cc.fit(data=session.data, family=family, **options | {part: f"{options[part]} + I(dose^2)"})
        is_modest = 0.003 < stats.chi2.sf(2 * (curved.loglik - straight.loglik), 1) < 0.02
        if is_modest and not any("dose" in each.variables and each.kind != "simplify" for each in session.suggest()):
            slight, answer = slight + 1, session.answer()
            remedies = answer.alternatives.query("kind == 'remedy'")
            assert remedies["delta_aic"].min() == pytest.approx(curved.aic - straight.aic, abs=1e-3)
            assert answer.status != "doubtful"
    assert slight
