"""Refusals, and the argument checks that raise them."""

import difflib
import inspect
import numbers
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any


class CountcheckError(ValueError):
    """A refusal. The message names the cause and the remedy."""


class CountcheckWarning(UserWarning):
    """Something about the input that the user should look at."""


def warn(message: str) -> None:
    """A `CountcheckWarning` that points at the user's own line, however deep in the package it arises."""
    package, frame, level = Path(__file__).parents[1], inspect.currentframe(), 1
    while frame and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CountcheckWarning, stacklevel=level)


def _nearest(name: object, names: list[str]) -> str | None:
    folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    return next((folded[each] for each in difflib.get_close_matches(str(name).casefold()[:200], folded, n=1)), None)


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or else lists them."""
    names = list(known)
    if (close := _nearest(name, names)) is not None:
        return f"Did you mean '{close}'?"
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def one_of(what: str, value: Any, known: Iterable[str]) -> str:
    """Return `value` if it is among `known`; refuse it otherwise."""
    names = list(known)
    if not isinstance(value, str) or value not in names:
        choices = f" The choices are: {', '.join(names)}." if _nearest(value, names) else ""
        hint = did_you_mean(value, names) + choices
        raise CountcheckError(f"Unknown {what} {value!r}. {hint}")
    return value


def whole_number(what: str, value: Any, lowest: int, highest: int | None = None) -> int:
    """Return `value` as an int if it is a whole number in range; refuse it otherwise."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < lowest or (highest is not None and value > highest):
        span = f"of at least {lowest:,}" if highest is None else f"from {lowest:,} to {highest:,}"
        raise CountcheckError(f"{what} must be a whole number {span}, not {value!r}.")
    return int(value)


def text_argument(what: str, value: Any) -> str:
    if not isinstance(value, str):
        raise CountcheckError(f"{what} must be text, not a {type(value).__name__}.")
    return value


def names_of(what: str, value: Any) -> tuple[str, ...]:
    """One name, several, or None for none, as a tuple."""
    if value is not None and not isinstance(value, Iterable):
        raise CountcheckError(f"{what} must be a name or a list of names, not a {type(value).__name__}.")
    names = () if value is None else (value,) if isinstance(value, str) else tuple(value)
    return tuple(dict.fromkeys(text_argument(f"Each name in {what}", name) for name in names))
