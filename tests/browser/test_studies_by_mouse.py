"""The widget in a sandboxed frame: whole studies by mouse alone, and what it says when its host fails it."""

import docx
import pytest
from playwright.sync_api import expect

import countcheck as cc

from ..conftest import study
from .framed import Framed
from .harness import accept_each_proposal, button, settle, stage


def by_mouse(page, name, focus, before):
    explorer = cc.explore(study(name))
    widget = Framed(page, explorer).widget
    widget.get_by_label("Effect of interest").select_option(focus)
    expect(widget.locator("[data-pane=outcome]")).to_contain_text(focus)
    for column in before:
        widget.get_by_role("checkbox", name=column, exact=True).click()
    button(widget, "Fit").click()
    accept_each_proposal(widget)
    stage(widget, "Report")
    button(widget, "Write paper").click()
    expect(widget.locator("[data-pane=exported]")).to_contain_text("Wrote")
    explorer.close()
    answer = explorer.session.answer()
    expect(widget.locator("[data-pane=answer]")).to_contain_text(answer.plain.sentence)
    assert answer.plain.sentence in " ".join(each.text for each in docx.Document("analysis.docx").paragraphs)
    return answer


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_fatalities_by_mouse(watched):
    answer = by_mouse(watched.page, "fatalities", "beertax", [])
    ratio = cc.contrasts(answer.model, "beertax", at=(0, 1)).iloc[0]
    assert answer.model.spec.exposure == "pop" and answer.status != "doubtful"
    assert ratio[["estimate", "lower", "upper"]].tolist() == pytest.approx([0.77, 0.59, 1.01], abs=0.02)


def test_bitterness_by_mouse(watched):
    answer = by_mouse(watched.page, "bitterness", "temp", ["contact"])
    assert answer.model.family == "cumulative" and "judge" in set(answer.model.group_variances["group"])
    assert "judge" not in answer.model.covariates and answer.table["lower"].iloc[0] > 0 and answer.status != "doubtful"


def test_it_says_what_its_frame_blocks_and_when_the_kernel_is_busy(watched, mixed):
    explorer = cc.explore(mixed[["count", "x"]], "count ~ x", "negbin")
    host = Framed(watched.page, explorer, policy="script-src 'unsafe-inline'")
    widget = host.widget
    settle(widget)
    expect(widget.locator("[data-chart=linked]")).to_contain_text("blocks the script that draws charts")
    widget.evaluate("document.documentElement.setAttribute('theme', 'dark')")
    expect(widget).to_have_css("background-color", "rgb(17, 17, 17)")
    stage(widget, "Report")
    host.is_deaf = True
    button(widget, "Download session").click()
    expect(widget.locator("[data-kernel]")).to_contain_text("The kernel is busy")
    host.is_deaf = False
    expect(widget.locator("[data-blocked]")).to_contain_text("blocks downloads")
    expect(widget.locator("[data-kernel]")).to_be_hidden()
    assert "<details>" in explorer._picture().data
    explorer.close()
