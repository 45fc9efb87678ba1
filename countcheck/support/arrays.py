"""Array types and row chunking."""

from collections.abc import Iterator
from typing import Any

import numpy.typing as npt

Array = npt.NDArray[Any]


def chunks(length: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover `length` items."""
    size = max(1, size)
    for start in range(0, length, size):
        yield slice(start, min(start + size, length))
