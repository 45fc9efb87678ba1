"""Long work shows itself unasked, and an interrupt loses nothing."""

import io
import sys
import threading

import nbformat
import pytest
from nbclient import NotebookClient

import countcheck as cc
from countcheck.report.exporter import NotebookExporter
from countcheck.support import progress


class Terminal(io.StringIO):
    encoding = "utf-8"

    def __init__(self, is_watched=True):
        super().__init__()
        self.is_watched, self.written = is_watched, threading.Event()

    def isatty(self):
        return self.is_watched

    def write(self, text):
        if "50%" in text:
            self.written.set()
        return super().write(text)


@progress.with_progress("Checking")
def long_work(until, progress=None):
    with cc.support.progress.reporter(None, 10, "Refitting") as report:
        report(5)
        until()


def test_long_work_shows_how_far_it_is_and_clears_the_line(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    long_work(lambda: terminal.written.wait(30))
    *_, shown, cleared, _ = terminal.getvalue().split("\r")
    assert shown.startswith("Checking  50% |") and "(refitting)" in shown and not cleared.strip()


@pytest.mark.parametrize(
    ("is_watched", "asked", "setting"), [(False, None, ""), (True, False, ""), (True, print, ""), (True, None, "0")]
)
def test_nothing_is_shown_in_a_log_or_against_the_callers_wish(monkeypatch, is_watched, asked, setting):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("COUNTCHECK_PROGRESS", setting)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal(is_watched))
    long_work(lambda: terminal.written.wait(0.1), asked)
    assert not terminal.getvalue()


def test_quick_work_shows_nothing(monkeypatch, mixed):
    monkeypatch.setattr(progress, "_PATIENCE", 600)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    cc.check(cc.fit("count ~ x", mixed), 19)
    assert not terminal.getvalue()


@pytest.mark.slow
def test_a_notebook_shows_it_and_keeps_no_trace():
    code = (
        "import time\nfrom countcheck.support import progress as p\np.with_progress('Fitting')(lambda: time.sleep(3))()"
    )
    notebook, seen = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), []

    class Client(NotebookClient):
        def process_message(self, message, *rest):
            seen.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *rest)

    Client(notebook).execute()
    assert any(each.startswith("Fitting 00:0") for each in seen)
    assert [each["data"] for each in notebook.cells[0].outputs] == [{"text/plain": ""}]
    assert "Fitting 00" not in NotebookExporter().from_notebook_node(notebook)[0]


def interrupted(work, calls):
    """Whether `work` was stopped, as by Ctrl-C, on entering its `calls`-th function of ours."""
    left = [calls]

    def count(frame, event, _):
        if event == "call" and "countcheck" in frame.f_globals.get("__name__", "") and not frame.f_code.co_flags & 0x20:
            left[0] -= 1
            if not left[0]:
                raise KeyboardInterrupt

    sys.setprofile(count)
    try:
        work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
    return False


def test_an_analysis_that_is_interrupted_again_and_again_ends_as_one_that_never_was(mixed, tmp_path):
    def analyse(session):
        session.refine(n_jobs=1)
        return session.answer(n_jobs=1)

    calm, troubled = (cc.Session(mixed[["count", "x", "g", "z"]], focus="x", adjust=True) for _ in range(2))
    for session in (calm, troubled):
        session.fit("count ~ x")
    calls = 50
    while interrupted(lambda: analyse(troubled), calls):
        assert not progress._stages and troubled.current.converged
        calls = int(calls * 1.3)
    assert calls > 2_000 and analyse(troubled).sentence == analyse(calm).sentence
    reopened = cc.Session.load(troubled.save(tmp_path / "session"))
    assert [each.model.spec for each in reopened.steps] == [each.model.spec for each in calm.steps]
