"""Showing how far long work has come: as the caller asks, or unasked once it has lasted two seconds."""

import inspect
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from .errors import CountcheckError

Progress = bool | Callable[[int, int], object] | None
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Show = Callable[[str], None]
"""Replaces the line that is shown. An empty one clears it."""

_PATIENCE, _BETWEEN_UPDATES = 2.0, 0.3  # seconds
_BAR = 20  # characters


@dataclass(eq=False)
class _Stage:
    what: str
    total: int  # 0 if unknown
    done: int = 0


# Those of the main thread, the outermost first. Other threads are workers, or the widget's, which has its own bar.
_stages: list[_Stage] = []


def _line(seconds: float) -> str:
    """The outermost work, how far that has come, and what it is doing now."""
    from tqdm import tqdm

    stages = list(_stages)
    if not stages:
        return ""
    measured = next((each for each in stages if each.total), None)
    bar = ""
    if measured:
        layout = f" {{percentage:3.0f}}% |{{bar:{_BAR}}}|"
        bar = tqdm.format_meter(min(measured.done, measured.total), measured.total, seconds, bar_format=layout)
    doing = f" ({stages[-1].what.lower()})" * (stages[-1].what != stages[0].what)
    return f"{stages[0].what}{bar} {tqdm.format_interval(seconds)}{doing}"


def _in_a_terminal(line: str) -> None:
    width = shutil.get_terminal_size().columns - 1
    encoding = sys.stderr.encoding or "ascii"
    sys.stderr.write(f"\r{line[:width].encode(encoding, 'replace').decode(encoding):<{width}}" + "\r" * (not line))
    sys.stderr.flush()


def _in_a_notebook() -> Show:
    handles: list[Any] = []

    def show(line: str) -> None:
        from IPython.display import display

        if handles:
            handles[0].update({"text/plain": line}, raw=True)
        else:
            handles.append(display({"text/plain": line}, raw=True, display_id=True))

    return show


def _place_to_show() -> Show | None:
    """None for a log or a pipe, which nobody watches."""
    if os.environ.get("COUNTCHECK_PROGRESS") == "0":
        return None
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _in_a_notebook()
    return _in_a_terminal if getattr(sys.stderr, "isatty", bool)() else None


def _watch(show: Show, finished: threading.Event) -> None:
    start = time.monotonic()
    if finished.wait(_PATIENCE):
        return
    while not finished.is_set():
        show(_line(time.monotonic() - start))
        finished.wait(_BETWEEN_UPDATES)
    show("")


@contextmanager
def _staged(stage: _Stage, progress: Progress) -> Iterator[None]:
    """The outermost call decides whether anything is shown unasked."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    depth, finished = len(_stages), threading.Event()
    show = _place_to_show() if progress is None and not depth else None
    watcher = show and threading.Thread(target=_watch, args=(show, finished), daemon=True)
    try:
        _stages.append(stage)
        if watcher:
            watcher.start()
        yield
    finally:
        del _stages[depth:]
        finished.set()
        if watcher and watcher.is_alive():
            watcher.join()


def with_progress(what: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """For work that may take long. The function's own ``progress`` argument, if given, takes precedence."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        names = list(inspect.signature(function).parameters)

        @wraps(function)
        def watched(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            given: dict[str, Any] = dict(zip(names, arguments)) | options
            with _staged(_Stage(what, 0), given.get("progress")):
                return function(*arguments, **options)

        return watched

    return decorate


@contextmanager
def reporter(progress: Progress, total: int, what: str) -> Iterator[Callable[[int], object]]:
    """A function to call with the amount done so far."""
    if progress and not (progress is True or callable(progress)):
        raise CountcheckError("progress must be True, False or a function of (done, total).")
    with _staged(stage := _Stage(what, total), progress):
        if callable(progress):
            yield lambda done: progress(done, total)
        elif progress:
            from tqdm.auto import tqdm

            with tqdm(total=total, desc=what, leave=False) as bar:
                yield lambda done: bar.update(done - bar.n)
        else:
            yield lambda done: setattr(stage, "done", done)
