"""Data as users pass it: a frame of any library, a dict of columns, or the path of a file."""

import os
from typing import Any

import pandas as pd

from .frames import private_frame
from .reader import read_table


def as_frame(data: Any) -> pd.DataFrame:
    """A private pandas frame with unique text names."""
    return read_table(data) if isinstance(data, str | os.PathLike) else private_frame(data)
