"""Telling whole numbers that label groups from those that measure something.

Each rule asks for a pattern that a measurement would show by chance about once in a thousand columns, or less.
"""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from ..support.arrays import Array, ranks
from ..support.caching import cached_property
from ..support.wording import listed
from . import names

FEWEST_GROUPS = 5  # for a group term; fewer labels are a factor
# With fewer values, a dose or a score is as often spread evenly as a code is.
FEWEST_EVEN_CODES = 8
FEWEST_NESTED_CODES = 2 * FEWEST_EVEN_CODES  # within those of another column
# Up to so many values, a name such as 'school' may still be a measurement: years of it.
_MOST_NAMED_VALUES = 25
ROWS_A_CODE = 1.5  # on average, for codes to repeat at all
# Among fewer rows for each value, or fewer rows in all, a test cannot tell even frequencies from a count's.
_ROWS_AN_EVEN_CODE, _ROWS_FOR_EVENNESS = 3, 60
_CLEARLY_UNEVEN, _MAY_BE_EVEN = 1e-6, 1e-4  # p-values of a test of equal frequencies
_BEYOND_CHANCE = 1e-6  # for a column that never changes within a code, as many columns are looked at
FILLED = 0.8  # of their range, for codes to be consecutive
LONG_CODE, _SPARSE = 1000, 20  # such codes start from here, and fill less than one part in 20 of their range
# Neighbours among k arbitrary labels correlate by about z / sqrt(k). These are z, and the bounds on that correlation:
# few values could never reach a higher one, and among many a lower one means little.
_SMOOTH_FREQUENCIES = (2.5, 0.45, 0.55)
_SMOOTH_MEANS = (3.3, 0.6, 0.68)
_SMOOTH_RESIDUALS = (3.3, 0.0, 0.68)
MOST_OTHER_COLUMNS = 60


