"""Running independent tasks through joblib, with progress."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from .errors import CountcheckError, whole_number

Result = TypeVar("Result")

_MOST_DEFAULT_WORKERS = 8
_LONG_COLUMN = 50_000
_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit: Any = None


@cache
def _controller() -> ThreadpoolController:
    # Freeing one large block makes glibc keep freed memory, instead of returning every temporary array
    # to the system and faulting it in again.
    np.empty(30_000_000, dtype=np.uint8)
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS to one thread. Counted, so that overlapping users restore the setting once."""
    global _blas_users, _blas_limit
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit = _controller().limit(limits=1, user_api="blas")
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.restore_original_limits()


def _workers(n_jobs: int | None) -> int:
    if n_jobs is not None:
        if whole_number("n_jobs", n_jobs, -1024, 4096) == 0:
            raise CountcheckError("n_jobs cannot be 0. Use 1 for a serial run, or -1 for every core.")
        return int(n_jobs)
    backend, configured = joblib.parallel.get_active_backend()
    if configured is not None:
        return int(configured)
    if type(backend).__name__ == "DaskDistributedBackend":
        return -1
    return min(joblib.cpu_count(), _MOST_DEFAULT_WORKERS)


def _guarded(task: Callable[..., Result], arguments: tuple[Any, ...], errors: Any) -> Result:
    """Run a task on a worker under the caller's floating-point settings."""
    with single_threaded_blas(), np.errstate(**errors):
        return task(*arguments)


def run_tasks(
    task: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], n_jobs: int | None, prefer: str = "threads"
) -> Iterator[Result]:
    """Yield `task(*a)` for each `a`, in order, on the active joblib backend.

    `prefer` is "threads" or "processes"; or "sharedmem", for tasks that cannot leave this process.
    """
    workers = _workers(n_jobs)
    backend = {"backend": "threading"} if prefer == "sharedmem" else {"prefer": prefer}
    with single_threaded_blas():
        if workers == 1 or len(arguments) <= 1:
            yield from (task(*each) for each in arguments)
            return
        errors = np.geterr()
        if prefer != "sharedmem" and not joblib.parallel.get_active_backend()[0].supports_return_generator:
            yield from _in_rounds(task, arguments, workers, errors)
            return
        runner = joblib.Parallel(n_jobs=workers, return_as="generator", **backend)
        results = runner(joblib.delayed(_guarded)(task, each, errors) for each in arguments)
        try:
            for result in results:  # noqa: UP028 (`yield from` would close `results` before the line below)
                yield result
        finally:
            # After a cancellation joblib would warn about the unused tasks.
            runner._warned = True
            results.close()


def over_long_columns(
    task: Callable[[Any], Result], items: Sequence[Any], rows: int, n_jobs: int | None
) -> list[Result]:
    """`task` of each item; on threads, if each works through so many rows that it pays."""
    return list(run_tasks(task, [(each,) for each in items], n_jobs if rows >= _LONG_COLUMN else 1, "sharedmem"))


def _in_rounds(
    task: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], workers: int, errors: Any
) -> Iterator[Result]:
    """For joblib's multiprocessing backend, which returns nothing until all is done, and cannot send a closure."""
    size = 4 * joblib.effective_n_jobs(workers)
    with joblib.Parallel(n_jobs=workers) as runner:
        for start in range(0, len(arguments), size):
            calls = (partial(_guarded, task, each, errors) for each in arguments[start : start + size])
            yield from runner(joblib.delayed(joblib.wrap_non_picklable_objects(call))() for call in calls)
