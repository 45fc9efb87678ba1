"""Running out of memory, as a refusal."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from .errors import CountcheckError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SMALLER_MODEL = (
    "Use fewer rows or terms. A factor of many levels takes far less as a group term: (1 | g) in place of C(g)."
)
FEWER_WORKERS = f"Try n_jobs=1. {SMALLER_MODEL}"


def within_memory(remedy: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            try:
                return function(*arguments, **options)
            except MemoryError:
                pass
            # Raised out here, so that no traceback keeps the large arrays alive.
            raise CountcheckError(f"There is not enough memory for this. {remedy}")

        return guarded

    return decorate
