"""Array types and row chunking."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]


def chunks(length: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover `length` items."""
    size = max(1, size)
    for start in range(0, length, size):
        yield slice(start, min(start + size, length))


def ranks(values: Array) -> Array:
    """From 1, with ties at their mean. scipy.stats has this too, and takes a second to import."""
    _, codes, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[codes]
