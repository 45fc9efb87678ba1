"""Do successive rows resemble each other?"""

import numpy as np
import pandas as pd

from ..data.time_order import time_values
from ..diagnostics.battery.neighbours import Neighbours
from ..diagnostics.battery.signals import residual
from ..models.model import Model
from ..support.arrays import Array
from ..support.errors import CountcheckError
from .base import REQUESTED_SHARE, Probe, Setting
from .pairs import PairCheck


class Autocorrelation(PairCheck):
    name = "autocorrelation"
    share = REQUESTED_SHARE
    serious = 0.1
    rank = 40
    symptoms = ("dispersion",)
    preposition = "along"
    paired = "successive residuals"

    def between(self, setting: Setting) -> list[Probe]:
        if setting.time is None:
            return []
        model = setting.model
        series = np.zeros(len(model.index), dtype=int) if setting.groups is None else setting.groups.codes
        return self.probe(setting.time, _time_order(model, setting.time, series, setting.rows))


def _time_order(model: Model, time: str, series: Array, rows: Array | slice) -> Neighbours:
    """Each row follows the rows at the previous time of its own series."""
    moments, _ = pd.factorize(time_values(model.frame.iloc[model.positions], time), sort=True)
    if (moments < 0).any():
        raise CountcheckError(f"'{time}' has missing values, so the rows cannot be ordered. Fill or drop them.")
    keys, cells = np.unique(series.astype(np.int64) * (moments.max() + 1) + moments, return_inverse=True)
    same_series = np.concatenate([[False], np.diff(keys // (moments.max() + 1)) == 0])
    if not same_series.any():
        raise CountcheckError(
            f"'{time}' has one value in each series, so nothing follows anything. Choose another column."
        )
    return Neighbours(residual, cells[rows], np.where(same_series, np.arange(len(keys)) - 1, -1))
