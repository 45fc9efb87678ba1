"""The widget's Python side, driven by the messages that the browser sends."""

import threading

import pytest

import countcheck as cc
from countcheck.widget import diagnose_stage

from ..conftest import MAIN_FAMILIES, fit_family


def act(widget, action, **values):
    widget._receive({"action": action, **values})
    assert widget.wait()


def problems(widget):
    return {place: text for place, text in widget.errors.items() if text}


@pytest.fixture
def widget(mixed):
    widget = cc.explore(mixed, "count ~ x + g", ignore=["sparse"])
    assert widget.wait()
    yield widget
    widget.close()


@pytest.mark.parametrize(
    ("response", "family"),
    [("count", "poisson"), ("answer", "binomial"), ("rating", "cumulative"), ("size", "gaussian")],
)
def test_a_family_is_proposed_and_terms_follow_the_formula(mixed, response, family):
    widget = cc.explore(mixed)
    act(widget, "response", response=response)
    act(widget, "term", value="x", checked=True)
    assert (widget.controls["formula"]["value"], widget.controls["family"]["value"]) == (f"{response} ~ x", family)
    act(widget, "edit", formula=f"{response} ~ log(t) * g")
    assert widget.panes["terms"].count(" checked") == 2
    act(widget, "term", value="g", checked=False)
    act(widget, "fit")
    assert (widget.session.current.formula, widget.stage, problems(widget)) == (f"{response} ~ log(t)", "diagnose", {})


@pytest.mark.parametrize("family", MAIN_FAMILIES)
def test_each_kind_of_response_fills_every_stage(mixed, family):
    widget = cc.explore(fit_family(mixed.head(100), family))
    assert widget.wait()
    for chart, _ in widget.controls["more"]["options"]:
        act(widget, "choose", view="more", more=chart)
        assert widget.charts["more"]["spec"]
    act(widget, "finding", value="0")
    for stage in ("refine", "compare", "report"):
        act(widget, "stage", value=stage)
    assert problems(widget) == {} and all(
        widget.panes[name] for name in ("verdict", "smooth_test", "suggestions", "comparison", "movement")
    )


def test_errors_appear_beside_their_control_and_keep_the_session(widget):
    act(widget, "fit", formula="count ~ xx")
    assert "Did you mean 'x'" in problems(widget)["formula"]
    act(widget, "fit", formula="count ~ x", family="zip", zero="~ gg")
    assert list(problems(widget)) == ["zero"] and len(widget.session.steps) == 1
    act(widget, "fit", family="negbin")
    assert problems(widget) == {} and widget.session.current.family == "negbin"


def test_selected_rows_can_be_excluded_even_with_repeated_labels(mixed):
    widget = cc.explore(mixed.set_axis(mixed.index // 2), "count ~ w + g")
    act(widget, "choose", x="w", by="g")
    act(widget, "select", key=widget.charts["linked"]["key"], span=[1.6, 3.2], groups=[1])
    wanted = (mixed["w"] >= 2) & (mixed["g"] == "b")
    assert widget.selected_rows["x"].tolist() == mixed.loc[wanted, "x"].tolist()
    rows = widget.selected_rows
    act(widget, "tick", value="all", checked=True)
    act(widget, "exclude", exclude_reason="")
    assert "reason" in problems(widget)["exclude"]
    act(widget, "exclude", exclude_reason="another population")
    assert widget.session.current.n_obs == (~wanted).sum()
    widget.session.undo()
    assert widget.session.exclude(rows, "in code").n_obs == (~wanted).sum()


def test_a_late_result_never_lands_on_a_newer_model(widget, monkeypatch):
    started, release, real = threading.Event(), threading.Event(), diagnose_stage.assess

    def slow(model, *arguments, **options):
        result = real(model, *arguments, **options)
        if model.family == "poisson":
            started.set()
            release.wait(60)
        return result

    monkeypatch.setattr(diagnose_stage, "assess", slow)
    widget.session.fit("count ~ 1")
    assert started.wait(60)
    widget.session.fit("count ~ x + g", "negbin", exposure="t")
    for thread in [each for each in widget.jobs.threads if each.name == "linked"]:
        thread.join()
    [each for each in widget.jobs.threads if each.name == "assess"][-1].join()
    release.set()
    assert widget.wait() and "No misfit" in widget.panes["verdict"] and "Step 3" in widget.panes["heading"]


def test_exports_do_not_overwrite_unasked(widget, tmp_path):
    (tmp_path / "a.html").write_text("mine")
    act(widget, "note", value="1", text="seen")
    act(widget, "write", value="report", file_name=str(tmp_path / "a"))
    assert "exists" in problems(widget)["export"] and (tmp_path / "a.html").read_text() == "mine"
    for kind in ("report", "session", "notebook"):
        act(widget, "write", value=kind, file_name=str(tmp_path / "a"), overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.countcheck", "a.html", "a.ipynb"]
    assert cc.Session.load(tmp_path / "a.countcheck").steps[0].note == "seen"
