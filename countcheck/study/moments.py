"""Whether numbers behave like the times at which rows were observed. A name alone never settles it."""

from collections.abc import Iterable

import numpy as np
from scipy import stats

from ..support.arrays import Array

_CALENDAR_YEARS = (1900, 2100)
_FEWEST_YEARS, _LONGEST_YEARLY_STEP = 4, 5
# Rows in no order step down half of the time. Series of three rows, one after another, do so a third of the time.
_MOST_STEPS_BACK = 0.35
_BEYOND_CHANCE = 1e-3
_UNEVEN_STEPS = 0.1  # of the mean step, as months differ in length
_FEWEST_CLASHES = 7  # that chance would give, of a time with itself in one group; none then happens once in 1,000
_SHORTEST_SERIES = 3
_OF_A_CYCLE = 0.7  # that values must span


def are_calendar_years(distinct: Array) -> bool:
    within = _CALENDAR_YEARS[0] <= distinct[0] and distinct[-1] <= _CALENDAR_YEARS[1] and len(distinct) >= _FEWEST_YEARS
    return bool(within and _has_even_steps(distinct) and np.median(np.diff(distinct)) <= _LONGEST_YEARLY_STEP)


def fill_a_cycle(distinct: Array, period: int) -> bool:
    return bool(_OF_A_CYCLE * period <= np.ptp(distinct) <= period and distinct[0] >= 0 and distinct[-1] <= period + 1)


def _has_even_steps(distinct: Array) -> bool:
    steps = np.diff(distinct)
    return bool((distinct == np.rint(distinct)).all() or np.ptp(steps) < _UNEVEN_STEPS * steps.mean())


def why_moments(values: Array, groupings: Iterable[Array]) -> str:
    """The evidence in the values; empty if there is none. `groupings` hold the codes of the study's groups."""
    distinct, sizes = np.unique(values, return_counts=True)
    steps = np.diff(values)
    moves, back = np.count_nonzero(steps), min((steps < 0).sum(), (steps > 0).sum())
    if back <= _MOST_STEPS_BACK * moves and (not back or stats.binom.cdf(back, moves, 0.5) < _BEYOND_CHANCE):
        return "the rows are in its order"
    if (
        _has_even_steps(distinct)
        and sizes.max() == 1
        and np.ptp(distinct) < 2 * len(distinct) * np.diff(distinct).min()
    ):
        return "it has one row for each step"
    # Values that occur cannot be rarer than once, so small counts look even by that alone.
    if (
        np.median(sizes) >= (2 if _has_even_steps(distinct) else _SHORTEST_SERIES)
        and stats.chisquare(sizes).pvalue > 1 - _BEYOND_CHANCE
    ):
        return "each of its values is as common as the others"
    return "no group has one of its values twice" if any(occur_once_in_each(values, each) for each in groupings) else ""


def occur_once_in_each(values: Array, groups: Array) -> bool:
    sizes, shares = np.unique(groups, return_counts=True)[1], np.unique(values, return_counts=True)[1] / len(values)
    clashes = np.sum(sizes * (sizes - 1) / 2) * np.square(shares).sum()
    return bool(clashes >= _FEWEST_CLASHES and len(np.unique(groups + 1j * values)) == len(values))


def number_the_rows_of(values: Array, groups: Array) -> bool:
    """Whether the groups are blocks of rows, within each of which the values count up."""
    same = np.diff(groups) == 0
    in_blocks = np.count_nonzero(~same) + 1 == len(np.unique(groups)) <= len(groups) / _SHORTEST_SERIES
    return bool(in_blocks and (np.diff(values)[same] > 0).all() and occur_once_in_each(values, groups))
