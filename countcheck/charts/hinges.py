"""One contrast under several models: what the answer hinges on, and how it moved from step to step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..answers.contrasts import Contrast
from ..answers.sentences import figures, title_of
from ..support.errors import CountcheckError
from . import theme
from .forest import forest, stacked
from .theme import Spec

_MOST_PANELS = 6


class HingeRow(NamedTuple):
    model: str
    contrast: Contrast
    is_marked: bool


def hinges_spec(rows: Sequence[HingeRow]) -> Spec:
    reading = "the answer holds if the other models stay near the shaded interval; one that moves it is orange."
    return _panels(rows, "What the answer hinges on", reading, shade_first=True)


def steps_spec(rows: Sequence[HingeRow]) -> Spec:
    if not rows:
        raise CountcheckError("No step has an estimate of the focus. Add it to the formula.")
    reading = "a conclusion changes where an interval starts or stops crossing the dashed line; such a step is orange."
    return _panels(rows, "How the answer moved", reading, shade_first=False)


def _panels(rows: Sequence[HingeRow], title: str, reading: str, shade_first: bool) -> Spec:
    grouped: dict[tuple[str, str], list[HingeRow]] = {}
    for row in rows:
        grouped.setdefault((title_of(row.contrast), row.contrast.measure), []).append(row)
    panels = []
    for (heading, measure), own in list(grouped.items())[:_MOST_PANELS]:
        models, found, marked = zip(*own)
        log, numbers = found[0].scale.is_ratio, np.array([(each.estimate, each.lower, each.upper) for each in found]).T
        axis = f"{measure.capitalize()}{' (log scale)' * log}"
        panels.append(
            forest(list(models), numbers, axis, log, marked, heading, 300, list(map(figures, found)), shade_first)
        )
    rest = f" The first {_MOST_PANELS} of {len(grouped):,} contrasts." if len(grouped) > _MOST_PANELS else ""
    return theme.finish(stacked(panels), title, reading, f"Lines: 95% intervals.{rest}")
