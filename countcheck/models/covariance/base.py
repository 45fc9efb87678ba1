"""What a covariance structure provides.

A factor's effects are b = L u. The structure gives u its correlation matrix R between the levels, with the precision
Q = inv(R), which must be sparse. Its own parameters are `shape`, with a row for each replicate.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array


class Located(NamedTuple):
    """Where some rows stand among a factor's levels."""

    codes: Array  # the nearest fitted level; for a row with none, a negative number that stands for its own group
    distances: Array  # from that level: 0 if it is the row's own, and infinite if there is none
    times: Array  # in a series; otherwise zero

    @classmethod
    def at(cls, codes: Array) -> "Located":
        return cls(codes, np.where(codes >= 0, 0.0, np.inf), np.zeros(len(codes)))

    def take(self, rows: slice) -> "Located":
        return Located(*(each[rows] for each in self))


class Factorised:
    """D = Q + information, where the information has a block for each level."""

    blocks: Array  # those of inv(D) on its diagonal, shaped (replicates, levels, width, width)
    log_determinant: Array  # NaN where D is not positive

    def solve(self, values: Array) -> Array:
        """inv(D) values, for (replicates, levels, width, any). A factorisation of one replicate serves any number."""
        raise NotImplementedError


class Prior:
    """The distribution of u at some `shape`. Vectors hold the factor's effects first; the rest are independent."""

    log_determinant: Array | float = 0.0  # of Q

    def precision_times(self, u: Array) -> Array:
        raise NotImplementedError

    def correlation_times(self, u: Array) -> Array:
        raise NotImplementedError

    def draw(self, noise: Array) -> Array:
        """Effects, from independent standard normal values."""
        raise NotImplementedError

    def factorise(self, information: Array) -> Factorised:
        raise NotImplementedError

    def precision_slopes_times(self, u: Array) -> list[Array]:
        """dQ u, for each parameter."""
        return []

    def determinant_slopes(self, factorised: Any, beside: Callable[[int], Array]) -> list[Array]:
        """For each parameter, the slope of log det(Q) - log det(H) where only Q moves.

        `beside(k)` is what the other factors add to the k-th diagonal of inv(D), to make it that of inv(H).
        """
        return []


class Covariance:
    starts: tuple[tuple[float, ...], ...] = ((),)  # of `shape`; each is tried

    @property
    def n_parameters(self) -> int:
        return len(self.starts[0])

    def tied_sets(self, count: int) -> Array:
        """For each level, the set of levels that Q ties it to."""
        raise NotImplementedError

    def bound_near(self, shape: Array) -> Array | None:
        """The end of the range of `shape`, if it is almost there."""
        return None

    def prior(self, shape: Array) -> Prior:
        raise NotImplementedError

    def correlation_at(self, distances: Array, shape: Array) -> Array:
        """Between effects so far apart, for one replicate."""
        raise NotImplementedError

    def unknown_part(self, rng: np.random.Generator, rows: Located, shape: Array) -> Array:
        """A draw of what the nearest fitted levels do not say about these rows' u."""
        raise NotImplementedError
