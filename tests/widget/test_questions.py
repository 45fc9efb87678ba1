"""The widget from the question to the paper, driven by the messages that the browser sends."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import countcheck as cc
from countcheck.widget.mouse_words import for_the_mouse

from .test_widget import act, problems


def value(widget, control):
    return widget.controls[control]["value"]


@pytest.fixture(scope="module")
def trial():
    rng, n = np.random.default_rng(5), 200
    treat, followup = rng.integers(2, size=n), rng.uniform(0.5, 2, n)
    crp = rng.normal(5 - treat, 1)
    visits = rng.poisson(followup * np.exp(1 + 0.4 * (crp - 5)))
    return pd.DataFrame(
        {"visits": visits, "treat": treat, "crp": crp, "followup": followup, "per_year": visits / followup}
    )


def test_the_guesses_are_filled_in_and_change_no_session_until_the_fit(trial):
    widget = cc.explore(trial.assign(judge=np.arange(200) % 10))
    assert [value(widget, name) for name in ("formula", "focus", "exposure")] == [
        "visits ~ treat + (1 | judge)",
        "treat",
        "followup",
    ]
    assert widget.session.focus == ()
    act(widget, "errors", errors="jackknife(judge)")
    assert value(widget, "formula") == "visits ~ treat" and "jackknife(judge)" in dict(
        widget.controls["errors"]["options"]
    )
    act(widget, "term", value="judge", checked=True)
    assert (value(widget, "formula"), value(widget, "errors")) == ("visits ~ treat + (1 | judge)", "")
    act(widget, "group", value="judge", checked=False)
    act(widget, "fit")
    assert (widget.session.focus, widget.session.current.title) == (
        ("treat",),
        "Poisson: visits ~ treat; exposure followup",
    )


def test_a_question_is_answered_by_a_click_and_undone(trial):
    widget = cc.explore(trial, "visits ~ treat", exposure="followup", focus="treat")
    assert widget.wait() and "Was crp fixed before treat?" in widget.panes["answer"]
    act(widget, "stage", value="refine")
    _, _, restating = widget.panes["suggestions"].partition("computed from the outcome")
    assert "per_year" in restating and 'data-action="apply"' not in restating
    assert widget.panes["suggestions"].count("cc-primary") <= 1 and not re.search(
        r"\w=[^\"]", widget.panes["suggestions"]
    )
    act(widget, "reply", value="yes:crp")
    assert "crp" in widget.session.current.covariates and "It moves the ratio" in widget.panes["outcome"]
    act(widget, "undo")
    assert (widget.session.current.covariates, widget.session.adjust) == (["treat"], ())
    act(widget, "reply", value="no:crp")
    assert widget.session.ignore == ("crp",) and "Was crp" not in widget.panes["answer"]
    act(widget, "undo")
    assert widget.session.ignore == () and len(widget.session.steps) == 1 and problems(widget) == {}


def test_labels_are_put_in_order_by_clicking(mixed):
    widget = cc.explore(mixed[["x"]].assign(pain=np.array(["none", "mild", "bad", "worst"])[mixed["rating"] - 1]))
    act(widget, "response", response="pain")
    for label in ("none", "bad", "bad", "mild", "bad", "worst"):
        act(widget, "order", value=label)
    act(widget, "term", value="x", checked=True)
    act(widget, "fit")
    assert widget.session.current.aic == pytest.approx(cc.fit("rating ~ x", mixed, "cumulative").aic)


def test_a_family_applies_to_outside_predictions(mixed):
    mean = cc.fit("count ~ x", mixed).fitted.to_numpy()
    widget = cc.explore(cc.from_predictions("count", mean, data=mixed[["count", "x"]]))
    act(widget, "fit", family="negbin")
    act(widget, "stage", value="refine")
    model, direct = widget.session.current, cc.from_predictions("count", mean, "negbin", mixed)
    assert model.fitted.to_numpy() == pytest.approx(mean) and model.parameters == pytest.approx(direct.parameters)
    assert "cannot be refitted" in widget.panes["suggestions"] and problems(widget) == {}


def test_unsaved_work_is_said_and_a_paper_comes_with_its_figures(trial, tmp_path):
    widget, sent = cc.explore(trial, "visits ~ treat + crp", exposure="followup", focus="treat"), []
    assert widget.wait() and "Not saved" in widget.panes["unsaved"]
    act(widget, "write", value="session", file_name=str(tmp_path / "a"))
    assert not widget.panes["unsaved"]
    widget.session.note("More.")
    assert widget.panes["unsaved"]
    widget.session.save(tmp_path / "b")
    assert not widget.panes["unsaved"]
    widget.send = lambda message, buffers=(): sent.extend(buffers)
    act(widget, "download", value="paper", format=".tex", file_name="a")
    assert zipfile.ZipFile(io.BytesIO(sent[0])).namelist() == [*(f"a-figure-{j}.pdf" for j in (1, 2, 3)), "a.tex"]


def test_advice_names_controls_and_not_arguments():
    said = for_the_mouse(
        "Use errors='cluster(site)', thresholds='~ x' or quadrature=25; remove zero=. 'time=3' is a column."
    )
    assert said == (
        "Use “Standard errors: cluster(site)”, “Terms that differ by threshold: x” or “Integration: 25”; "
        "remove “Zero terms”. 'time=3' is a column."
    )


def test_the_overview_marks_what_the_verdict_finds(mixed):
    def marks(family):
        panels = cc.charts.overview(
            cc.fit("count ~ x + g", mixed[["count", "x", "g", "t"]], family, exposure="t")
        ).to_dict()["concat"]
        return {each["title"]["text"]: each["title"]["subtitle"] for each in panels}

    assert marks("poisson")["Is the spread right?"] == "Not passed" and set(marks("negbin").values()) == {"Passed"}


def test_results_in_a_cell_have_the_widgets_look_and_keep_text_as_text(trial):
    session = cc.Session(trial.rename(columns={"treat": "<b>"}), focus="<b>")
    model = session.fit("visits ~ `<b>`", exposure="followup")
    for each in (model, cc.check(model), session, session.suggest(), session.answer(), model.ratios):
        assert 'class="countcheck cc-output' in each._repr_html_() and "<b>" not in each._repr_html_()
        assert "..." not in str(each)
