"""Models that are known only through their predictive draws."""

from dataclasses import dataclass, replace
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
from ..families.tabulated import Tabulated
from ..models.abilities import Given, Record, Saved, StoreArray
from ..models.adoption import add_column
from ..models.model import Model
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.errors import CountcheckError, text_argument
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.randomness import generator
from ..support.wording import counted, with_rows
from .rows import kept_rows, response_on

_FEWEST_DRAWS = 20


_METHODS = {
    "draws": (
        "The observations were ranked among the model's own draws, which served as the replicates. The test is exact "
        "for rows that the model has not seen. If it was fitted to them, the test is conservative: it misses misfit, "
        "and too little variance only shows draws that leave out the doubt about the estimates."
    ),
    "leave-one-out": (
        "Each row was tested against its leave-one-out predictive distribution, from Pareto-smoothed weights. The "
        "replicates ignore that the rows share their estimates, so the test is conservative."
    ),
    "new rows": (
        "The fit was tested on rows that it has not seen, its level and slopes included. The replicates draw the "
        "estimates and the group effects from their uncertainty, so the test is approximate."
    ),
}


@dataclass(frozen=True, eq=False)
class Simulations(Given):
    draws: Array
    y: Array
    made: str = "draws"  # a key of _METHODS
    weights: Array | None = None  # of each draw in each row, to leave that row out
    scores: Array | None = None

    origin = "simulations"
    limitation = "is known only through its simulations"

    @classmethod
    def restore(cls, saved: Saved) -> Model:
        record = saved.record
        y, draws, weights, scores = (
            saved.array(record.get(name)) for name in ("observed", "draws", "weights", "scores")
        )
        source = cls(draws, y, record.get("made", "draws"), weights, scores)
        if y.shape != saved.positions.shape or draws.shape[1:] != y.shape or source.made not in _METHODS:
            raise ValueError("the simulations do not match the rows")
        levels = tuple(text_argument("A level", each) for each in record.get("levels", ()))
        response = Response(text_argument("A name", record["name"]), y, saved.array(record.get("trials")), levels)
        return Model(saved.spec, saved.frame, saved.positions, response, source, tuple(saved.notes))

    def record(self, model: Model, store: StoreArray) -> Record:
        response = model.response
        arrays = {
            "observed": self.y,
            "draws": self.draws,
            "weights": self.weights,
            "scores": self.scores,
            "trials": response.trials,
        }
        return {
            "name": response.name,
            "levels": response.levels,
            "made": self.made,
            **{name: store(each) for name, each in arrays.items()},
        }

    def on_rows(self, model: Model, positions: Array) -> Model:
        kept = kept_rows(model.positions, positions)
        weights, scores = (None if each is None else each[..., kept] for each in (self.weights, self.scores))
        source = Simulations(self.draws[:, kept], self.y[kept], self.made, weights, scores)
        return replace(
            model, positions=model.positions[kept], response=response_on(model.response, kept), source=source
        )

    def formula(self, spec: Spec) -> str:
        return spec.formula + {"leave-one-out": ", leave-one-out", "new rows": ", on new rows"}.get(self.made, "")

    @cached_property
    def distribution(self) -> Distribution:
        return Empirical(self.draws) if self.weights is None else self.reference

    @cached_property
    def reference(self) -> Distribution:
        return Tabulated.around(self.y, self.draws, self.weights)

    @property
    def method(self) -> str:
        return _METHODS[self.made]

    @property
    def most_replicates(self) -> float:
        return len(self.draws) if self.weights is None else np.inf

    @property
    def is_unseen(self) -> bool:
        return self.made != "draws"

    def log_scores(self, model: Model) -> Array | None:
        return self.scores

    def replicate(self, rng: np.random.Generator, members: range) -> tuple[Distribution, Array]:
        if self.weights is not None:
            return self.reference, self.reference.sample(rng, (len(members), len(self.y)))
        # Successive draws of a chain resemble each other, so they are taken in a fixed shuffled order.
        return self.reference, self.draws[generator(0, "draws").permutation(len(self.draws))[members]]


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
