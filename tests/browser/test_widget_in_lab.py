import nbformat
import pytest
from nbconvert import HTMLExporter
from nbconvert.preprocessors import ExecutePreprocessor
from playwright.sync_api import expect

import countcheck as cc

from ..conftest import AWKWARD, AWKWARD_FORMULA, FENG
from .harness import brush, button, click_group, curve, run_cell, settle, stage

START = "import countcheck as cc, pandas as pd\ndf = cc.datasets.load('nmes').drop(columns='hospital')\n"


# The first check of a ZINB model goes on until it is cancelled, however quick the machine.
HOLD = """import time
from countcheck.widget import diagnose_stage
real, cancelled, waiting = diagnose_stage.assess, diagnose_stage.DiagnoseStage.cancelled, {"zinb"}
def assess(model, seed, progress):
    while model.family in waiting:
        progress(0, 1)
        time.sleep(0.1)
    return real(model, seed, progress=progress)
diagnose_stage.DiagnoseStage.cancelled = lambda self: (waiting.clear(), cancelled(self))
diagnose_stage.assess = assess
"""


def test_from_a_frame_to_a_report(watched, lab):
    page = watched.page
    lab.run(
        page,
        f"{START}{HOLD}w = cc.explore(df.iloc[:, 4:])\nw",
        "print('rows:', len(w.selected_rows))",
        f"_ = w.session.fit('{FENG}', 'compoisson', dispersion='~ age')",
    )
    widget = page.locator(".cc-widget")
    formula = widget.get_by_label("Formula")
    widget.get_by_label("Response", exact=True).select_option("emergency")
    for term in ("chronic", "health", "adl", "school"):
        widget.get_by_role("checkbox", name=term).click()
    expect(formula).to_have_value(FENG)
    expect(page.locator("[class*=countcheck-picture]")).to_be_hidden()
    button(widget, "Fit").click()
    settle(widget)
    expect(widget.locator("[data-pane=verdict]")).to_contain_text("does not fit")

    widget.get_by_label("Plot against").select_option("school")
    expect(widget.locator("[data-chart=linked]")).to_contain_text("Residuals against school")
    everyone = curve(widget).get_attribute("d")
    brush(page, widget)
    expect(curve(widget)).not_to_have_attribute("d", everyone)
    brushed = curve(widget).get_attribute("d")
    click_group(widget, 2)
    expect(curve(widget)).not_to_have_attribute("d", brushed)
    low, high = (
        int(widget.get_by_label(name).locator("option:checked").inner_text())
        for name in ("Select from", "Select up to")
    )
    count = len(cc.datasets.load("nmes").query(f"{low} <= school <= {high} and health == 'poor'"))
    expect(widget.locator("[data-chart=linked]")).to_contain_text(f"{count} of 4,406 rows")
    expect(widget).to_contain_text(f"{count} rows selected")
    expect(run_cell(page, 1)).to_contain_text(f"rows: {count}")

    widget.get_by_label("Residual", exact=True).select_option("pearson")
    chart = widget.locator("[data-chart=linked]")
    expect(chart).to_contain_text("Pearson residual")
    brush(page, widget)
    expect(chart).not_to_contain_text("4,406 of 4,406 rows")

    expect(widget.locator("[data-chart=overview]")).to_contain_text("Is the spread right?")
    widget.get_by_text("Symptoms (").click()
    widget.locator("details .cc-finding", has_text="zeros").first.click()
    expect(widget.locator("[data-chart=more]")).to_contain_text("Hanging rootogram")
    stage(widget, "Refine")
    button(widget, "Use the negative binomial family").click()
    expect(widget.locator(".cc-title")).to_contain_text("Step 2. Negative binomial")
    expect(widget.locator("[data-pane=verdict]")).to_contain_text("No misfit")
    stage(widget, "Compare")
    expect(widget.locator("[data-pane=comparison]")).to_contain_text("5,351.6")
    expect(widget.locator("[data-chart=pair] svg")).to_be_visible()
    button(widget, "Undo").click()
    expect(widget.locator(".cc-title")).to_contain_text("Step 1. Poisson")

    stage(widget, "Model")
    formula.fill("emergency ~ chronik")
    formula.press("Enter")
    expect(widget.locator("[data-error=formula]")).to_contain_text("Did you mean 'chronic'")
    formula.fill(FENG)
    widget.get_by_label("Family").select_option("zinb")
    formula.press("Enter")
    expect(widget.locator(".cc-title")).to_contain_text("Step 2. Zero-inflated negative binomial")
    expect(widget.locator(".cc-busy")).to_contain_text("Checking the fit")
    button(widget, "Cancel").click()
    expect(widget.locator("[data-pane=verdict]")).to_contain_text("cancelled")
    button(widget, "Run the check").click()
    settle(widget)

    stage(widget, "Report")
    widget.get_by_label("Note on step 2").fill("Typed in the widget.")
    button(widget, "Write report").click()
    expect(widget.locator("[data-pane=exported]")).to_contain_text("Wrote")
    assert "Typed in the widget." in (lab.folder / "analysis.html").read_text("utf-8")
    with page.expect_download() as download:
        button(widget, "Download session").click()
    assert [step.model.family for step in cc.Session.load(download.value.path()).steps] == ["poisson", "zinb"]
    run_cell(page, 2)
    expect(widget.locator(".cc-title")).to_contain_text("Step 3. COM-Poisson")
    assert watched.errors == []