class Codes:
    """A column of repeated whole numbers. `others` are the other columns as numbers or codes, on the same rows."""

    def __init__(self, name: str, values: Array, others: Iterable[tuple[str, Array]] = ()) -> None:
        self.name, self.values, self._others = name, values, others
        self.distinct, self.codes, self.sizes = np.unique(values, return_inverse=True, return_counts=True)
        self.count = len(self.distinct)

    @cached_property
    def others(self) -> dict[str, Array]:
        return dict(itertools.islice(self._others, MOST_OTHER_COLUMNS))

    @property
    def repeat(self) -> bool:
        return len(self.values) >= ROWS_A_CODE * self.count

    @property
    def are_in_blocks(self) -> bool:
        return self.repeat and int(np.count_nonzero(np.diff(self.values))) < ROWS_A_CODE * self.count

    @property
    def are_numbered(self) -> bool:
        """From 0, 1, 100, 101 and so on."""
        return self.count >= FILLED * (np.ptp(self.distinct) + 1) and self.distinct[0] % 100 in (0, 1)

    @property
    def are_long(self) -> bool:
        first, last = (f"{each:.0f}" for each in self.distinct[[0, -1]])
        return (
            np.ptp(self.distinct) > _SPARSE * self.count and self.distinct[0] >= LONG_CODE and len(first) == len(last)
        )

    @cached_property
    def evenness(self) -> float:
        return float(special.chdtrc(self.count - 1, self.count * self.sizes.var() / self.sizes.mean()))

    @property
    def are_bell_shaped(self) -> bool:
        """Neighbouring values of a measurement are about equally common, and far ones are not."""
        return self.evenness < _CLEARLY_UNEVEN and _neighbours_agree(np.log(self.sizes), *_SMOOTH_FREQUENCIES)

    @cached_property
    def constant_columns(self) -> list[str]:
        """Those that never change within a code. One that restates the codes, or hardly varies, is no evidence."""
        found, last = [], np.empty(self.count, dtype=np.intp)
        last[self.codes] = np.arange(len(self.codes))
        partners = last[self.codes]
        for name, column in self.others.items() if self.repeat else ():
            if (np.abs(column[partners] - column) > 0).any() or not np.array_equal(
                column[partners], column, equal_nan=True
            ):
                continue
            steps = np.diff(column[last])
            if (steps > 0).any() and (steps < 0).any():
                agreeing = np.square(np.unique(column, return_counts=True)[1] / len(column)).sum()
                found += [name] if agreeing ** (len(column) - self.count) < _BEYOND_CHANCE else []
        return found

    def are_followed_by(self, column: Array, limits: tuple[float, float, float]) -> bool:
        """Whether neighbouring codes have similar means of the column, as no arbitrary labels would."""
        known = np.isfinite(column)
        totals, sizes = (np.bincount(self.codes[known], each, self.count) for each in (column[known], None))
        return _neighbours_agree(ranks(totals / np.maximum(sizes, 1)), *limits)

    def why_labels(self, residuals: Array | None = None) -> str:
        """The evidence that they are labels; empty if they seem to measure something."""
        if names.ends_in(self.name, names.IDENTIFIER | {"code"}):
            return "its name marks it as a code"
        if self.count < FEWEST_GROUPS or names.hints(self.name, names.SIZE) or names.ends_in(self.name, names.MEASURE):
            return ""
        if names.ends_in(self.name, names.LABEL | names.LABEL_OR_ORDER):
            return (
                "" if self._measure_despite_their_name() else "its name and its repeated whole numbers suggest labels"
            )
        if self.are_bell_shaped or self._describe_labelled_groups():
            return ""
        follows = residuals is not None and self.are_followed_by(residuals, _SMOOTH_RESIDUALS)
        return self._by_other_columns(follows) or ("" if follows else self._by_their_pattern())

    def _measure_despite_their_name(self) -> bool:
        if self.are_in_blocks or self.constant_columns:
            return False
        few = self.count <= _MOST_NAMED_VALUES
        return self.are_bell_shaped or (
            few and any(self.are_followed_by(each, _SMOOTH_MEANS) for each in self.others.values())
        )

    def _describe_labelled_groups(self) -> bool:
        """Beside a label for the same groups, they more likely measure something about them."""
        labels = (name for name in self.constant_columns if names.ends_in(name, names.LABEL))
        return any(len(np.unique(self.others[name])) == self.count for name in labels)

    def _by_other_columns(self, response_follows: bool) -> str:
        constant = self.constant_columns if self.count >= FEWEST_EVEN_CODES else []
        if constant and (self.are_in_blocks or (not response_follows and (self.are_numbered or self.are_long))):
            return f"its codes repeat, and {listed(constant, 3)} never change{'s' * (len(constant) == 1)} within one"
        # Bands of a measurement are nested so too, but its neighbouring values are about equally common.
        larger = (len(np.unique(self.others[name])) for name in constant)
        if (
            not response_follows
            and self.evenness < _CLEARLY_UNEVEN
            and any(FEWEST_EVEN_CODES <= each <= self.count / 2 for each in larger)
        ):
            return "its codes are nested in another column's, and their frequencies follow no pattern"
        return ""

    def _by_their_pattern(self) -> str:
        if self.are_numbered and self.are_in_blocks:
            return "it numbers blocks of rows"
        enough = (
            len(self.values) >= max(_ROWS_AN_EVEN_CODE * self.count, _ROWS_FOR_EVENNESS)
            and self.count >= FEWEST_EVEN_CODES
        )
        if enough and self.are_numbered and self.evenness > _MAY_BE_EVEN:
            return f"its {self.count:,} consecutive codes are about equally common"
        return "its long codes repeat" if enough and self.are_long else ""


def _neighbours_agree(values: Array, z: float, lowest: float, highest: float) -> bool:
    gaps = values - values.mean()
    return bool(gaps[1:] @ gaps[:-1] > np.clip(z / np.sqrt(len(gaps)), lowest, highest) * (gaps @ gaps))


def is_named_code(name: str, rows: pd.DataFrame) -> bool:
    """Whether a numeric column's name and its values both say that it labels groups."""
    series = rows[name]
    if not names.ends_in(name, names.LABEL) or not pd.api.types.is_numeric_dtype(series):
        return False
    values = series.to_numpy(dtype=float, na_value=np.nan)
    numeric = (other for other in rows if other != name and pd.api.types.is_numeric_dtype(rows[other]))
    codes = Codes(name, values, ((other, rows[other].to_numpy(dtype=float, na_value=np.nan)) for other in numeric))
    return bool(
        (values == np.rint(values)).all() and codes.repeat and codes.count >= FEWEST_GROUPS and codes.why_labels()
    )
