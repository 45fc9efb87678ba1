"""The group terms of a model, and where each row's effects stand in one vector."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..support.arrays import Array
from ..support.caching import cached_property
from .covariance.base import Covariance, Prior
from .covariance.independent import INDEPENDENT

_MOST_DENSE_SUMS = 48
_MOST_COUNTED = 3_000  # rows, up to which np.bincount is quicker than a sparse product


class Totals:
    """Sums values of shape (replicates, rows) by an index."""

    def __init__(self, index: Array, size: int) -> None:
        self.index, self.size = index, size
        self._is_one_to_one = size == len(index) and np.array_equal(index, np.arange(size))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        rows = len(self.index)
        return sparse.csr_array((np.ones(rows), (self.index, np.arange(rows))), (self.size, rows))

    @cached_property
    def _dense(self) -> Array | None:
        return self.matrix.T.toarray() if self.size <= _MOST_DENSE_SUMS and len(self.index) <= 20_000 else None

    def __call__(self, values: Array) -> Array:
        if values.shape[1] != len(self.index):
            values = np.broadcast_to(values, (len(values), len(self.index)))
        if self._is_one_to_one:
            return values.astype(float)
        if len(values) == 1 and len(self.index) <= _MOST_COUNTED:
            return np.bincount(self.index, values[0], self.size)[None]
        return (self.matrix @ values.T).T if self._dense is None else values @ self._dense


@dataclass(frozen=True, eq=False)
class GroupFactor:
    """All group terms of one grouping. ``z`` holds their columns, rescaled: effects times `to_user` are the user's."""

    name: str
    key: Hashable  # that of its terms
    variables: tuple[str, ...]
    labels: list[str]
    codes: Array
    columns: list[str]
    z: Array  # (columns, rows), or (1, 1) for an intercept alone
    to_user: Array
    free: Array  # which entries of L are parameters
    keys: list[tuple[str, ...]]  # the pieces of each group's label; of each series, if the levels are times
    covariance: Covariance = INDEPENDENT

    @property
    def count(self) -> int:
        return len(self.labels)

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def totals(self) -> Totals:
        return Totals(self.codes, self.count)

    def rows(self, rows: Array | slice) -> "GroupFactor":
        return replace(self, codes=self.codes[rows], z=self.z if self.z.shape[1] == 1 else self.z[:, rows])


class Slot(NamedTuple):
    """One column of one factor."""

    factor: int
    column: int
    places: Array  # of each level's effect in the vector u
    cells: Array  # of each row's
    totals: Totals


