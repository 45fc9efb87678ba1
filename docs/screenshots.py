"""Redraw the README's pictures. Run with ``make screenshots``."""

import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.browser import harness

IMAGES = Path(__file__).with_name("images")
CELLS = (
    """import countcheck as cc
df = cc.datasets.load("salamanders").drop(columns="DOY")
widget = cc.explore(df, "count ~ spp + mined", focus="mined", labels={"spp": "species"})
widget""",
    'widget.session.refine()\nwidget.session.report("report.html")',
)


def main():
    with tempfile.TemporaryDirectory() as name, harness.chromium() as browser:
        folder, page = Path(name), harness.Watched.open(browser, 1150, 2000).page
        with harness.jupyterlab(folder) as lab:
            lab.run(page, *CELLS)
            widget = page.locator(".cc-widget")
            expect(widget.locator(".cc-answer:not(.cc-unknown)")).to_be_visible(timeout=3 * harness.PATIENCE)
            harness.settle(widget)
            harness.brush(page, widget, 0.45, 0.8)
            expect(widget).to_contain_text("rows selected")
            page.mouse.move(0, 0)
            widget.locator(".cc-bar").scroll_into_view_if_needed()
            box, chart = widget.bounding_box(), widget.locator("[data-chart=linked]").bounding_box()
            height = chart["y"] + chart["height"] - box["y"] + 6
            page.screenshot(path=IMAGES / "widget.png", clip={**box, "height": height})
            harness.stage(widget, "Refine")
            expect(widget.locator(".cc-card svg").first).to_be_visible()
            expect(widget.locator(".cc-glance .cc-chart:empty")).to_have_count(0)
            page.mouse.move(0, 0)
            widget.screenshot(path=IMAGES / "refine.png")
            expect(harness.run_cell(page, 1)).to_contain_text("report.html", timeout=3 * harness.PATIENCE)
        page.set_viewport_size({"width": 1200, "height": 1330})
        page.goto((folder / "report.html").as_uri())
        expect(page.locator("#answer svg").first).to_be_visible()
        page.screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    main()
