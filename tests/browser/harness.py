"""Chromium and a real JupyterLab on loopback. The tests, the benchmarks and the screenshots share this."""

import itertools
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import ProxyHandler, Request, build_opener

import nbformat
from playwright.sync_api import expect, sync_playwright

PATIENCE = 60_000
expect.set_options(timeout=PATIENCE)


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("COUNTCHECK_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=flags)
        yield browser
        browser.close()


@dataclass
class Watched:
    """A page whose requests to anywhere but this machine are blocked and recorded."""

    page: object
    requests: list = field(default_factory=list)
    outside: list = field(default_factory=list)
    errors: list = field(default_factory=list)

    @classmethod
    def open(cls, browser, width=1280, height=1000):
        watched = cls(browser.new_page(viewport={"width": width, "height": height}))
        page = watched.page
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: watched.requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and watched.errors.append(message.text))
        page.on("pageerror", lambda error: watched.errors.append(str(error)))
        page.route(lambda url: url.startswith("http") and urlparse(url).hostname != "127.0.0.1", watched._block)
        return watched

    def _block(self, route):
        self.outside.append(route.request.url)
        route.abort()


@dataclass
class Lab:
    folder: Path
    port: int
    token: str

    def run(self, page, *cells, classic=False):
        """Open a new notebook of these cells and run the first; if `classic`, in Notebook 7."""
        name = f"n{secrets.token_hex(4)}"
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel)
        nbformat.write(notebook, self.folder / f"{name}.ipynb")
        if classic:
            page.goto(f"http://127.0.0.1:{self.port}/notebooks/{name}.ipynb?token={self.token}")
            page.wait_for_function(
                "() => globalThis.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
            )
            run_cell(page, 0)
            return
        page.goto(f"http://127.0.0.1:{self.port}/lab/workspaces/{name}/tree/{name}.ipynb?token={self.token}")
        expect(page.locator(".jp-StatusBar-Widget")).to_contain_text("| Idle")
        page.evaluate("jupyterapp.commands.execute('application:toggle-left-area')")
        run_cell(page, 0)

    def stop_kernels(self):
        def call(path, method):
            address = f"http://127.0.0.1:{self.port}/api/kernels{path}?token={self.token}"
            with build_opener(ProxyHandler({})).open(Request(address, method=method)) as response:
                return response.read()

        for kernel in json.loads(call("", "GET")):
            call(f"/{kernel['id']}", "DELETE")


def run_cell(page, index):
    page.evaluate(
        """(index) => {
            jupyterapp.shell.currentWidget.content.activeCellIndex = index;
            jupyterapp.commands.execute('notebook:run-cell');
        }""",
        index,
    )
    return page.locator(".jp-CodeCell").nth(index).locator(".jp-OutputArea")


@contextmanager
def jupyterlab(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token, settings = secrets.token_hex(8), folder / ".jupyter"
    for plugin, name, text in (
        ("notebook-extension", "tracker", '{"windowingMode": "none"}'),
        ("apputils-extension", "notification", '{"fetchNews": "false", "checkForUpdates": false}'),
    ):
        path = settings / "lab/user-settings/@jupyterlab" / plugin / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", f"--port={port}"),
        *("--ServerApp.port_retries=0", f"--IdentityProvider.token={token}", "--expose-app-in-browser"),
        *("--LabApp.extension_manager=readonly", "--LabApp.news_url=None"),
        "--JupyterNotebookApp.expose_app_in_browser=True",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        *(["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    private = {"JUPYTER_CONFIG_DIR": str(settings), "JUPYTER_DATA_DIR": str(settings / "data")}
    with open(folder / "lab.log", "w") as log:
        server = subprocess.Popen(command, cwd=folder, env=os.environ | private, stdout=log, stderr=log)
    try:
        _wait_for(port, server, folder / "lab.log")
        yield Lab(folder, port, token)
    finally:
        server.terminate()
        server.wait(60)


def _wait_for(port, server, log):
    for _ in range(600):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        if server.poll() is not None:
            break
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{log.read_text()}")


def curve(scope):
    """The outline of the Fn-Fn curve of the selection."""
    return scope.locator("g.selected_curve_marks path").first


def brush(page, scope, start=0.3, end=0.6):
    """Drag across the residual plot."""
    cells = scope.locator("g.concat_0_layer_0_marks:not([data-chart=overview] *, [data-chart=hinges] *)").first
    cells.evaluate("cells => cells.scrollIntoView({block: 'center'})")
    box = cells.bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], y, steps=4)
    page.mouse.up()


def click_group(scope, index):
    scope.locator("g.group_stripes_marks path").nth(index).click(position={"x": 4, "y": 4})


def settle(widget):
    """Wait for the verdict and the linked chart."""
    expect(widget.locator("[data-pane=verdict] .cc-badge")).to_be_visible()
    expect(widget.locator(".cc-busy")).to_be_hidden()


def button(widget, name):
    return widget.get_by_role("button", name=name, exact=True).first


def stage(widget, name):
    widget.get_by_role("tab", name=name, exact=True).click()


def accept_each_proposal(widget):
    """Click the one blue button of Refine, until there is none."""
    for step in itertools.count(1):
        expect(widget.locator(".cc-title")).to_contain_text(f"Step {step}.")
        stage(widget, "Refine")
        expect(widget.locator("[data-pane=answer] .cc-answer:not(.cc-unknown)")).to_be_visible(timeout=3 * PATIENCE)
        expect(widget.locator("[data-pane=suggestions] :is(.cc-card, .cc-callout)").first).to_be_visible()
        if not widget.locator(".cc-card .cc-primary").count():
            return
        widget.locator(".cc-card .cc-primary").click()
