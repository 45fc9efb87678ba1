"""Keeping what is costly to compute."""

import sys
import threading
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property:
        """Python 3.11's own holds one lock for all instances of a class, so that workers wait for each other."""

        def __init__(self, compute: Any) -> None:
            self.compute, self.__doc__ = compute, compute.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self.name = name

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            return self if instance is None else instance.__dict__.setdefault(self.name, self.compute(instance))


__all__ = ["Memos", "cached_property", "memoised"]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Memos:
    """Where an immutable object keeps the results of `memoised` functions. Copies and pickles start empty."""

    def __init__(self) -> None:
        self._results: dict[tuple[Any, ...], Any] = {}
        self._locks: dict[tuple[Any, ...], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Memos, ()


def memoised(compute: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep each result in the ``memos`` of the first argument, for as long as that lives.

    The positional arguments tell results apart. Keyword arguments, such as ``progress=``, must not change one.
    """

    @wraps(compute)
    def remembering(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        memos, key = arguments[0].memos, (compute, *arguments[1:])  # type: ignore[attr-defined]
        if key not in memos._results:
            # A second thread that wants the same result waits for it.
            with memos._locks.setdefault(key, threading.RLock()):
                if key not in memos._results:
                    memos._results[key] = compute(*arguments, **options)
        return memos._results[key]

    return remembering
