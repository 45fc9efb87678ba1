"""Models that are known only through their predictive draws."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import finite_numbers
from ..data.expressions import quote_name
from ..data.loading import as_frame
from ..data.response import Response
from ..families.base import Distribution
from ..families.empirical import Empirical
from ..models.abilities import Record, Saved, Source, StoreArray
from ..models.adoption import add_column
from ..models.model import Model
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.errors import CountcheckError, text_argument
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.wording import counted, with_rows

_FEWEST_DRAWS = 20


@dataclass(frozen=True, eq=False)
class Simulations(Source):
    draws: Array

    origin = "simulations"
    limitation = "is known only through its simulations"

    @classmethod
    def restore(cls, saved: Saved) -> Model:
        y, draws = saved.array(saved.record["observed"]), saved.array(saved.record["draws"])
        if y.shape != saved.positions.shape or draws.shape[1:] != y.shape:
            raise ValueError("the simulations do not match the rows")
        name = text_argument("A name", saved.record["name"])
        return _model(saved.frame, saved.positions, name, y, draws, saved.notes)

    def record(self, model: Model, store: StoreArray) -> Record:
        return {"name": model.response.name, "observed": store(model.response.values), "draws": store(self.draws)}

    def on_rows(self, model: Model, positions: Array) -> Model:
        kept, response = np.isin(model.positions, positions), model.response
        if kept.sum() < 2:
            raise CountcheckError("That would leave fewer than two rows. Select fewer.")
        return _model(
            model.frame, model.positions[kept], response.name, response.values[kept], self.draws[:, kept], model.notes
        )

    @cached_property
    def distribution(self) -> Distribution:
        return Empirical(self.draws)


@within_memory(SMALLER_MODEL)
def from_simulations(observed: Any, simulated: Any, data: Any = None) -> Model:
    """Wrap predictive draws from any model, such as a mixed or a Bayesian one.

    Each row's residual is the rank of its observation among its draws. Residuals, Fn-Fn curves, charts
    and reports work; whatever needs a refit (`check`, `smooth_test`, bands) says that it is unavailable.

    Parameters
    ----------
    observed : array-like of shape (rows,)
    simulated : array-like of shape (draws, rows)
        At least 20 draws; 250 or more resolve the tails.
    data : DataFrame or path, optional
        Columns to plot residuals against, in the order of `observed`.

    Returns
    -------
    Model
    """
    y, draws = _numbers(observed, "observed"), _numbers(simulated, "simulated")
    if y.ndim != 1 or draws.ndim != 2 or draws.shape[1] != len(y) or len(y) < 2:
        raise CountcheckError(
            f"simulated must have the shape (draws, rows) for observed of shape (rows,); they are "
            f"{draws.shape} and {y.shape}. Transpose it, or merge its chains, if need be."
        )
    if len(draws) < _FEWEST_DRAWS:
        raise CountcheckError(f"{len(draws)} draws cannot resolve a distribution. Give {_FEWEST_DRAWS} or more.")
    labelled = isinstance(observed, pd.Series)
    frame = as_frame(data) if data is not None else pd.DataFrame(index=observed.index if labelled else range(len(y)))
    if len(frame) != len(y):
        raise CountcheckError(f"data has {len(frame):,} rows and observed has {len(y):,}. Pass the same rows.")
    if labelled and not (observed.index.equals(frame.index) or observed.index.equals(pd.RangeIndex(len(y)))):
        raise CountcheckError("observed and data have different indexes. Put their rows in the same order.")
    positions, notes = np.flatnonzero(~np.isnan(y)), []
    if len(positions) < 2:
        raise CountcheckError("observed has fewer than two values that are not missing. Check the column.")
    if len(positions) < len(y):
        message = f"Dropped {counted(len(y) - len(positions), 'row')} with no observed value."
        notes.append(with_rows(message, frame.index[np.isnan(y)]))
    y, draws, index = y[positions], draws[:, positions], frame.index[positions]
    finite_numbers(y, "observed", index, "argument")
    finite_numbers(draws.T, "simulated", index, "argument")
    if (y == np.rint(y)).all() and (draws != np.rint(draws)).mean() > 0.5:
        notes.append(
            "The observations are whole numbers and the draws are not. Pass draws of the response "
            "(the posterior predictive), not of its mean."
        )
    name = add_column(frame, positions, str(observed.name) if labelled and observed.name else "observed", y)
    return _model(frame, positions, name, y, draws, notes)


def _model(frame: pd.DataFrame, positions: Array, name: str, y: Array, draws: Array, notes: list[str]) -> Model:
    """The model, from checked arrays."""
    spec = Spec(f"{quote_name(name)} ~ 1", "simulations")
    return Model(spec, frame, positions, Response(name, y), Simulations(draws), tuple(notes))


def _numbers(values: Any, name: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise CountcheckError(f"{name} must be an array of numbers. Code labels as integers, in order.") from None
