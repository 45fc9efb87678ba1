"""New rows in the coordinates of a fit. Scales, bases and levels stay as they were fitted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.design import build_design
from ..data.expressions import Memory
from ..data.formula import Formula
from ..data.group_levels import group_levels
from ..data.response import log_exposure
from ..models.covariance.base import Located
from ..models.fitted import Fitted
from ..models.mixed.series import locate
from ..models.parts import Block, Part, orthonormal_block, part_from_design, with_own_terms_for_by
from ..models.problem import Problem
from ..support.arrays import Array
from ..support.caching import memoised
from ..support.errors import CountcheckError


class FittedPart:
    """One formula as it was built on the model's rows, which can be built again on others."""

    def __init__(self, name: str, formula: Formula, rows: pd.DataFrame) -> None:
        self.formula, self.memory = with_own_terms_for_by(formula, rows, []), Memory()
        self.design = build_design(self.formula, rows, self.memory)
        part, _ = part_from_design(name, self.design)
        self.smooths = part.smooths
        matrix = np.column_stack([np.ones(len(rows)), np.broadcast_to(part.matrix, (len(rows), len(part.columns)))])
        numbers = [str(j) for j in range(matrix.shape[1])]
        block = orthonormal_block(Part(name, matrix, numbers, numbers))
        self.basis, self.to_basis = block.basis, block.to_user
        self.kept, self.aliased = ([int(j) for j in names] for names in (block.columns, block.aliased))
        self.to_aliased = block.basis.T @ matrix[:, self.aliased] / len(rows)
        self.sizes = np.abs(matrix[:, self.aliased]).max(axis=0)

    def on(self, rows: pd.DataFrame) -> tuple[Array, Array | None, Array]:
        """The orthonormal columns, the offset, and whether the fitted rows determine each new one."""
        design = build_design(self.formula, rows, self.memory)
        requests = {term.label: request for term, request in design.smooths}
        curves = [smooth.columns_for(requests[smooth.term]) for smooth in self.smooths]
        matrix = np.column_stack([np.ones(len(rows)), design.matrix, *curves])
        basis = matrix[:, self.kept] @ self.to_basis
        # A column that was dropped as aliased must still follow from the others.
        gaps = np.abs(matrix[:, self.aliased] - basis @ self.to_aliased)
        return basis, design.offset, (gaps <= 1e-6 * self.sizes + 1e-9).all(axis=1)


class NewGroups(NamedTuple):
    """For each factor of the model: the rows' columns, and where they stand among its levels."""

    z: list[Array]
    located: list[Located]


class NewRows(NamedTuple):
    problem: Problem  # without its grouping
    groups: NewGroups | None
    estimable: Array

    def take(self, rows: slice) -> "NewRows":
        groups = self.groups and NewGroups(
            [z[:, rows] for z in self.groups.z], [each.take(rows) for each in self.groups.located]
        )
        return NewRows(self.problem.rows(rows), groups, self.estimable[rows])

    def over_groups(self) -> "NewRows":
        """The same rows, in groups of which nothing is known."""
        groups = self.groups and NewGroups(
            self.groups.z, [Located.at(np.full_like(each.codes, -1)) for each in self.groups.located]
        )
        return self._replace(groups=groups)