def test_four_kinds_of_model_in_one_notebook_by_keyboard_in_the_dark(watched, lab):
    page = watched.page
    page.set_viewport_size({"width": 900, "height": 900})
    models = [
        ("chronic ~ age + gender", "cumulative"),
        ("insurance ~ income + afam", "binomial"),
        ("visits ~ 1", "negbin"),
        ("visits ~ gender", "poisson"),
    ]
    lab.run(page, f"{START}for formula, family in {models}:\n    display(cc.explore(df.head(400), formula, family))")
    expect(page.locator(".cc-widget")).to_have_count(4)
    page.evaluate("jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})")
    for widget, (formula, _) in zip(page.locator(".cc-widget").all(), models):
        settle(widget)
        expect(widget.locator(".cc-title")).to_contain_text(formula)
        expect(widget.locator("[data-chart=linked]")).to_contain_text("400 of 400 rows")
        expect(widget).to_have_css("background-color", "rgb(17, 17, 17)")
        assert widget.evaluate(
            "root => [root, ...root.querySelectorAll('.cc-chart')].every(e => e.scrollWidth <= e.clientWidth + 1)"
        )
    first, last = page.locator(".cc-widget").first, page.locator(".cc-widget").last
    first.get_by_label("Select group").focus()
    page.keyboard.press("ArrowDown")
    women = (cc.datasets.load("nmes").head(400)["gender"] == "female").sum()
    expect(first.locator("[data-chart=linked]")).to_contain_text(f"{women} of 400 rows")
    expect(first).to_contain_text(f"{women} rows selected")
    first.get_by_label("Select from").focus()
    page.keyboard.press("End")
    expect(first.locator("[data-chart=linked]")).not_to_contain_text(f"{women} of 400 rows")
    expect(last.locator("[data-chart=linked]")).to_contain_text("400 of 400 rows")
    last.get_by_role("tab", name="Diagnose").focus()
    page.keyboard.press("ArrowRight")
    expect(last.locator(".cc-card .cc-primary")).to_be_visible()
    assert watched.errors == []


def test_users_text_stays_text(watched, lab, awkward):
    session = cc.Session(awkward)
    session.fit(AWKWARD_FORMULA)
    session.note(" ".join(AWKWARD))
    session.save(lab.folder / "awkward.countcheck")
    lab.run(watched.page, "import countcheck as cc\ncc.explore(cc.Session.load('awkward.countcheck'))")
    widget = watched.page.locator(".cc-widget")
    settle(widget)
    for name in AWKWARD:
        widget.get_by_label("Plot against").select_option(name)
        expect(widget.locator("[data-chart=linked] svg")).to_contain_text(f"Residuals against {name}")
        expect(curve(widget)).to_be_attached()
    stage(widget, "Report")
    expect(widget.locator("textarea")).to_have_value(" ".join(AWKWARD))
    assert widget.locator("b").count() == 0 and watched.errors == []


def test_an_exported_notebook_keeps_a_picture(watched, tmp_path):
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(f"{START}cc.explore(df.head(300), 'visits ~ age')")]
    )
    ExecutePreprocessor(timeout=300).preprocess(notebook)
    (tmp_path / "n.html").write_text(HTMLExporter().from_notebook_node(notebook)[0], "utf-8")
    watched.page.goto((tmp_path / "n.html").as_uri())
    picture = watched.page.locator("[class*=countcheck-picture] img")
    expect(picture).to_be_visible()
    assert picture.evaluate("image => image.naturalWidth") == pytest.approx(1200, abs=400)
    watched.outside.clear()  # nbconvert's own page asks for MathJax and the widget manager.
