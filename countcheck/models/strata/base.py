"""What both kinds of strata share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from ...families.base import Distribution, Family
from ...families.binomial import Binomial
from ...support.arrays import Array
from ...support.caching import cached_property
from ..grouping import Totals

# Strata are stacked with others up to this many times their size, and padded.
_PADDING = 1.5
_NEXT_TO_NOTHING = 1e-15


class Stack(NamedTuple):
    """Strata of about one size."""

    rows: Array  # (strata, size); -1 for padding
    totals: Array


@dataclass(frozen=True, eq=False)
class Strata:
    name: str
    codes: Array
    totals: Array  # of the response; every replicate has the same

    # Whether the likelihood is conditional on the totals, and so of other data than any other model's.
    is_conditional: ClassVar[bool]
    measure: ClassVar[str]  # what exp(coefficient) is called

    @property
    def count(self) -> int:
        return len(self.totals)

    @cached_property
    def sums(self) -> Totals:
        return Totals(self.codes, self.count)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.codes)

    @cached_property
    def stacks(self) -> list[Stack]:
        order, starts = np.argsort(self.codes, kind="stable"), np.cumsum(self.sizes) - self.sizes
        kinds, stacks = np.ceil(np.log(self.sizes) / np.log(_PADDING)), []
        for chosen in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
            seats = np.arange(self.sizes[chosen].max())
            rows = order.take(starts[chosen, None] + seats, mode="clip")
            stacks.append(
                Stack(np.where(seats < self.sizes[chosen, None], rows, -1), self.totals[chosen].astype(np.intp))
            )
        return stacks

    def rows(self, rows: Array | slice) -> "Strata":
        """For rows that make up whole strata."""
        kept, codes = np.unique(self.codes[rows], return_inverse=True)
        return replace(self, codes=codes, totals=self.totals[kept])

    def centred(self, columns: Array, weights: Array) -> Array:
        """Less their weighted mean in each stratum."""
        means = self.sums(columns.T * weights) / np.maximum(self.sums(weights[None]), 1e-300)
        return columns - means.T[self.codes]

    def distribution(self, eta: Array) -> "Shares":
        return Shares(self, eta)

    @property
    def trials(self) -> Array:
        """Given its stratum's total, each row is binomial with so many trials."""
        raise NotImplementedError

    def chances(self, eta: Array) -> Array:
        """And with these probabilities."""
        raise NotImplementedError

    def evaluate(self, eta: Array, basis: Array, y: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood less `log_constant`, its gradient, and minus its Hessian. One `eta` may serve all `y`."""
        raise NotImplementedError

    def log_constant(self, y: Array) -> float:
        return 0.0

    def sample(self, rng: np.random.Generator, eta: Array) -> Array:
        raise NotImplementedError

    def covariance_weights(self, distribution: Distribution) -> Array:
        """w, such that a stratum's responses have about the covariance diag(w) - w w' / sum(w)."""
        raise NotImplementedError


class Shares(Binomial):
    """Each row's distribution given its stratum's total. Draws keep those totals."""

    def __init__(self, strata: Strata, eta: Array) -> None:
        chances = strata.chances(eta).clip(_NEXT_TO_NOTHING, 1 - _NEXT_TO_NOTHING)
        super().__init__(Family(Binomial, "logit"), [special.logit(chances)], strata.trials)
        self.strata, self.own_eta = strata, eta

    def rearranged(self, pick: Callable[[Array], Array]) -> Any:
        return self.family.at([pick(self.eta[0])], pick(self.trials))

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return self.strata.sample(rng, np.broadcast_to(self.own_eta, shape))


def padded(values: Array, stack: Stack, padding: float) -> Array:
    """From (replicates, rows) to (replicates, strata, size)."""
    return np.where(stack.rows >= 0, values[:, stack.rows], padding)


def unpad(target: Array, stack: Stack, values: Array) -> None:
    target[:, stack.rows[stack.rows >= 0]] = values[:, stack.rows >= 0]
