"""The study's question, put to any model as the same contrasts, and how far two answers lie apart."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.formula import parse_formula
from ..data.frames import need_column
from ..model import Model
from ..models.abilities import Estimates
from ..support.caching import memoised
from ..support.errors import CountcheckError, names_of, text_argument
from .comparisons import Comparison, comparison_of
from .contrasts import Contrast, contrasts_for
from .measures import checked_measure, usual_measures

LEVEL_OF_ANSWERS = 0.95
# A change of model matters if it moves the estimate by a standard error, and by this share of the effect itself.
_SHARE_OF_THE_EFFECT = 0.1
# It also matters if it widens the interval by this factor, which then covers four times in five.
_MUCH_WIDER = 1.5
# A changed conclusion counts from this move in standard errors, or this factor on the width. Less is the difference
# between p = 0.04 and p = 0.06.
SOME_MOVE, _SOME_WIDENING = 0.5, 1.25
SLIGHT_MOVE, _SLIGHT_WIDENING = 0.4, 1.08
_ERRORS_IN_AN_INTERVAL = 2 * 1.96


@dataclass(frozen=True)
class Aim:
    """What the analyst is after."""

    focus: tuple[str, ...] = ()
    adjust: tuple[str, ...] | bool = ()  # the columns that were fixed before the focus, or True for all
    labels: tuple[tuple[str, str], ...] = ()

    def updated(self, frame: pd.DataFrame, focus: Any = None, adjust: Any = None, labels: Any = None) -> "Aim":
        """With the arguments that users pass; None changes nothing."""
        if labels is not None and not isinstance(labels, Mapping):
            raise CountcheckError("labels must map columns to words, such as {'spp': 'species'}.")
        words = dict(self.labels) | {key: text_argument("A label", text) for key, text in (labels or {}).items()}
        result = Aim(
            self.focus if focus is None else names_of("focus", focus),
            self.adjust if adjust is None else True if adjust is True else names_of("adjust", adjust or None),
            tuple(words.items()),
        )
        named = (key if key in frame else str(key).partition("=")[0] for key in words)
        for name in (*focus_columns(frame, result.focus), *result.adjusted, *named):
            need_column(frame, name)
        return result

    @property
    def adjusted(self) -> tuple[str, ...]:
        """Those that are named."""
        return () if isinstance(self.adjust, bool) else self.adjust

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `updated` that lead here."""
        given = {
            "focus": list(self.focus),
            "adjust": self.adjust is True or list(self.adjusted),
            "labels": dict(self.labels),
        }
        return {name: value for name, value in given.items() if value}

    @property
    def unlabelled(self) -> "Aim":
        """All that advice depends on."""
        return Aim(self.focus, self.adjust)

    def allows(self, name: str) -> bool:
        """Whether a new column may enter the model unasked."""
        return not self.focus or self.adjust is True or name in (*self.adjusted, *self.focus)

    def word(self, name: str) -> str:
        return dict(self.labels).get(name, name)

    def level_word(self, name: str, level: str) -> str:
        return dict(self.labels).get(f"{name}={level}", level)


def focus_columns(frame: pd.DataFrame, focus: Sequence[str]) -> tuple[str, ...]:
    """The columns behind the focus, which names columns or terms such as ``"a:b"``."""
    names = (each for name in focus for each in ((name,) if name in frame else parse_formula(name, sides=1).variables))
    return tuple(dict.fromkeys(names))


class Inquiry(NamedTuple):
    """The contrasts that the focus asks for."""

    comparisons: tuple[Comparison, ...]
    measure: str
    outcome: tuple[Any, ...]  # tells models of the same response from others

    def put_to(self, model: Model, measure: str | None = None) -> list[Contrast]:
        """The same rows for every model, with NaN where it has no answer."""
        return [
            each for comparison in self.comparisons for each in self._one(model, comparison, measure or self.measure)
        ]

    def _one(self, model: Model, comparison: Comparison, measure: str) -> list[Contrast]:
        if model.can(Estimates) and comparison.column in model.covariates and _outcome(model) == self.outcome:
            with suppress(CountcheckError):  # It may lack a level, or that measure.
                return contrasts_for(model, comparison, checked_measure(model, measure), LEVEL_OF_ANSWERS)
        return [
            Contrast(comparison.label(pair), None, measure, np.nan, np.nan, np.nan, np.nan) for pair in comparison.pairs
        ]


