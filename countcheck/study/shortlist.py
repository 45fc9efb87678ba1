"""Of very many numeric columns, the few that could be a group, a time or a place.

All columns are looked at together, for a condition that each rule of `roles` needs. Only those that meet one are read.
"""

from collections import Counter

import numpy as np
import pandas as pd

from ..data import names
from ..data.codes import FEWEST_EVEN_CODES, FEWEST_GROUPS, FEWEST_NESTED_CODES, FILLED, LONG_CODE, ROWS_A_CODE
from ..support.arrays import Array, chunks

_CELLS_AT_ONCE = 2_000_000
_LONG_SET = 200
_TELLING_WORDS = names.LABEL.union(
    names.LABEL_OR_ORDER,
    names.LINEAR_TIME,
    names.CYCLIC_TIME,
    *(side for pair in names.COORDINATE_PAIRS for side in pair),
)
_MONTHS = (1, 13)  # the range of numbers such as 1.2019


def _unnamed_numbers(frame: pd.DataFrame) -> Array:
    """Which columns hold plain numbers, under a name that hints at no part in the design."""
    return np.array(
        [
            isinstance(dtype, np.dtype) and dtype.kind in "iuf" and not names.hints(name, _TELLING_WORDS)
            for name, dtype in zip(frame.columns.tolist(), frame.dtypes.tolist())
        ],
        dtype=bool,
    )


def of_one_kind(frame: pd.DataFrame) -> dict[str, int]:
    """The columns of each long numbered set, such as gene_1, gene_2 and so on, with the size of that set.

    They are measurements. Among so many, some would pass for the codes of groups by chance.
    """
    if frame.shape[1] < _LONG_SET:
        return {}
    stems = {name: tuple(names.words_of(name)) for name in frame.columns[_unnamed_numbers(frame)].tolist()}
    sizes = Counter(stems.values())
    return {name: sizes[stem] for name, stem in stems.items() if sizes[stem] >= _LONG_SET}


def shortlist(rows: pd.DataFrame, counters: bool) -> list[str]:
    """`counters` also keeps what could number the rows within groups."""
    kept = ~_unnamed_numbers(rows)
    unnamed = np.flatnonzero(~kept)
    for some in chunks(len(unnamed), _CELLS_AT_ONCE // len(rows)):
        kept[unnamed[some]] = _have_a_pattern(rows.iloc[:, unnamed[some]].to_numpy(dtype=float), counters)
    return rows.columns[kept].tolist()


def _have_a_pattern(values: Array, counters: bool) -> Array:
    ranked, present = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    low, high = ranked[0], np.fmax.reduce(values, axis=0)
    count, changes = 1 + (np.diff(ranked, axis=0) > 0).sum(axis=0), (np.abs(np.diff(values, axis=0)) > 0).sum(axis=0)
    are_whole, are_dense = ~(np.abs(values - np.rint(values)) > 0).any(axis=0), count >= FILLED * (high - low + 1)
    are_in_blocks = (changes < ROWS_A_CODE * count) & (count >= FEWEST_EVEN_CODES)
    repeat = (count >= FEWEST_GROUPS) & (present >= ROWS_A_CODE * count)
    are_codes = repeat & (are_dense | are_in_blocks | (count >= FEWEST_NESTED_CODES))
    are_months = (low >= _MONTHS[0]) & (high <= _MONTHS[1]) & ~(np.abs(values % 1 - 0.2) > 0.011).any(axis=0)
    return (low >= LONG_CODE) | are_months | (are_whole & (are_codes | (counters & (low <= 1) & (count > 2))))