class RowMaker:
    """Turns complete rows of data into `NewRows` for one model."""

    def __init__(self, model: Fitted) -> None:
        self.model, self.problem = model, model.estimate.problem
        rows = model.frame.iloc[model.positions]
        implied = bool(model.kind.threshold_sign or model.strata)
        self.parts = {
            name.removesuffix("s"): FittedPart(name, replace(formula, intercept=formula.intercept or implied), rows)
            for name, formula in model.formulas.items()
        }
        self.maps = [self._map(block) for block in self.problem.blocks]
        self.slopes = {term: FittedPart("mean", term.effects, rows) for term in model.formulas["mean"].groups}
        self.memory = Memory()
        for term in self.slopes:
            group_levels(term.factors, rows, self.memory)

    def _map(self, block: Block) -> Array | None:
        """From a part's orthonormal columns to the block's. An adopted fit has its own, with the same span."""
        if block.is_constant:
            return None
        own = self.parts[block.name].basis
        mapping = own.T @ block.basis / len(own)
        if np.abs(own @ mapping - block.basis).max(initial=0) > 1e-5:
            raise CountcheckError(
                "Predictions for new rows are unavailable: the columns of this adopted fit cannot be rebuilt from the "
                "data. Fit it with countcheck.fit, or predict with the library that fitted it."
            )
        return mapping

    @property
    def variables(self) -> list[str]:
        """The columns that a prediction needs, apart from the groups and the trials."""
        formulas, spec = self.model.formulas.values(), self.model.spec
        in_terms = (name for formula in formulas for term in formula.terms for name in term.needs)
        slopes = (name for term in self.slopes for name in term.effects.covariates)
        offsets = (name for formula in formulas for each in formula.offsets for name in each.variables)
        return list(dict.fromkeys(filter(None, [*self.model.covariates, *in_terms, *slopes, *offsets, spec.exposure])))

    def __call__(self, rows: pd.DataFrame, trials: Array | None = None) -> NewRows:
        # No exposure predicts a count of next to nothing.
        sizes = [name for name in self.model.exposure_columns if name not in self.model.covariates]
        rows = rows.assign(
            **{name: rows[name].astype(float).replace(0, 1e-100) for name in sizes if (rows[name] == 0).any()}
        )
        built = {name: part.on(rows) for name, part in self.parts.items()}
        blocks = []
        for block, mapping in zip(self.problem.blocks, self.maps):
            if mapping is not None:
                basis, offset, _ = built[block.name]
                if block.name == "mean" and self.model.spec.exposure is not None:
                    offset = log_exposure(rows, self.model.spec.exposure) + (0 if offset is None else offset)
                block = replace(block, basis=basis @ mapping, offset=offset)
            blocks.append(block)
        if trials is None and self.problem.trials is not None:
            trials = np.ones(len(rows))
        problem = Problem(self.problem.family, tuple(blocks), len(rows), None, trials)
        return NewRows(problem, self._groups(rows), np.logical_and.reduce([known for _, _, known in built.values()]))

    def _groups(self, rows: pd.DataFrame) -> NewGroups | None:
        if self.problem.grouping is None:
            return None
        groups = NewGroups([], [])
        for factor in self.problem.grouping.factors:
            parts = [self.slopes[term] for term in self.slopes if term.key == factor.key]
            groups.z.append(
                (np.hstack([build_design(each.formula, rows, each.memory).matrix for each in parts]) @ factor.to_user).T
            )
            first = next(term for term in self.slopes if term.key == factor.key)
            known = set(factor.variables) <= set(rows.columns)
            groups.located.append(
                locate(factor, first, rows, self.memory) if known else Located.at(np.full(len(rows), -1))
            )
        return groups


@memoised
def row_maker(model: Fitted) -> RowMaker:
    return RowMaker(model)


def own_rows(model: Fitted) -> NewRows:
    """The rows that the model was fitted to."""
    problem = model.estimate.problem
    factors = problem.grouping.factors if problem.grouping else ()
    z = [np.broadcast_to(factor.z, (factor.width, problem.n_rows)) for factor in factors]
    groups = NewGroups(z, [Located.at(factor.codes) for factor in factors]) if factors else None
    return NewRows(
        replace(problem, grouping=None, weights=None, strata=None), groups, np.ones(problem.n_rows, dtype=bool)
    )


def refuse_strata(model: Fitted, what: str, remedy: str) -> None:
    if model.strata:
        raise CountcheckError(f"{what} needs each stratum's own level, which strata() eliminates. {remedy}")
