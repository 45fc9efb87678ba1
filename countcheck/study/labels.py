"""Telling whole numbers that label groups from those that measure something."""

import numpy as np
from scipy import stats

from ..support.arrays import Array
from ..support.wording import listed
from . import names

FEWEST_GROUPS = 5
_FEWEST_UNNAMED_GROUPS = 8
# Up to so many values, a name such as 'school' may still be a measurement: years of it.
_MOST_NAMED_VALUES = 25


def why_labels(name: str, values: Array, others: dict[str, Array], residuals: Array | None) -> str:
    """The evidence that repeated whole numbers are labels; empty if they seem to measure something.

    `others` are the other columns as numbers or codes, on the same rows.
    """
    distinct, codes, sizes = np.unique(values, return_inverse=True, return_counts=True)
    named, count = names.ends_in(name, names.LABEL), len(distinct)
    if named and names.ends_in(name, names.IDENTIFIER | {"code"}):
        return "its name marks it as a code"
    if count < (FEWEST_GROUPS if named else _FEWEST_UNNAMED_GROUPS) or names.hints(name, names.SIZE):
        return ""
    if names.ends_in(name, names.MEASURE):
        return ""
    in_runs = (np.diff(values) != 0).sum() < 1.5 * count and len(values) >= 1.5 * count
    numbered = count >= 0.8 * (np.ptp(distinct) + 1) and distinct[0] % 100 in (0, 1)
    constant = [other for other, column in others.items() if _is_constant_within(column, codes, count)]
    bell_shaped = _has_smooth_frequencies(sizes)
    if named:
        if not (in_runs or constant) and (
            bell_shaped
            or (count <= _MOST_NAMED_VALUES and any(_follows_the_codes(each, codes, sizes) for each in others.values()))
        ):
            return ""
        return "its name and its repeated whole numbers suggest labels"
    nested = (
        f"its codes repeat, and {listed(constant, 3)} never {'changes' if len(constant) == 1 else 'change'} within one"
    )
    # Beside a label for the same groups, it more likely measures something about them.
    has_twin = any(len(np.unique(others[other])) == count and names.ends_in(other, names.LABEL) for other in constant)
    if has_twin:
        return ""
    if constant and in_runs and not bell_shaped:
        return nested
    if bell_shaped or (residuals is not None and _follows_the_codes(residuals, codes, sizes, 0.0)):
        return ""
    spread_out = (
        np.ptp(distinct) > 20 * count
        and distinct[0] >= 1000
        and len(f"{distinct[0]:.0f}") == len(f"{distinct[-1]:.0f}")
    )
    if constant and (numbered or spread_out):
        return nested
    # Bands of a measurement are nested so too, but its neighbouring values are about equally common.
    uneven = stats.chisquare(sizes).pvalue < 1e-6
    if uneven and any(_is_nested_in(each, codes, count) for each in others.values()):
        return "its codes are nested in another column's, and their frequencies follow no pattern"
    if numbered and in_runs:
        return "it numbers blocks of rows"
    if numbered and stats.chisquare(sizes).pvalue > 1e-4:
        return f"its {count:,} consecutive codes are about equally common"
    return "its long codes repeat" if spread_out and np.median(sizes) >= 3 else ""


def _is_constant_within(column: Array, codes: Array, count: int) -> bool:
    """A column that merely restates the codes, or hardly varies at all, is no evidence."""
    first = np.empty(count)
    first[codes] = column
    if not np.array_equal(first[codes], column, equal_nan=True) or len(codes) < 1.5 * count:
        return False
    steps = np.diff(first)
    monotone = (steps >= 0).all() or (steps <= 0).all()
    return not monotone


def _has_smooth_frequencies(sizes: Array) -> bool:
    """Neighbouring values of a measurement are about equally common, and far ones are not."""
    if stats.chisquare(sizes).pvalue > 1e-6:
        return False
    logs = np.log(sizes) - np.log(sizes).mean()
    return bool(logs[1:] @ logs[:-1] > max(0.45, min(2.5 / np.sqrt(len(logs)), 0.55)) * (logs @ logs))


def _follows_the_codes(column: Array, codes: Array, sizes: Array, least: float = 0.6) -> bool:
    """Whether neighbouring codes have similar means of the column, as no arbitrary labels would."""
    known = np.isfinite(column)
    means = np.bincount(codes[known], column[known], len(sizes)) / np.maximum(
        np.bincount(codes[known], minlength=len(sizes)), 1
    )
    if np.ptp(means) == 0:
        return False
    ranks = stats.rankdata(means) - (len(means) + 1) / 2
    return bool(ranks[1:] @ ranks[:-1] > max(least, min(3.3 / np.sqrt(len(ranks)), 0.68)) * (ranks @ ranks))


def _is_nested_in(column: Array, codes: Array, count: int) -> bool:
    """Whether the column gathers the codes into several larger groups."""
    first = np.empty(count)
    first[codes] = column
    return np.array_equal(first[codes], column) and _FEWEST_UNNAMED_GROUPS <= len(np.unique(first)) <= count / 2
