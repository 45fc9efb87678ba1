"""Dividing rows into folds, in any of the ways in which users give them."""

import numbers
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import refuse_rows
from ..data.frames import column
from ..support.arrays import Array
from ..support.errors import CountcheckError, whole_number
from ..support.randomness import generator
from .rows import Rows, one_column


def folds_of(cv: Any, features: Any, rows: Rows, groups: Array | None, seed: int) -> list[tuple[Array, Array]]:
    """The positions that each fold trains on, and those that it predicts."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")  # The refusal below says more.
        folds = _folds(cv, features, rows, groups, seed)
    everyone, index = np.arange(len(rows.frame)), rows.frame.index
    for train, test in folds:
        tested = np.isin(everyone, test)
        refuse_rows(tested & np.isin(everyone, train), index, "A fold trains on what it tests", "Keep them apart.")
        if groups is not None:
            remedy = "Give cv as a number, or a splitter by groups such as GroupKFold."
            refuse_rows(
                tested & np.isin(groups, groups[train]), index, "A fold tests a group that it trains on,", remedy
            )
    return folds


def _folds(cv: Any, features: Any, rows: Rows, codes: Array | None, seed: int) -> list[tuple[Array, Array]]:
    everyone = np.arange(len(rows.frame))
    if isinstance(cv, numbers.Number):
        units = everyone if codes is None else codes
        count = whole_number("cv", cv, 2, int(units.max()) + 1)
        labels = (generator(seed, "folds").permutation(units.max() + 1) % count)[units]
    elif hasattr(cv, "split") and not isinstance(cv, str):
        try:
            return [
                _pair(each, everyone)
                for each in cv.split(features, rows.frame[rows.name], **({} if codes is None else {"groups": codes}))
            ]
        except CountcheckError:
            raise
        except Exception as error:
            raise CountcheckError(f"cv cannot split the rows ({error}). A splitter by groups needs groups=.") from error
    elif not isinstance(cv, Iterable):
        raise CountcheckError("cv must be a number, a splitter, a label for each row, or pairs of positions.")
    else:
        items = cv if isinstance(cv, str | pd.Series | np.ndarray) else list(cv)
        if isinstance(items, list) and items and np.iterable(items[0]) and not isinstance(items[0], str):
            return [_pair(each, everyone) for each in items]
        labels = label_codes(items, rows, "cv")
    if labels.max() < 1:
        raise CountcheckError("cv gives only one fold. Give at least two labels.")
    return [(everyone[labels != label], everyone[labels == label]) for label in np.unique(labels)]


def label_codes(labels: Any, rows: Rows, what: str) -> Array:
    series = column(rows.frame, labels) if isinstance(labels, str) else one_column(labels, what)
    codes = pd.factorize(rows.aligned(series, what, isinstance(labels, pd.Series)))[0]
    refuse_rows(codes < 0, rows.frame.index, f"{what} is missing", "Give each row a label.")
    return codes


def _pair(fold: Any, everyone: Array) -> tuple[Array, Array]:
    try:
        train, test = (everyone[np.asarray(side)] for side in fold)
    except (IndexError, ValueError):
        raise CountcheckError(
            "Each fold of cv must be a pair of row positions: those to train on, and those to test."
        ) from None
    return train, test
