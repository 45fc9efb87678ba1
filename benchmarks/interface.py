"""How quickly the widget and the report respond, on the bike data in Chromium."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import countcheck as cc
from tests.browser import harness

from .common import BIKE_FORMULA, bike, table

# Records the time from each pointer move to the redrawn curve.
WATCH_BRUSH = """(root) => {
    window.delays = [];
    let moved;
    addEventListener('pointermove', () => (moved = performance.now()), true);
    new MutationObserver(() => window.delays.push(performance.now() - moved))
        .observe(root.querySelector('g.selected_curve_marks'), {subtree: true, attributeFilter: ['d']});
}"""


def _report(data, path):
    session, smooth = cc.Session(data), BIKE_FORMULA.replace("hr", "s(hr)")
    for formula, family in (
        (BIKE_FORMULA, "poisson"),
        (smooth, "poisson"),
        (smooth, "negbin"),
        (smooth.replace("temp", "s(temp)"), "negbin"),
    ):
        session.fit(formula, family)
    return session.report(path).stat().st_size


def _until_visible(locator, start):
    while not locator.count():
        time.sleep(0.01)
    return time.perf_counter() - start


def interface():
    data = bike()
    with tempfile.TemporaryDirectory() as name, harness.chromium() as browser:
        folder = Path(name)
        data.to_csv(folder / "bike.csv", index=False)
        page = harness.Watched.open(browser, height=1400).page
        with harness.jupyterlab(folder) as lab:
            lab.run(page, "import countcheck as cc\ncc.explore('bike.csv')")
            widget = page.locator(".cc-widget")
            expect(widget.locator("[data-chart=response] svg")).to_be_visible()
            widget.get_by_label("Formula").fill(BIKE_FORMULA)
            start = time.perf_counter()
            widget.get_by_role("button", name="Fit", exact=True).click()
            first_charts = _until_visible(harness.curve(widget), start)
            harness.settle(widget)
            widget.evaluate(WATCH_BRUSH)
            for end in (0.5, 0.7, 0.9):
                harness.brush(page, widget, 0.02, end)
                widget.get_by_role("button", name="Clear selection").focus()
            delays = page.evaluate("delays")
        size, larger = (
            _report(data, folder / "r.html"),
            _report(pd.concat([data] * 10, ignore_index=True), folder / "ten.html"),
        )
        start = time.perf_counter()
        page.goto((folder / "r.html").as_uri())
        first_in_report = _until_visible(page.locator(".cc-chart svg"), start)
    rows = [
        ["widget: from Fit to the first charts", f"{first_charts:.1f} s", "2 s"],
        [
            f"widget: from a brush move to the new curve, median (slowest) of {len(delays)}",
            f"{np.median(delays):.0f} ({max(delays):.0f}) ms",
            "100 ms",
        ],
        ["four-step report: size", f"{size / 1e6:.2f} MB", "4 MB"],
        ["four-step report: first chart", f"{first_in_report:.1f} s", "2 s"],
        ["four-step report: growth with ten times the rows", f"{larger / size - 1:+.0%}", "20%"],
    ]
    return table(["measure", "result", "target"], rows)
