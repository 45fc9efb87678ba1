"""Directions in which the mean could be wrong: candidate columns, less what the model already spans."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..model import Model
from ..support.arrays import Array, chunks
from .variables import FURTHEST_IN_SDS

Columns = Callable[[Array | slice], Array]
"""Builds some columns for the given rows, so that large data never holds them all at once."""

_ROWS_AT_ONCE = 20_000

_PRIOR_ROWS = 50


@dataclass(frozen=True, eq=False)
class Powers:
    """x, and then the powers of x pulled in from its extremes."""

    z: Array
    highest: int

    def __call__(self, rows: Array | slice) -> Array:
        columns, clipped = [self.z[rows]], np.clip(self.z[rows], -FURTHEST_IN_SDS, FURTHEST_IN_SDS)
        for power in range(2, self.highest + 1):
            columns.append(clipped * (clipped if power == 2 else columns[-1]))
        return np.array(columns).T


@dataclass(frozen=True, eq=False)
class Indicators:
    """One column for each group, less `centre`, and times `slope` if given."""

    codes: Array
    count: int
    centre: Array | float = 0.0
    slope: Array | None = None

    @property
    def are_plain(self) -> bool:
        """Whether each row has a single 1."""
        return self.slope is None and not np.any(self.centre) and 0 <= self.codes.min() <= self.codes.max() < self.count

    def __call__(self, rows: Array | slice) -> Array:
        codes = self.codes[rows]
        # A code outside the groups picks the last row of the table, which belongs to none.
        table = np.eye(self.count + 1, self.count) - self.centre
        member = table.take(np.where(codes < 0, self.count, codes), axis=0, mode="clip")
        return member if self.slope is None else np.hstack([member, member * self.slope[rows, None]])


@dataclass(frozen=True, eq=False)
class Projected:
    """``raw @ keep - basis @ remove``: orthonormal, and orthogonal to the model's own columns."""

    raw: Columns
    basis: Array
    keep: Array
    remove: Array

    @property
    def width(self) -> int:
        return self.keep.shape[1]

    def only(self, columns: slice) -> "Projected":
        return Projected(self.raw, self.basis, self.keep[:, columns], self.remove[:, columns])

    def totals(self, values: Array, of_basis: Array) -> Array:
        """``values @ self(slice(None))``, given ``values @ basis``, without forming the columns."""
        if isinstance(self.raw, Indicators) and self.raw.are_plain:
            own = np.bincount(self.raw.codes, values, self.raw.count)
        else:
            own = np.sum([values[rows] @ self.raw(rows) for rows in chunks(len(values), _ROWS_AT_ONCE)], axis=0)
        return own @ self.keep - of_basis @ self.remove

    def __call__(self, rows: Array | slice) -> Array:
        return self.raw(rows) @ self.keep - self.basis[rows] @ self.remove


class Projector:
    """Projects candidate columns off one predictor's columns, in the metric of its information."""

    def __init__(self, model: Model, part: int = 0) -> None:
        if model.given:
            # Only the level is taken out, as it has a check of its own.
            distribution, self.basis = model.given.reference, np.ones((len(model.index), 1))
            family = distribution.family.kind.scoring_family(distribution.family)
            distribution = distribution if family is distribution.family else family.at(distribution.eta[:1])
        else:
            problem, distribution = model.estimate.problem, model.estimate.conditional
            if problem.scoring is not problem:
                distribution = problem.scoring.distribution(model.estimate.beta[: problem.scoring.n_coefficients])
            self.basis = problem.span(part)
        self.information = np.maximum(np.broadcast_to(distribution.information()[part, part][0], len(model.index)), 0)
        self.weights, self.groups, self.strata = self.information * model.weights, None, model.strata
        if self.strata:
            self.weights = self.strata.covariance_weights(distribution)
        if model.mixed and not part:
            self.groups = model.mixed.posterior.mode.factorised(self.information[None])
        self.inverse = np.linalg.pinv(
            self.basis.T @ self.weighted(self.basis, slice(None)), rcond=1e-12, hermitian=True
        )

    @property
    def leverage(self) -> Array:
        return np.einsum("ij,ij->i", self.basis @ self.inverse, self.basis) * self.weights

    def weighted(self, columns: Array, rows: slice) -> Array:
        """The columns times the information, less what group effects or strata would take up of them."""
        if self.strata:
            columns = self.strata.centred(columns, self.weights)
        weighted = columns * self.weights[rows, None]
        if self.groups is None or not columns.size:
            return weighted
        grouping, loadings = self.groups.grouping, self.groups.loadings
        taken = grouping.to_rows(loadings, self.groups.solve(grouping.to_effects(loadings, weighted.T)))
        return weighted - (taken * self.weights).T

    def _products(self, raw: Columns) -> tuple[Array, Array]:
        """The weighted products of the columns with themselves, and with the model's."""
        count, is_tied = len(self.weights), bool(self.groups or self.strata)
        if isinstance(raw, Indicators) and raw.are_plain and not is_tied and count > _ROWS_AT_ONCE:
            member = sparse.csc_array((self.weights, raw.codes, np.arange(count + 1)), (raw.count, count))
            return np.diag(np.bincount(raw.codes, self.weights, raw.count)), (member @ self.basis).T
        gram: Array = np.zeros(())
        cross: Array = np.zeros(())
        for rows in chunks(count, count if is_tied else _ROWS_AT_ONCE):
            columns = raw(rows)
            weighted = self.weighted(columns, rows)
            gram, cross = gram + weighted.T @ columns, cross + self.basis[rows].T @ weighted
        return gram, cross

    def project(self, raw: Columns) -> Projected:
        """Orthonormalise the columns in order, leaving out those that add nothing."""
        gram, cross = self._products(raw)
        regression = self.inverse @ cross
        rest = gram - cross.T @ regression
        floor = 1e-9 * self.weights.mean()
        keep = np.zeros((len(gram), 0))
        for j in range(len(gram)):
            direction = np.eye(len(gram))[j] - keep @ (keep.T @ rest[:, j])
            length = direction @ rest @ direction
            if length > 1e-5 * gram[j, j] + floor:
                keep = np.column_stack([keep, direction / np.sqrt(length)])
        return Projected(raw, self.basis, keep, regression @ keep)


class Noise:
    """How much noisier each column's score is than the model says; at least 1.

    Without it, overdispersion would make every covariate look significant. It is the sandwich estimate,
    pulled towards the overall ratio where few rows carry the column.
    """

    def __init__(self) -> None:
        self.totals: list[Any] = [0.0] * 5

    def add(self, scores: Array, columns: Array, information: Array, weights: Array) -> "Noise":
        """Take in some rows. `information` is one row, or has one for each replicate."""
        seen, expected, squares = scores * scores * weights, information * weights, columns * columns
        overall = seen.sum(axis=1, keepdims=True), expected.sum(axis=-1, keepdims=True)
        by_column = seen @ squares, expected @ squares, (expected * information) @ (squares * squares)
        self.totals = [total + more for total, more in zip(self.totals, (*overall, *by_column))]
        return self

    def ratio(self) -> Array:
        all_seen, all_expected, seen, expected, concentration = self.totals
        rows = expected**2 / np.maximum(concentration, 1e-300)
        own = seen / np.maximum(expected, 1e-300)
        return np.maximum((rows * own + _PRIOR_ROWS * all_seen / all_expected) / (rows + _PRIOR_ROWS), 1.0)
