"""One of our own fits, on rows that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np

from ..families import Distribution
from ..models.abilities import Given, Probabilities, Record, Saved, StoreArray
from ..models.fitted import Fitted
from ..models.problem import Problem
from ..models.records import problem_record, response_record, restored_problem, restored_response
from ..models.solver import refit
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.caching import cached_property

_MOST_REDRAWS = 20


@dataclass(frozen=True, eq=False)
class HeldOut(Probabilities, Given):
    """`new` has the new rows in the coordinates of `training`, whose estimates are `beta`."""

    training: Problem
    new: Problem
    beta: Array
    start: Array  # for refits, away from any bound

    origin = "held out"
    limitation = "is on rows that it was not fitted to"
    method = (
        "The fit was tested on rows that it has not seen, its level and slopes included. Each replicate also simulates "
        "and refits the training rows, so the test allows for the error of the estimates, and is nearly exact."
    )

    @classmethod
    def restore(cls, saved: Saved) -> Fitted:
        record, array = saved.record, saved.array
        problems = (restored_problem(record[name], array) for name in ("training", "new"))
        source = cls(next(problems), next(problems), array(record["beta"]), array(record["start"]))
        response = restored_response(record["response"], array)
        if not source.distribution.mean.shape[1] == len(response.values) == len(saved.positions):
            raise ValueError("the predictions do not match the rows")
        return Fitted(saved.spec, saved.frame, saved.positions, response, source, tuple(saved.notes))

    def record(self, model: Fitted, store: StoreArray) -> Record:
        return {
            **{name: problem_record(getattr(self, name), store) for name in ("training", "new")},
            **{
                "beta": store(self.beta),
                "start": store(self.start),
                "response": response_record(model.response, store),
            },
        }

    def take(self, kept: Array) -> "HeldOut":
        return replace(self, new=self.new.rows(kept))

    def formula(self, spec: Spec) -> str:
        return f"{spec.formula}, on new rows"

    @cached_property
    def distribution(self) -> Distribution:
        return self.new.distribution(self.beta)

    @property
    def rows_simulated(self) -> int:
        return self.new.n_rows + self.training.n_obs // 3

    @property
    def excess_variance(self) -> float:
        return self.new.n_rows / self.training.n_obs

    def log_scores(self, model: Fitted) -> Array | None:
        return self.distribution.logpmf(model.y)[0] if self.kind.has_likelihood else None

    def replicate(self, rng: np.random.Generator, members: range) -> tuple[Distribution, Array]:
        training, family = self.training.expanded, self.training.family
        fitted, solutions = training.distribution(self.beta), np.zeros((0, len(self.beta)))
        for _ in range(_MOST_REDRAWS):
            y = fitted.sample(rng, (len(members) - len(solutions), training.n_rows))
            y = y[family.kind.admissible(family, y, training.trials)]
            if len(y):
                solution = refit(training, y, self.start, training.blocks[0].width)
                proper = self.new.distribution(solution.beta).is_proper
                solutions = np.vstack([solutions, solution.beta[solution.converged & proper]])
            if len(solutions) == len(members):
                break
        return self.new.distribution(solutions), self.distribution.sample(rng, (len(solutions), self.new.n_rows))
