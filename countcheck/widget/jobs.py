"""Background work that can be cancelled, and whose late results are discarded."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..support.errors import CountcheckError

_log = logging.getLogger(__name__)
_SECONDS_BETWEEN_REPORTS = 0.1


class Cancelled(BaseException):
    """Unwinds a job that is no longer wanted. No handler of ordinary errors may swallow it."""


@dataclass(eq=False)
class Job:
    jobs: "Jobs"
    lane: str
    label: str
    share: float | None = None
    reported: float = 0.0

    @property
    def is_wanted(self) -> bool:
        return self.jobs.running.get(self.lane) is self

    def progress(self, done: int, total: int) -> None:
        """Suits a ``progress=`` argument. This is where a cancelled job stops."""
        if not self.is_wanted:
            raise Cancelled
        self.share = done / total
        if time.monotonic() - self.reported > _SECONDS_BETWEEN_REPORTS:
            self.reported = time.monotonic()
            self.publish(self.jobs.changed)

    def publish(self, show: Callable[[], object]) -> None:
        """Run `show`, unless a newer job or a cancellation has come first."""
        with self.jobs.lock:
            if not self.is_wanted:
                raise Cancelled
            show()


class Jobs:
    """At most one wanted job in each lane. Starting another makes the first unwanted."""

    def __init__(self, changed: Callable[[], object]) -> None:
        self.changed = changed
        self.lock = threading.RLock()
        self.running: dict[str, Job] = {}
        self.threads: list[threading.Thread] = []

    def start(self, lane: str, label: str, work: Callable[[Job], object], failed: Callable[[str], object]) -> None:
        with self.lock:
            job = self.running[lane] = Job(self, lane, label)
            self.threads = [thread for thread in self.threads if thread.is_alive()]
            self.threads.append(threading.Thread(target=self._run, args=(job, work, failed), name=lane, daemon=True))
            self.threads[-1].start()
            self.changed()

    def cancel(self, *lanes: str) -> None:
        with self.lock:
            for lane in lanes or list(self.running):
                self.running.pop(lane, None)
            self.changed()

    def wait(self, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            with self.lock:
                alive = [thread for thread in self.threads if thread.is_alive()]
            if not alive:
                return True
            alive[0].join(deadline - time.monotonic())
        return False

    def _run(self, job: Job, work: Callable[[Job], object], failed: Callable[[str], object]) -> None:
        message = ""
        try:
            work(job)
        except Cancelled:
            pass
        except Exception as error:  # An exception on a thread would otherwise be seen by nobody.
            message = explain(error)
        with self.lock:
            if job.is_wanted:
                del self.running[job.lane]
                if message:
                    failed(message)
                self.changed()


def explain(error: Exception) -> str:
    """What to show the user for an exception."""
    if isinstance(error, CountcheckError):
        return str(error)
    _log.exception("Unexpected error in the countcheck widget", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}. The session is unchanged; please report this."
