"""Work that survives, and notebooks that draw offline."""

import re
import subprocess
import sys

import nbformat
from playwright.sync_api import expect

from .harness import accept_each_proposal, brush, button, curve, run_cell, settle, stage

START = "import countcheck as cc\ndf = cc.datasets.load('salamanders')\n"


def test_salamanders_by_mouse_with_nothing_lost(watched, lab):
    page = watched.page
    lab.run(page, f"{START}cc.explore(df, save='salamanders.countcheck')")
    widget = page.locator(".cc-widget")
    expect(widget.get_by_label("Response", exact=True)).to_have_value("count")
    widget.get_by_label("Effect of interest").select_option("mined")
    expect(widget.get_by_label("Formula")).to_have_value("count ~ mined + (1 | site)")
    widget.get_by_role("checkbox", name="spp").click()
    button(widget, "Fit").click()
    accept_each_proposal(widget)
    expect(widget.locator("[data-pane=answer]")).to_contain_text("86% lower")
    stage(widget, "Report")
    widget.get_by_label("Note on step 2").fill("Sites differ.")
    widget.get_by_label("File name").fill("salamanders")
    button(widget, "Write report").click()
    expect(widget.locator("[data-pane=exported]")).to_contain_text("Wrote")
    assert "mined: yes vs no" in (lab.folder / "salamanders.html").read_text("utf-8")

    for restart in (False, True):
        if restart:
            page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel().then(() => null)")
            expect(page.locator(".jp-StatusBar-Widget")).to_contain_text("| Idle")
            stage(widget, "Compare")
            expect(widget.locator("[data-kernel]")).to_contain_text("gone")
        run_cell(page, 0)
        expect(widget.get_by_role("tab", name="Diagnose")).to_have_attribute("aria-selected", "true")
        expect(widget.locator(".cc-title")).to_contain_text(
            "Step 2. Negative binomial (NB1): count ~ mined + spp + (1 | site)"
        )
        stage(widget, "Report")
        expect(widget.get_by_label("Note on step 2")).to_have_value("Sites differ.")


def test_notebook_7_draws_a_chart_and_the_widget_offline(watched, lab):
    page = watched.page
    cells = (f"{START}model = cc.fit('count ~ mined', df.head(200))\ncc.charts.linked(model)", "cc.explore(model)")
    lab.run(page, *cells, classic=True)
    chart = page.locator(".jp-OutputArea .vega-embed")
    expect(chart).to_contain_text("200 of 200 rows")
    brush(page, chart, 0.02, 0.5)
    expect(chart).to_contain_text(re.compile(r"(?<!\d)[1-9]\d of 200 rows|1\d\d of 200 rows"))
    run_cell(page, 1)
    settle(page.locator(".cc-widget"))
    assert watched.outside == []


def test_an_exported_notebook_is_one_offline_page(watched, tmp_path):
    cells = [
        nbformat.v4.new_markdown_cell("# Streams\n<script>document.title = 'ran'</script>*Counts* by site."),
        nbformat.v4.new_code_cell(f"{START}model = cc.fit('count ~ mined + cover', df.head(200))\ndf.head(2)"),
        nbformat.v4.new_code_cell("cc.charts.rootogram(model)"),
        nbformat.v4.new_code_cell("import altair as alt\nalt.Chart(df.head(9)).mark_point().encode(x='cover')"),
        nbformat.v4.new_code_cell("cc.explore(model)"),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "analysis.ipynb")
    command = [sys.executable, "-m", "nbconvert", "--execute", "--to", "countcheck", "analysis.ipynb"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    page = watched.page
    page.goto((tmp_path / "analysis.html").as_uri())
    expect(page.locator(".cc-verdict")).to_contain_text("does not fit")
    expect(page.locator(".cc-chart svg")).to_have_count(2)
    linked = page.locator(".cc-figure").last
    before = curve(linked).get_attribute("d")
    brush(page, linked, 0.02, 0.5)
    expect(curve(linked)).not_to_have_attribute("d", before)
    assert page.title() == "analysis" and page.locator("img").count() == page.locator(".cc-text table").count() == 1
    assert watched.errors == [] and [url for url in watched.requests if url.startswith("http")] == []
