"""Signals: numbers for each row that have mean zero under the model, and involve no random number."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...families.base import Distribution
from ...models.mixed.posterior import LeftOut
from ...models.mixed.row_spread import spread_can_vanish
from ...support.arrays import Array
from ...support.caching import cached_property
from ..residuals.functional import Functional

Signal = Callable[["Signals"], Array]


class Signals:
    """A batch of responses under their fitted distributions. ``signals[signal]`` is computed once."""

    def __init__(
        self, distribution: Distribution, y: Array, weights: Array, functional: Functional | None = None
    ) -> None:
        self.distribution, self.y, self.weights = distribution, y, weights
        self._known: dict[Any, Any] = {}
        if functional is not None:
            self.functional = functional

    @cached_property
    def functional(self) -> Functional:
        return Functional(self.distribution.interval(self.y))

    def evaluate(self, compute: "Callable[[Signals], Array]") -> Array:
        """Something that is linear in the rows' signals, without keeping it."""
        return compute(self)

    def __getitem__(self, compute: "Callable[[Signals], Array]") -> Array:
        if compute not in self._known:
            self._known[compute] = self.evaluate(compute)
        return self._known[compute]


class AveragedSignals(Signals):
    """For group terms: the signals given the group effects, averaged over what the data say of those.

    That is the score for the same misfit in the mixed model, and far quicker than leaving each row out. But where a
    series can take up all of the rows' spread, those signals vanish with it, and the rows are left out after all.
    """

    def __init__(self, distribution: LeftOut, y: Array, weights: Array, nodes: int) -> None:
        super().__init__(distribution, y, weights)
        self.posterior = distribution.posterior
        self._given = [(share, Signals(given, y, weights)) for share, given in self.posterior.conditionals(nodes)]

    def evaluate(self, compute: Callable[[Signals], Array]) -> Array:
        if compute is not score and spread_can_vanish(self.posterior.problem):
            return super().evaluate(compute)
        return np.sum([share * compute(given) for share, given in self._given], axis=0)


def score(signals: Signals) -> Array:
    """What estimation sets to zero against the columns of the mean."""
    return signals.distribution.first_estimating_function(signals.y)


def residual(signals: Signals) -> Array:
    """The expected normal-scale residual."""
    return signals.functional.hermite[0]


def squared_residual(signals: Signals) -> Array:
    """The expected square of the normal-scale residual, less one."""
    return signals.functional.hermite[1]
