"""A family with its linear predictors: everything about a model except the response."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..families.base import Distribution, Family, RowMatrix
from ..support import limits
from ..support.arrays import Array, chunks
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from .grouping import Grouping
from .parts import Block, Part, orthonormal_block
from .strata.base import Strata

# Below this many numbers, the products of columns are stored, and one matrix product gives a whole
# batch of Hessians.
_MOST_STORED_PRODUCTS = 4_000_000
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Problem:
    """Coefficients here are in the blocks' orthonormal coordinates, shaped (replicates, parameters)."""

    family: Family
    blocks: tuple[Block, ...]
    n_rows: int
    weights: Array | None = None
    trials: Array | None = None
    penalty: Array | None = None
    grouping: Grouping | None = None
    strata: Strata | None = None
    strengths: dict[tuple[Any, ...], float] | None = None  # of each smooth's penalty, over its natural one
    last_evaluation: list[Any] | None = None  # shared by problems that differ only in their penalty

    @classmethod
    def build(
        cls,
        family: Family,
        parts: list[Part],
        weights: Array | None,
        trials: Array | None,
        strata: Strata | None = None,
    ) -> "Problem":
        implicit = bool(family.kind.threshold_sign or strata)
        blocks = tuple(orthonormal_block(part, implicit and part.name == "mean") for part in parts)
        return cls(family, blocks, len(parts[0].matrix), weights, trials, strata=strata)

    @cached_property
    def slices(self) -> list[slice]:
        edges = np.cumsum([0, *(block.width for block in self.blocks)]).tolist()
        return [slice(*edge) for edge in pairwise(edges)]

    @property
    def n_coefficients(self) -> int:
        return self.slices[-1].stop

    @cached_property
    def frequencies(self) -> Array:
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @cached_property
    def n_obs(self) -> int:
        return int(self.frequencies.sum())

    @cached_property
    def to_user(self) -> Array:
        """The matrix that maps coefficients to the user's columns."""
        matrix = linalg.block_diag(*(block.to_user for block in self.blocks))
        mean = self.blocks[0]
        intercepts = [
            where.start for block, where in zip(self.blocks, self.slices) if block.name == "threshold" and block.width
        ]
        matrix[intercepts, : mean.width] -= self.family.kind.threshold_sign * (mean.centre @ mean.to_user)
        return matrix

    @cached_property
    def scoring(self) -> "Problem":
        """The problem whose likelihood is maximised: this one, unless the family has no likelihood."""
        family = self.family.kind.scoring_family(self.family)
        return self if family is self.family else self.mean_only(family)

    def mean_only(self, family: Family) -> "Problem":
        width = self.blocks[0].width
        penalty = None if self.penalty is None else self.penalty[:width, :width]
        return replace(self, family=family, blocks=self.blocks[:1], penalty=penalty, last_evaluation=None)

    def rows(self, rows: Array | slice) -> "Problem":
        """The same coordinates on other rows."""
        weights, trials = (None if each is None else each[rows] for each in (self.weights, self.trials))
        blocks = tuple(block.rows(rows) for block in self.blocks)
        grouping, strata = self.grouping and self.grouping.rows(rows), self.strata and self.strata.rows(rows)
        return replace(
            self,
            blocks=blocks,
            n_rows=len(blocks[0].basis),
            weights=weights,
            trials=trials,
            grouping=grouping,
            strata=strata,
        )

    def index_of(self, part: str) -> int:
        """The first predictor of that name."""
        return [block.name for block in self.blocks].index(part)

    def span(self, a: int) -> Array:
        """Columns for every way in which estimation can move predictor `a`. Thresholds that move together move xb."""
        blocks = [self.blocks[1], self.blocks[0]] if self.family.kind.threshold_sign and not a else [self.blocks[a]]
        columns = [np.broadcast_to(block.basis, (self.n_rows, block.width)) for block in blocks]
        return np.hstack(columns) if len(columns) > 1 else columns[0]

    @cached_property
    def span_directions(self) -> Array:
        """The move of all coefficients that each column of ``span(0)`` stands for."""
        identity = np.eye(self.n_coefficients)
        thresholds = [identity[:, where] for block, where in zip(self.blocks, self.slices) if block.name == "threshold"]
        together = [self.family.kind.threshold_sign * np.sum(thresholds, axis=0)] if thresholds else []
        return np.hstack([*together, identity[:, self.slices[0]]])

    @cached_property
    def individuals(self) -> Array | slice:
        """Picks each row as often as its frequency weight says."""
        if self.weights is None:
            return slice(None)
        return expand_rows(self.weights)

    @cached_property
    def expanded(self) -> "Problem":
        """One row for each observation."""
        return self if self.weights is None else replace(self.rows(self.individuals), weights=None)

    @cached_property
    def merged(self) -> "tuple[Problem, sparse.csr_array] | None":
        """One row for each distinct row, and the matrix that averages responses onto them, if that helps."""
        if not self.family.kind.linear_in_y or self.weights is not None or self.strata:
            return None
        block = self.blocks[0]
        key = np.column_stack([block.basis, *(each for each in (block.offset, self.trials) if each is not None)])
        # Sorting one projection is far quicker than sorting rows; the check makes it exact.
        projection = (key @ np.sqrt(np.pi + np.arange(key.shape[1]))).round(10)
        _, first, owner, sizes = np.unique(projection, return_index=True, return_inverse=True, return_counts=True)
        if 2 * len(first) > self.n_rows or len(first) < 2 or np.abs(key[first][owner] - key).max(initial=0) > 1e-11:
            return None
        averager = sparse.csr_array((1 / sizes[owner], (owner, np.arange(self.n_rows))))
        return replace(self.rows(first), weights=sizes.astype(float)), averager

    def predictors(self, beta: Array) -> list[Array]:
        values = (beta[:, where] @ block.basis.T for block, where in zip(self.blocks, self.slices))
        return [eta if block.offset is None else eta + block.offset for block, eta in zip(self.blocks, values)]

    def distribution(self, beta: Array) -> Distribution:
        eta = self.predictors(np.atleast_2d(beta))
        return self.strata.distribution(eta[0]) if self.strata else self.family.at(eta, self.trials)

    def total(self, values: Array) -> Array:
        """The sum over observations."""
        if values.shape[-1] == 1:
            return values[..., 0] * self.n_obs
        return values @ self.frequencies

    def against(self, a: int, values: Array) -> Array:
        """The sum over observations of `values` times each column of block `a`."""
        block = self.blocks[a]
        if block.is_constant:
            return self.total(values)[:, None] * block.basis
        if self.weights is not None or values.shape[-1] == 1:
            values = values * self.frequencies
        return values @ block.basis

    def row_scores(self, scores: list[Array], rows: Array | slice) -> Array:
        """Each row's derivative in every coefficient, from those in its predictors."""
        return np.hstack([score[0, rows, None] * block.rows(rows).basis for block, score in zip(self.blocks, scores)])

    def gradient(self, scores: list[Array]) -> Array:
        return np.hstack([self.against(a, score) for a, score in enumerate(scores)])

    def hessian(self, pairs: RowMatrix, replicates: int) -> Array:
        """Sum each row's matrix in the predictors into a matrix in the coefficients."""
        out = np.zeros((replicates, self.n_coefficients, self.n_coefficients))
        for (a, b), values in pairs.items():
            if self.blocks[b].is_constant:
                piece = self.against(a, values)[:, :, None] * self.blocks[b].basis[0]
            elif self.blocks[a].is_constant:
                piece = self.blocks[a].basis[0][:, None] * self.against(b, values)[:, None, :]
            else:
                piece = self._cross_product(a, b, values)
            out[:, self.slices[a], self.slices[b]] = piece
            out[:, self.slices[b], self.slices[a]] = piece.swapaxes(1, 2)
        return out

    @cached_property
    def _products(self) -> dict[tuple[int, int], tuple[Array, Array]]:
        return {}

    def _cross_product(self, a: int, b: int, values: Array) -> Array:
        left, right = self.blocks[a].basis, self.blocks[b].basis
        if self.weights is not None or values.shape[-1] == 1:
            values = values * self.frequencies
        if len(values) < 3 or left.size * right.shape[1] > _MOST_STORED_PRODUCTS:
            return np.array([_weighted_product(left, right, row) for row in values])
        if (a, b) not in self._products:
            i, j = np.indices((left.shape[1], right.shape[1]))
            if a == b:
                i, j = np.minimum(i, j), np.maximum(i, j)
            distinct, lookup = np.unique(i * right.shape[1] + j, return_inverse=True)
            first, second = np.divmod(distinct, max(right.shape[1], 1))
            self._products[a, b] = (np.ascontiguousarray(left[:, first] * right[:, second]), lookup.reshape(i.shape))
        products, lookup = self._products[a, b]
        return (values @ products)[:, lookup]


def _weighted_product(left: Array, right: Array, weights: Array) -> Array:
    """left' diag(weights) right, by pieces that stay in the cache. A matrix times itself takes half the work."""
    total, symmetric = np.zeros((left.shape[1], right.shape[1])), left is right
    for rows in chunks(len(left), max(_CELLS_AT_ONCE // max(right.shape[1], 1), 1_000)):
        scaled = right[rows] * (np.sqrt(np.abs(weights[rows])) if symmetric else weights[rows])[:, None]
        total += (scaled if symmetric else left[rows]).T @ scaled
        if symmetric and len(negative := scaled[weights[rows] < 0]):
            total -= 2 * (negative.T @ negative)
    return total


def expand_rows(weights: Array) -> Array:
    """Each row's position, repeated as often as its frequency."""
    if weights.sum() > limits.EXPANDED_ROWS:
        raise CountcheckError(
            f"The weights add up to {weights.sum():,.0f} observations, and at most {limits.EXPANDED_ROWS:,} "
            "can be simulated one by one. Use n_boot=0, or the Fn-Fn chart."
        )
    return np.repeat(np.arange(len(weights)), weights.astype(np.intp))
