"""Checking predictive draws from elsewhere, and making a model of them."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import finite_numbers
from ..data.expressions import quote_name
from ..data.loading import as_frame
from ..data.response import Response
from ..model import Model
from ..models.spec import Spec
from ..predictions.simulations import Simulations
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.wording import counted, with_rows
from .adoption import add_column

_FEWEST_DRAWS = 20


@within_memory(SMALLER_MODEL)
def from_simulations(observed: Any, simulated: Any, data: Any = None) -> Model:
    """Wrap predictive draws from any model, such as a mixed or a Bayesian one.

    Each row's residual is the rank of its observation among its draws. The verdict is conservative if
    the model was fitted to these rows. `smooth_test` needs refits, and says that it is unavailable.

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
    frame, positions, response, draws, notes = checked_draws(observed, simulated, data)
    return simulated_model(frame, positions, response, Simulations(draws, response.values), notes)


def simulated_model(
    frame: pd.DataFrame, positions: Array, response: Response, source: Simulations, notes: list[str]
) -> Model:
    return Model(
        Spec(f"{quote_name(response.name)} ~ 1", "simulations"), frame, positions, response, source, tuple(notes)
    )


def checked_draws(observed: Any, simulated: Any, data: Any) -> tuple[pd.DataFrame, Array, Response, Array, list[str]]:
    """A private frame, the rows with an observation, those rows' response and draws, and notes."""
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
    return frame, positions, Response(name, y), draws, notes


def _numbers(values: Any, name: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise CountcheckError(f"{name} must be an array of numbers. Code labels as integers, in order.") from None
