"""Models that are known through their predicted means or probabilities."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..data.expressions import quote_name
from ..families import Distribution, get_family
from ..model import Model
from ..models.abilities import Given, Probabilities, Record, Saved, StoreArray
from ..models.estimation import estimate
from ..models.fitted import Fitted
from ..models.problem import Problem
from ..models.records import problem_record, response_record, restored_problem, restored_response
from ..models.solver import refit
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.parallel import single_threaded_blas
from ..support.progress import with_progress
from .own_fit import success_note
from .predicted_parts import of_means, of_ratings
from .rows import Coding, Rows

_METHODS = {
    "held out": (
        "The predictions were tested as they stand, their own estimation error included, so judge a finding by its "
        "size. The test is exact if these rows had no part in making them."
    ),
    "cross-fitted": (
        "Each row was predicted from the other folds, and the predictions were tested as they stand, their own "
        "estimation error included, so judge a finding by its size. The test is nearly exact, and conservative for "
        "the overall level."
    ),
    "in sample": (
        "The predictions were made from these very rows, so the test is conservative: they look better than they "
        "are. Too little variance then points to overfitting."
    ),
}
_ASSUMED = (
    "The predictions are assumed to be held out. If the model was fitted to these rows, pass held_out=False "
    "(on the command line, --in-sample)."
)
_ESTIMATED = " The dispersion was estimated from these rows, and the calibration allows for that."


@dataclass(frozen=True, eq=False)
class Predictions(Probabilities, Given):
    """The predictors are offsets; only a dispersion that was not given has a coefficient."""

    fixed: Problem
    y: Array
    made: str  # a key of _METHODS
    weights: Array | None = None  # that divide each row's variance
    on_new_rows: Callable[[Any], Model] | None = field(default=None, repr=False)

    origin = "predictions"
    limitation = "is known only through its predictions"

    @classmethod
    def restore(cls, saved: Saved) -> Model:
        response, record = restored_response(saved.record["response"], saved.array), saved.record
        problem = restored_problem(record["problem"], saved.array)
        if record["made"] not in _METHODS or not problem.n_rows == len(response.values) == len(saved.positions):
            raise ValueError("the predictions do not match the rows")
        return Model(
            saved.spec,
            saved.frame,
            saved.positions,
            response,
            cls(problem, response.values, record["made"], saved.array(record.get("weights"))),
            tuple(saved.notes),
        )

    def record(self, model: Fitted, store: StoreArray) -> Record:
        return {
            "problem": problem_record(self.fixed, store),
            "response": response_record(model.response, store),
            "made": self.made,
            "weights": store(self.weights),
        }

    def take(self, kept: Array) -> "Predictions":
        return replace(
            self,
            fixed=self.fixed.rows(kept),
            y=self.y[kept],
            weights=None if self.weights is None else self.weights[kept],
        )

    def in_family(self, model: Fitted, family: str) -> Model:
        trials, rows = model.response.trials, Rows(model.response.name, model.frame)
        if get_family(family).kind.threshold_sign or self.kind.threshold_sign:
            raise CountcheckError("Predictions for ratings give each level's probability, and need no family. Keep it.")
        rows.coding = Coding(model.response, ()) if model.response.levels else None
        rows.positions, given = model.positions, np.full((3, len(model.frame)), np.nan)
        given[:, rows.positions] = np.broadcast_arrays(
            self.distribution.mean[0], 1.0 if trials is None else trials, self.precisions
        )
        mean, size, weights = given
        if get_family(family).kind.response != "binomial":
            return predicted_model(
                rows, mean, family, self.made, {} if self.weights is None else {"weights": weights}, strict=False
            )
        return predicted_model(
            rows, mean / size, family, self.made, {"trials": size} if np.nanmax(size) > 1 else {}, strict=False
        )

    def on_new_data(self, data: Any) -> Fitted:
        return super().on_new_data(data) if self.on_new_rows is None else self.on_new_rows(data)

    def formula(self, spec: Spec) -> str:
        return f"{spec.formula.removesuffix(' ~ 1')}, {self.made.replace(' ', '-')} predictions"

    @cached_property
    def beta(self) -> Array:
        problem = self.fixed
        if not problem.n_coefficients:
            return np.zeros(0)
        if problem.family.kind.has_likelihood:
            with single_threaded_blas():
                return estimate(problem, self.y).beta
        return self._refitted(self.y[None], np.zeros(1))[0]

    def _refitted(self, y: Array, start: Array) -> Array:
        problem = self.fixed
        if not problem.family.kind.has_likelihood:
            eta = problem.predictors(np.zeros((1, 1)))[0]
            return problem.family.kind.completed(eta, y, problem.frequencies, problem.n_obs)[0][:, None]
        # A refit cannot climb back from a dispersion at its bound.
        return refit(problem, y, np.maximum(start, -5) if self.kind.support.countable else start, 0).beta

    @cached_property
    def distribution(self) -> Distribution:
        return self.fixed.distribution(self.beta)

    @property
    def problem(self) -> Problem:
        return self.fixed

    @property
    def precisions(self) -> Array | float:
        return 1.0 if self.weights is None else self.weights

    @property
    def method(self) -> str:
        return _METHODS[self.made] + _ESTIMATED * bool(len(self.beta))

    @property
    def is_unseen(self) -> bool:
        return self.made != "in sample"

    def log_scores(self, model: Fitted) -> Array | None:
        return self.distribution.logpmf(model.y)[0] if self.is_unseen and self.kind.has_likelihood else None

    def replicate(self, rng: np.random.Generator, members: range) -> tuple[Distribution, Array]:
        y = self.distribution.sample(rng, (len(members), self.fixed.n_rows))
        return self.fixed.distribution(self._refitted(y, self.beta) if len(self.beta) else np.zeros((len(y), 0))), y


@with_progress("Fitting")
@within_memory(SMALLER_MODEL)
def from_predictions(
    observed: Any,
    predicted: Any,
    family: str = "poisson",
    data: Any = None,
    held_out: bool = True,
    **parameters: Any,
) -> Model:
    """Check the predictions of any model: boosted, penalised, or from another language.

    Parameters
    ----------
    observed : array-like or str
        The response, or its column in `data`.
    predicted : array-like or str
        The mean of the response, or the probability of a success. Or a table with the probability of each
        level, whose columns are named after the levels. Unnamed ones are the sorted labels of a yes/no outcome, and a
        rating's levels from the lowest.
    family : str
        As in `fit`.
    data : DataFrame or path, optional
        The columns along which to look for errors, in the order of `observed`.
    held_out : bool, optional
        Whether the model was made without these rows. If not, the verdict is conservative. Nothing in the
        predictions shows that they were held out, so a note says that it is assumed.
    **parameters : number, array-like or str
        ``size`` or ``alpha``, ``phi``, ``nu``, ``rho``, ``sigma``, ``shape``, ``power``, ``lower_cutoff`` or
        ``upper_cutoff``; one that is not given is estimated. ``zero`` is the probability that a zero part gives.
        With ``exposure``, `observed` is a total and `predicted` a rate. With ``weights`` (gamma, Tweedie and normal),
        both are averages, and a row's dispersion is divided by its weight. ``trials`` is for successes.

    Returns
    -------
    Model

    Raises
    ------
    CountcheckError
        If predictions are missing, out of range, or do not match the rows.
    """
    if not isinstance(held_out, bool | np.bool_):
        raise CountcheckError(f"held_out must be True or False, not {held_out!r:.40}.")
    made = "held out" if held_out else "in sample"
    model = predicted_model(Rows(observed, data), predicted, family, made, parameters)
    return replace(model, remarks=(*model.remarks, _ASSUMED)) if held_out else model


def predicted_model(
    rows: Rows, predicted: Any, family: str, made: str, parameters: dict[str, Any], strict: bool = True
) -> Model:
    chosen = get_family(family)
    if chosen.kind.threshold_sign:
        chosen, parts, response, weights = of_ratings(rows, chosen, predicted, parameters, strict)
    else:
        chosen, parts, response, weights = of_means(rows, chosen, predicted, parameters, strict)
    source = Predictions(Problem.build(chosen, parts, None, response.trials), response.values, made, weights)
    notes = [*rows.notes, *success_note(chosen, response)]
    return Model(
        Spec(f"{quote_name(rows.name)} ~ 1", family), rows.frame, rows.positions, response, source, tuple(notes)
    )
