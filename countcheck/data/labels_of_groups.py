"""Finding the groups of a fit again in new rows, which may spell their labels otherwise."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..support.arrays import Array
from ..support.errors import CountcheckError
from .dates import read_dates


def matching_labels(known: Sequence[str], new: Sequence[str]) -> Array:
    """Each new label's place among the known ones, or -1. '005' and '5.0' are 5, and a date is one however typed."""
    places = pd.Index(known).get_indexer(pd.Index(new)) if len(set(known)) == len(known) else np.full(len(new), -1)
    for meaning in (_numbers, _moments) if (places < 0).any() else ():
        old = pd.Index(meaning(known))
        if old.is_unique and old.notna().all():
            return np.where(places < 0, old.get_indexer(pd.Index(meaning(new))), places)
    return places


def _numbers(labels: Sequence[str]) -> list[Any]:
    """As decimals, since long identifiers do not fit a float."""
    return [Decimal(each) if re.fullmatch(r"\s*[-+]?\d+(\.\d*)?\s*", each) else None for each in labels]


def _moments(labels: Sequence[str]) -> Any:
    try:
        dates = read_dates(pd.Series(labels))
    except CountcheckError:  # Day and month could be either way round.
        dates = None
    return [None] * len(labels) if dates is None else dates.moments
