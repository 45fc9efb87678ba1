"""Signals: numbers for each row that have mean zero under the model, and involve no random number."""

from collections.abc import Callable
from typing import Any, TypeVar

from ...families.base import Distribution
from ...support.arrays import Array
from ..residuals.functional import Functional

Signal = Callable[["Signals"], Array]
Known = TypeVar("Known")


class Signals:
    """A batch of responses under their fitted distributions. ``signals[signal]`` is computed once."""

    def __init__(
        self, distribution: Distribution, y: Array, weights: Array, functional: Functional | None = None
    ) -> None:
        self.distribution, self.y, self.weights = distribution, y, weights
        self.functional = functional or Functional(distribution.interval(y))
        self._known: dict[Any, Any] = {}

    def __getitem__(self, compute: "Callable[[Signals], Known]") -> Known:
        if compute not in self._known:
            self._known[compute] = compute(self)
        return self._known[compute]


def score(signals: Signals) -> Array:
    """What estimation sets to zero against the columns of the mean."""
    return signals.distribution.estimating_functions(signals.y)[0]


def residual(signals: Signals) -> Array:
    """The expected normal-scale residual."""
    return signals.functional.hermite[0]


def squared_residual(signals: Signals) -> Array:
    """The expected square of the normal-scale residual, less one."""
    return signals.functional.hermite[1]
