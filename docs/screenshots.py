"""Redraw the README's pictures. Run with ``make screenshots``."""

import tempfile
from pathlib import Path

from playwright.sync_api import expect

from countcheck.cli import main as countcheck
from tests.browser import harness

IMAGES = Path(__file__).with_name("images")
CELL = """import countcheck as cc
cc.explore(cc.datasets.load("salamanders"), "count ~ spp + mined + cover")"""


def main():
    with tempfile.TemporaryDirectory() as name, harness.chromium() as browser:
        folder, page = Path(name), harness.Watched.open(browser, 1150, 1700).page
        with harness.jupyterlab(folder) as lab:
            lab.run(page, CELL)
            widget = page.locator(".cc-widget")
            harness.settle(widget)
            harness.brush(page, widget, 0.45, 0.8)
            expect(widget).to_contain_text("rows selected")
            page.mouse.move(0, 0)
            box, chart = widget.bounding_box(), widget.locator("[data-chart=linked]").bounding_box()
            page.screenshot(
                path=IMAGES / "widget.png", clip={**box, "height": chart["y"] + chart["height"] - box["y"] + 6}
            )
        countcheck(["demo", "-o", str(folder / "demo.html")])
        page.set_viewport_size({"width": 1200, "height": 1290})
        page.goto((folder / "demo.html").as_uri())
        expect(page.locator("#answer svg").first).to_be_visible()
        page.screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    main()
