import os

import pytest

from . import harness


@pytest.fixture(scope="session")
def browser():
    if harness.find_chromium() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "Chromium is not on PATH, and COUNTCHECK_CHROMIUM is not set"
        )
    with harness.chromium() as running:
        yield running


@pytest.fixture(scope="session")
def lab(browser, tmp_path_factory):
    with harness.jupyterlab(tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture
def watched(browser):
    opened = harness.Watched.open(browser)
    yield opened
    opened.page.close()
    assert opened.outside == []


@pytest.fixture(autouse=True)
def no_kernel_is_left_working(request):
    """A widget's background work would otherwise go on, and slow every later test."""
    lab = request.getfixturevalue("lab") if "lab" in request.fixturenames else None
    yield
    if lab:
        lab.stop_kernels()
