"""A model that is known only through its predictive draws."""

from dataclasses import dataclass

import numpy as np

from ..data.response import Response
from ..families.base import Distribution
from ..families.empirical import Empirical
from ..families.tabulated import Tabulated
from ..models.abilities import Given, Record, Saved, StoreArray
from ..models.fitted import Fitted
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import text_argument
from ..support.randomness import generator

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
    def restore(cls, saved: Saved) -> Fitted:
        record = saved.record
        y, draws, weights, scores = (
            saved.array(record.get(name)) for name in ("observed", "draws", "weights", "scores")
        )
        source = cls(draws, y, record.get("made", "draws"), weights, scores)
        if y.shape != saved.positions.shape or draws.shape[1:] != y.shape or source.made not in _METHODS:
            raise ValueError("the simulations do not match the rows")
        levels = tuple(text_argument("A level", each) for each in record.get("levels", ()))
        response = Response(text_argument("A name", record["name"]), y, saved.array(record.get("trials")), levels)
        return Fitted(saved.spec, saved.frame, saved.positions, response, source, tuple(saved.notes))

    def record(self, model: Fitted, store: StoreArray) -> Record:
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

    def take(self, kept: Array) -> "Simulations":
        weights, scores = (None if each is None else each[..., kept] for each in (self.weights, self.scores))
        return Simulations(self.draws[:, kept], self.y[kept], self.made, weights, scores)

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

    def log_scores(self, model: Fitted) -> Array | None:
        return self.scores

    def replicate(self, rng: np.random.Generator, members: range) -> tuple[Distribution, Array]:
        if self.weights is not None:
            return self.reference, self.reference.sample(rng, (len(members), len(self.y)))
        # Successive draws of a chain resemble each other, so they are taken in a fixed shuffled order.
        return self.reference, self.draws[generator(0, "draws").permutation(len(self.draws))[members]]