def _outcome(model: Model) -> tuple[Any, ...]:
    levels = model.response.levels
    return model.outcome.name, levels[-1] if model.kind.response == "binomial" and levels[-1:] not in (
        (),
        ("1",),
    ) else ""


@memoised
def inquiry_of(model: Model, focus: tuple[str, ...]) -> Inquiry:
    """A term such as ``"a:b"`` asks for the effect of a within each value of b."""
    comparisons = []
    for name in focus if model.can(Estimates) else ():
        x, *others = focus_columns(model.frame, [name])
        if x in model.covariates:
            with suppress(CountcheckError):  # It has one value in these rows.
                comparisons.append(comparison_of(model, x, others[0] if others else None))
    return Inquiry(tuple(dict.fromkeys(comparisons)), usual_measures(model)[0], _outcome(model))


class Move(NamedTuple):
    """One contrast under two models."""

    before: Contrast
    after: Contrast

    @property
    def _width(self) -> float:
        _, lower, upper = self.before.differences
        return upper - lower

    @property
    def in_errors(self) -> float:
        """How far the estimate moves, in standard errors of the first model."""
        shift = abs(self.after.differences[0] - self.before.differences[0])
        return shift / self._width * _ERRORS_IN_AN_INTERVAL if 0 < self._width < np.inf and np.isfinite(shift) else 0.0

    @property
    def widening(self) -> float:
        _, lower, upper = self.after.differences
        return (upper - lower) / self._width if 0 < self._width < np.inf and upper > lower else 1.0

    @property
    def change(self) -> str:
        """How the conclusion changes; empty if it does not."""
        before, after = self.before, self.after
        if np.isnan(after.estimate) != np.isnan(before.estimate):
            return "can no longer be estimated" if np.isnan(after.estimate) else "can now be estimated"
        if before.sign == after.sign:
            return ""
        return "is no longer clear" if not after.sign else "is now clear" if not before.sign else "has reversed"

    @property
    def matters(self) -> bool:
        before, after = self.before.differences[0], self.after.differences[0]
        if np.isnan(before) or np.isnan(after):
            return False
        if np.isinf(self._width):
            return bool(self.change)
        moved = self.in_errors > 1 and abs(after - before) > _SHARE_OF_THE_EFFECT * abs(before)
        wider = self.widening > _MUCH_WIDER and (self.widening - 1) * self._width > _SHARE_OF_THE_EFFECT * abs(before)
        noticeable = self.in_errors > SOME_MOVE or not 1 / _SOME_WIDENING < self.widening < _SOME_WIDENING
        return bool(moved or wider or (self.change and noticeable))

    @property
    def undermines(self) -> bool:
        """Whether it matters, and does not merely narrow the interval."""
        (_, lower, upper), (_, new_lower, new_upper) = self.before.differences, self.after.differences
        return self.matters and not (lower <= new_lower and new_upper <= upper and self.in_errors <= 1)

    @property
    def costs_much(self) -> bool:
        return self.widening > _MUCH_WIDER

    @property
    def is_noticeable(self) -> bool:
        """Whether the first interval would cover less than about 93 times in 100, were the second model right."""
        return self.matters or self.in_errors > SLIGHT_MOVE or self.widening > _SLIGHT_WIDENING

    @property
    def size(self) -> tuple[bool, float]:
        """Orders moves, the largest last."""
        return self.matters, self.in_errors + abs(np.log(self.widening))


def moves_between(before: Model, after: Model, focus: tuple[str, ...]) -> list[Move]:
    """The largest first. None without a focus, or if neither model has it."""
    inquiry = inquiry_of(before, focus) if inquiry_of(before, focus).comparisons else inquiry_of(after, focus)
    measure = after.strata.measure if after.strata else None  # Strata allow only one.
    old = {(each.label, each.by): each for each in inquiry.put_to(before, measure)}
    found = (Move(old[key], each) for each in inquiry.put_to(after, measure) if (key := (each.label, each.by)) in old)
    return sorted(found, key=lambda move: move.size, reverse=True)


def largest_move(before: Model, after: Model, focus: tuple[str, ...]) -> Move | None:
    return next(iter(moves_between(before, after, focus)), None)
