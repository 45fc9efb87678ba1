"""No work is lost, and no row goes unasked."""

import html
import re

import numpy as np
import pandas as pd
import pytest
import vl_convert

import countcheck as cc
from countcheck.charts.linking import linked_view
from countcheck.diagnostics.residuals.functional import observed

from ..conftest import study
from .test_widget import act, problems


def titles(session):
    return [(step.model.title, step.note) for step in session.steps]


def worked_on(data, **options):
    widget = cc.explore(data, "count ~ x", **options)
    for family in ("zip", "negbin"):
        act(widget, "fit", formula="count ~ x", family=family)
        if family == "zip":
            act(widget, "undo")
    act(widget, "note", value="2", text="Better.")
    return widget


@pytest.fixture
def data(mixed, request):
    return mixed[["count", "x"]].head(60).assign(test=request.node.name)


def test_a_saved_widget_resumes_and_only_the_newest_writes(data, tmp_path):
    first = worked_on(data, save=(path := tmp_path / "a.countcheck"), focus="x")
    for given in (data, cc.Session(cc.fit("count ~ x", data))):
        again = cc.explore(given, "count ~ x", save=path)
        assert titles(again.session) == titles(first.session) and again.session.focus == ("x",)
    act(again, "stage", value="compare")
    assert "Zero-inflated" in again.panes["tried"]
    act(first, "undo")
    assert "not saved" in problems(first)["keeping"] and len(cc.Session.load(path).steps) == 2
    assert cc.explore(data, "count ~ 1", save=path).session.steps[2].model.formula == "count ~ 1"
    before = path.read_bytes()
    with pytest.raises(cc.CountcheckError, match="other data"):
        cc.explore(data[1:], save=path)
    assert path.read_bytes() == before


def test_without_a_file_a_rerun_offers_to_resume(data):
    first = worked_on(data)
    for _ in range(7):
        again = cc.explore(data.copy(), "count ~ x")
    assert len(again.session.steps) == 1 and "2 steps" in again.panes["keeping"]
    act(again, "resume")
    assert titles(again.session) == titles(first.session) and not again.panes["keeping"]
    assert not cc.explore(data[1:]).panes.get("keeping")


def test_undone_models_stay_in_the_report_and_the_code_replays_the_work(data, tmp_path):
    widget = worked_on(data)
    page = (
        cc.Session.load(widget.session.save(tmp_path / "s")).report(tmp_path / "r.html", n_boot=19).read_text("utf-8")
    )
    assert "Tried and undone" in page and "Zero-inflated Poisson" in page
    act(widget, "stage", value="report")
    names = {"df": data}
    exec(html.unescape(re.search("<code>(.*)</code>", widget.panes["code"], re.DOTALL)[1]), names)
    assert titles(names["session"]) == titles(widget.session)


def test_only_ticked_rows_go_and_the_reason_is_the_users(data):
    widget = cc.explore(data.assign(count=np.r_[90, np.random.default_rng(0).poisson(3, 59)]), "count ~ 1")
    act(widget, "stage", value="refine")
    place = [each.kind for each in widget.session.suggest()].index("outliers")
    act(widget, "apply", value=f"{widget._refine.round}:{place}")
    assert (widget.stage, len(widget.session.steps)) == ("diagnose", 1) and "1 row to review" in widget.panes["rows"]
    act(widget, "exclude", exclude_reason="a typing error")
    assert "ticked" in problems(widget)["exclude"]
    act(widget, "tick", value="0", checked=True)
    assert "Exclude 1 row" in widget.panes["exclude"]
    act(widget, "exclude", exclude_reason="a typing error")
    assert widget.session.steps[-1].reason == "Excluded 1 row: a typing error"


@pytest.mark.parametrize(
    ("name", "response"),
    [
        ("salamanders", "count"),
        ("ships", "incidents"),
        ("bitterness", "rating"),
        ("epil", "y"),
        ("insurance", "Claims"),
        ("grouseticks", "TICKS"),
        ("warpbreaks", "breaks"),
    ],
)
def test_the_first_response_is_a_sensible_one(name, response):
    assert cc.explore(study(name)).controls["response"]["value"] == response


def test_a_ratings_histogram_has_its_own_levels():
    spec = cc.explore(pd.DataFrame({"rating": [1, 2, 2, 3, 5, 5]})).charts["response"]["spec"]
    assert re.findall(r">([^<]+)</text>", vl_convert.vegalite_to_svg(spec))[:5] == ["1", "2", "3", "5", "rating"]


def test_of_many_groups_the_most_deviant_are_shown_in_order(salamanders):
    model = cc.fit("count ~ spp + mined", salamanders)
    means = pd.Series(observed(model).hermite[0][0]).groupby(salamanders["site"].to_numpy()).mean()
    labels = linked_view(model, None, "site").groups.labels
    assert labels == [*means[means.abs().nlargest(7).index].sort_values().index, "(16 others)"]