@dataclass(frozen=True, eq=False)
class Grouping:
    """The factors of a model.

    The *lead* factor has a covariance structure or else the most effects, and comes first in u. Its parameters end
    theta, after the entries of L. The others follow in *clusters* that no row links to
    each other, padded to one size: nested factors give many small clusters, and crossed ones a single large one.
    """

    factors: tuple[GroupFactor, ...]
    quadrature: int = 1
    unit: float = 1.0  # of the first predictor: a measurement's SD, so that L has no unit

    def in_units_of(self, unit: float) -> "Grouping":
        factors = tuple(replace(each, z=each.z * unit, to_user=each.to_user * unit) for each in self.factors)
        return replace(self, factors=factors, unit=self.unit * unit)

    def rows(self, rows: Array | slice) -> "Grouping":
        return replace(self, factors=tuple(factor.rows(rows) for factor in self.factors))

    @cached_property
    def lead(self) -> GroupFactor:
        return max(self.factors, key=lambda factor: (factor.covariance.n_parameters, factor.count * factor.width))

    @cached_property
    def rest(self) -> list[GroupFactor]:
        return [factor for factor in self.factors if factor is not self.lead]

    @property
    def takes_quadrature(self) -> bool:
        return self.plain_factors == (self.lead,) and self.lead.width == 1 and not self.rest

    @cached_property
    def _clusters(self) -> tuple[Array, Array]:
        """The cluster of each lead level, and of each effect of the other factors."""
        lead, together = self.lead, sum(factor.count * factor.width for factor in self.rest)
        if self.rest:
            tied = lead.covariance.tied_sets(lead.count)
            starts = np.cumsum([tied.max() + 1, *(factor.count for factor in self.rest)])
            ends = np.concatenate([start + factor.codes for start, factor in zip(starts, self.rest)])
            links = sparse.coo_array(
                (np.ones(len(ends)), (np.tile(tied[lead.codes], len(self.rest)), ends)), (starts[-1],) * 2
            )
            owner = csgraph.connected_components(links, directed=False)[1].astype(np.intp)
            others = np.concatenate(
                [np.tile(owner[start : start + each.count], each.width) for start, each in zip(starts, self.rest)]
            )
            # Apart, each lead level holds a square of its cluster's size; together, one row of all effects.
            if np.bincount(others).max() ** 2 <= 2 * together:
                return owner[tied], others
        return np.zeros(lead.count, dtype=np.intp), np.zeros(together, dtype=np.intp)

    @property
    def cluster_of_level(self) -> Array:
        return self._clusters[0]

    @cached_property
    def n_clusters(self) -> int:
        return int(self.cluster_of_level.max()) + 1

    @cached_property
    def cluster_size(self) -> int:
        return int(np.bincount(self._clusters[1]).max(initial=0))

    @property
    def n_lead(self) -> int:
        return self.lead.count * self.lead.width

    @property
    def n_effects(self) -> int:
        """The length of u, padding included."""
        return self.n_lead + self.n_clusters * self.cluster_size

    @cached_property
    def slots(self) -> list[Slot]:
        """The lead factor's first."""
        clusters, lead = self._clusters[1], self.lead
        order = np.argsort(clusters, kind="stable")
        seats = np.empty_like(order)
        seats[order] = np.arange(len(order)) - np.searchsorted(clusters[order], clusters[order])
        places = self.n_lead + clusters * self.cluster_size + seats
        slots = []
        for factor in (lead, *self.rest):
            for column in range(factor.width):
                if factor is lead:
                    own = np.arange(lead.count) * lead.width + column
                else:
                    own, places = places[: factor.count], places[factor.count :]
                slots.append(Slot(self.factors.index(factor), column, own, own[factor.codes], factor.totals))
        return slots

    def slots_of(self, factor: GroupFactor) -> list[Slot]:
        return [slot for slot in self.slots if self.factors[slot.factor] is factor]

    def pair_cells(self, s: int, t: int) -> tuple[Array, int]:
        """Each row's cell in the block that links slot s to a slot t outside the lead, and that block's size."""
        size, first = self.cluster_size, self.slots[s]
        seat = (self.slots[t].cells - self.n_lead) % size
        if s < self.lead.width:
            return self.lead.codes * size + seat, self.lead.count * size
        return (first.cells - self.n_lead) * size + seat, self.n_clusters * size * size

    @cached_property
    def pairs(self) -> dict[tuple[int, int], tuple[Array, Totals]]:
        """`pair_cells`, with their sums, for s <= t."""
        outside = range(self.lead.width, len(self.slots))
        cells = {(s, t): self.pair_cells(s, t) for t in outside for s in range(t + 1)}
        return {pair: (index, Totals(index, size)) for pair, (index, size) in cells.items()}

    @cached_property
    def cluster_totals(self) -> Totals:
        return Totals(self.cluster_of_level, self.n_clusters)

    @cached_property
    def entries(self) -> list[tuple[int, int, int]]:
        """The factor, row and column in L of each parameter."""
        return [(f, int(k), int(j)) for f, factor in enumerate(self.factors) for k, j in np.argwhere(factor.free)]

    @cached_property
    def is_diagonal(self) -> Array:
        """For each entry of theta, whether it is on the diagonal of an L."""
        return np.array(
            [row == column for _, row, column in self.entries] + [False] * self.lead.covariance.n_parameters
        )

    @property
    def n_parameters(self) -> int:
        return len(self.is_diagonal)

    def prior(self, theta: Array) -> Prior:
        return self.lead.covariance.prior(theta[:, len(self.entries) :])

    @property
    def has_series(self) -> bool:
        return self.lead.covariance.n_parameters > 0

    @property
    def plain_factors(self) -> tuple[GroupFactor, ...]:
        """Those whose levels are independent groups."""
        return tuple(factor for factor in self.factors if factor.covariance is INDEPENDENT)

    def roots(self, theta: Array) -> list[Array]:
        """Each factor's L, shaped (replicates, width, width)."""
        roots = [np.zeros((len(theta), factor.width, factor.width)) for factor in self.factors]
        for values, (f, row, column) in zip(theta.T, self.entries):
            roots[f][:, row, column] = values
        return roots

    def loadings(self, theta: Array) -> list[Array]:
        """For each slot, what one unit of its effect adds to each row's predictor: the columns of A = Z L."""
        roots = self.roots(theta)
        return [roots[slot.factor][:, :, slot.column] @ self.factors[slot.factor].z for slot in self.slots]

    def to_rows(self, loadings: list[Array], effects: Array) -> Array:
        """A u."""
        pieces = [loading * effects.take(slot.cells, axis=1) for loading, slot in zip(loadings, self.slots)]
        return sum(pieces[1:], pieces[0])

    def to_effects(self, loadings: list[Array], values: Array) -> Array:
        """A' values."""
        out = np.zeros((max(len(values), len(loadings[0])), self.n_effects))
        for loading, slot in zip(loadings, self.slots):
            out[:, slot.places] = weighted_totals(slot.totals, values, loading)
        return out


def weighted_totals(totals: Totals, values: Array, factor: Array) -> Array:
    """The totals of a product, without forming it where `factor` is the same in every row."""
    return totals(values) * factor if factor.shape[-1] == 1 else totals(values * factor)
