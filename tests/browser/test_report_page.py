import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import countcheck as cc
from countcheck.cli import main

from ..conftest import AWKWARD, AWKWARD_FORMULA
from .harness import brush, click_group, curve


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "demo.html"
    assert main(["demo", "-o", str(path), "--n-boot", "99"]) == 0
    return path.as_uri()


def draw_all(page):
    page.evaluate("document.querySelectorAll('details').forEach((details) => (details.open = true))")
    for chart in page.locator(".cc-chart").all():
        chart.scroll_into_view_if_needed()
        expect(chart.locator("svg g.role-mark path").first).to_be_attached()


def test_charts_draw_offline_as_they_come_into_view_and_stay_linked(watched, demo, nmes):
    page = watched.page
    page.goto(demo)
    expect(page.locator("#summary svg").first).to_be_visible()
    expect(page.locator("#step-1 svg")).to_have_count(0)
    draw_all(page)
    step = page.locator("#final .cc-figure", has_text="Linked residual plots")
    before = curve(step).get_attribute("d")
    click_group(step, 2)
    expect(step).to_contain_text(f"{(nmes['health'] == 'poor').sum()} of 4,406 rows")
    clicked = curve(step).get_attribute("d")
    brush(page, step)
    assert len({before, clicked, curve(step).get_attribute("d")}) == 3
    assert watched.requests == [demo] and watched.errors == []
    assert page.evaluate("typeof vega + typeof vegaEmbed") == "undefinedundefined"


def test_axe_finds_nothing_serious(watched, demo):
    watched.page.goto(demo)
    draw_all(watched.page)
    violations = Axe().run(watched.page).response["violations"]
    assert [each["id"] for each in violations if each["impact"] in ("serious", "critical")] == []


def test_it_fits_a_phone_and_prints_on_eight_pages(watched, demo):
    page = watched.page
    page.goto(demo)
    page.pdf(format="A4")
    expect(page.locator(".cc-chart:empty:not(details *)")).to_have_count(0)
    assert 4 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 8
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_figures_and_tables_can_be_saved(watched, demo):
    page = watched.page
    page.goto(demo)
    for name, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG"), ("Save as CSV", '\ufeff"Comparison"'.encode())):
        with page.expect_download() as download:
            page.locator("#answer").get_by_text(name, exact=True).first.click()
        assert download.value.path().read_bytes().startswith(start)
    assert watched.errors == []


@pytest.mark.parametrize("static", [False, True])
def test_users_text_stays_text(watched, awkward, tmp_path, static):
    session = cc.Session(awkward)
    session.fit(AWKWARD_FORMULA, reason=" ".join(AWKWARD))
    session.note(" ".join(AWKWARD))
    page = watched.page
    page.goto(
        session.report(tmp_path / "r.html", title=AWKWARD[5], author=AWKWARD[4], static=static, n_boot=39).as_uri()
    )
    draw_all(page)
    expect(page.locator("h1")).to_have_text(AWKWARD[5])
    expect(page.locator(".cc-note")).to_contain_text(" ".join(AWKWARD))
    in_charts = " ".join(page.locator("svg text").all_text_contents())
    assert [text for text in AWKWARD if text not in in_charts] == []
    assert page.locator("b").count() == 0 and not re.search(r"\b49\b", page.locator("header").inner_text())
    assert watched.errors == []
