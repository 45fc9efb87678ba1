"""Score tests of candidate terms. They need no refit, and stay valid under overdispersion."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.expressions import quote_name
from ..data.time_order import time_values
from ..diagnostics.score_columns import Columns, Indicators, Noise, Powers, Projected, Projector
from ..diagnostics.variables import Variable, from_series, variable
from ..model import Model
from ..models.declared import Role
from ..study.roles import Guess
from ..study.structure import Structure
from ..support.arrays import Array, chunks
from ..support.caching import cached_property
from ..support.tails import log_chi_squared_tail
from .options import main_effect


class Score(NamedTuple):
    log_p: float
    noise: float  # how much noisier the score is than the model says


_MOST_LEVELS = 50
# A measurement gets a step for each value up to this many, and otherwise ten ranges; each with enough rows.
_MOST_VALUES, _RANGES, _ROWS_A_STEP = 30, 10, 20
_FEW_BENDS = 6  # the degree of a polynomial that a default smooth can follow
_TENFOLD = 10  # only over such a range is the logarithm clearly another column
# Shares of a candidate's budget. Most effects are close to a line or a logarithm.
_FOR_A_LINE, _FOR_A_PARABOLA, _FOR_STEPS, _FOR_THE_LOGARITHM = 0.6, 0.25, 0.15, 0.25
_WORTH_A_REFIT = np.log(0.15)  # where the refit needs a p-value of 0.01 or less
# On so many rows a score says just what a refit would, and the refit is dear.
_MANY_ROWS, _WORTH_A_LONG_REFIT = 50_000, np.log(0.01)
_SOME_EVIDENCE = np.log(0.25)  # more lenient than any remedy's level
_ROWS_AT_ONCE = 20_000
NO_EVIDENCE = Score(0.0, 1.0)


class Scorer:
    """Tests directions for one part of one model."""

    def __init__(self, model: Model, part: str = "mean", as_labels: Sequence[str] = ()) -> None:
        self.model, self.index = model, model.estimate.problem.index_of(part)
        self.variables = {name: from_series(model.column(name), model.weights, as_levels=True) for name in as_labels}

    @cached_property
    def projector(self) -> Projector:
        return Projector(self.model, self.index)

    @cached_property
    def scores(self) -> Array:
        distribution, y = self.model.distribution, self.model.y
        return (
            distribution.estimating_functions(y)[self.index]
            if self.index
            else distribution.first_estimating_function(y)
        )

    @cached_property
    def _counted_scores(self) -> tuple[Array, Array]:
        """Times the weights; and their totals against the part's own columns."""
        counted = self.scores[0] * self.model.weights
        return counted, counted @ self.projector.basis

    @cached_property
    def widening(self) -> Array | float:
        """Undoes the shrinking of a row's score by its own group effect."""
        mixed = self.model.mixed
        return 1.0 if mixed is None or self.index else mixed.posterior.widening

    def variable(self, name: str) -> Variable:
        if name not in self.variables:
            self.variables[name] = variable(self.model, name)
        return self.variables[name]

    def test(self, projected: Projected, inflation: float = 1.0, as_modelled: bool = False) -> Score:
        if not projected.width:
            return NO_EVIDENCE
        squares, noise = projected.totals(*self._counted_scores) ** 2, np.ones(projected.width)
        # Noise only weakens the evidence, so it is measured only where there is some.
        if not as_modelled and log_chi_squared_tail(float(squares.sum()), projected.width) < _SOME_EVIDENCE:
            seen, scores, weights = Noise(), self.scores * self.widening, self.model.weights
            for rows in chunks(len(weights), _ROWS_AT_ONCE):
                seen.add(scores[:, rows], projected(rows), self.projector.information[rows], weights[rows])
            noise = seen.ratio()[0] * inflation
        return Score(log_chi_squared_tail(float((squares / noise).sum()), projected.width), float(noise.mean()))

    def best(self, shares_and_columns: list[tuple[float, Projected]], inflation: float = 1.0) -> Score:
        scores = [(share, self.test(columns, inflation)) for share, columns in shares_and_columns]
        return min(Score(min(score.log_p - np.log(share), 0.0), score.noise) for share, score in scores)

    def steps(self, name: str) -> Indicators:
        """A column for each level, value or range."""
        return self._steps(self.variable(name))

    def _steps(self, x: Variable) -> Indicators:
        most = _MOST_LEVELS if x.levels is not None else len(x.distinct) if len(x.distinct) <= _MOST_VALUES else _RANGES
        groups = x.groups(most if x.levels is not None else max(2, min(most, self.model.n_obs // _ROWS_A_STEP)))
        return Indicators(groups.codes, groups.count)

    def logarithm(self, name: str) -> Columns:
        x = self.variable(name)
        return Powers(replace(x, values=np.log(x.values)).standardised, 1)

    def power(self, name: str) -> Score:
        """A slope for the logarithm."""
        return self.test(self.projector.project(self.logarithm(name)))

    def shape(self, name: str) -> Score:
        """Any dependence on the column that the model does not have yet."""
        x = self.variable(name)
        return self.shape_of(x, self.logarithm(name) if is_wide(x) else None)

    def shape_of(self, x: Variable, logarithm: Columns | None = None, inflation: float = 1.0) -> Score:
        """`inflation` is a further factor on the variance of the scores."""
        project = self.projector.project
        if x.levels is not None or len(x.distinct) <= 2:
            return self.test(project(self._steps(x)))
        powers, for_log = project(Powers(x.standardised, 4)), _FOR_THE_LOGARITHM * (logarithm is not None)
        tests = [
            (_FOR_A_LINE - for_log, powers.only(slice(0, 1))),
            (_FOR_A_PARABOLA, powers.only(slice(0, 2))),
            (_FOR_STEPS, project(self._steps(x))),
        ]
        return self.best([*tests, *([(for_log, project(logarithm))] if logarithm else [])], inflation)

    def has_detail(self, name: str, ranges: int) -> bool:
        x = self.variable(name)
        groups, bends = x.groups(ranges), Powers(x.standardised, _FEW_BENDS)
        steps = Indicators(groups.codes, groups.count)
        both = self.projector.project(lambda rows: np.hstack([bends(rows), steps(rows)]))
        return self.test(both.only(slice(self.projector.project(bends).width, None))).log_p < np.log(0.01)

    def slopes(self, name: str) -> Columns:
        x = self.variable(name)
        return self.steps(name) if x.levels is not None else Powers(x.clipped, 1)

    def slope(self, name: str) -> Score:
        """A linear term, or a factor."""
        return self.test(self.projector.project(self.slopes(name)))

    def shift(self, name: str, gradients: Array) -> float:
        """In standard errors, how far a term for the column would move the quantities that have these gradients."""
        x, fit = self.variable(name), self.model.estimate
        if np.isnan(x.values).any():
            return np.inf  # Only a refit can tell.
        added, block = (
            self.projector.project(self.slopes(name) if x.levels else Powers(x.clipped, 2)),
            fit.problem.blocks[0],
        )
        if not added.width:
            return 0.0
        totals = added.totals(*self._counted_scores)
        moves = gradients[:, fit.problem.slices[0]] @ added.remove[-block.width :] @ totals
        errors = np.sqrt(np.einsum("ij,jk,ik->i", gradients, fit.interval_covariance, gradients))
        return float(np.nanmax(np.abs(moves) / errors, initial=0.0))


def is_wide(x: Variable) -> bool:
    """Whether its logarithm exists, and is clearly another column."""
    is_positive = x.levels is None and not x.is_time and len(x.distinct) > 2 and x.distinct[0] > 0
    return bool(is_positive and x.distinct[-1] > _TENFOLD * x.distinct[0])


class Examiner:
    """One model, with the scorers and measures that its candidates share."""

    def __init__(self, model: Model, roles: dict[str, Guess] | None = None, structure: Structure | None = None) -> None:
        self.model, self.roles, self.structure = model, roles or {}, structure
        numeric = (name for name in self.roles if pd.api.types.is_numeric_dtype(model.frame[name]))
        self.labels = [
            name for name in numeric if self.roles[name].role is Role.FACTOR and name not in model.covariates
        ]
        self.scorers = {part: Scorer(model, part, self.labels) for part in model.kind.parts}

    def release(self) -> None:
        """Let go of the scorers' copies of the design. They are made again if needed."""
        self.scorers = {part: Scorer(self.model, part, self.labels) for part in self.model.kind.parts}

    def term(self, name: str) -> str:
        """How a column enters a part as a plain term."""
        return f"C({quote_name(name)})" if name in self.labels else main_effect(self.model, name)

    @property
    def cycles(self) -> dict[str, int]:
        return self.structure.cycles if self.structure else {}

    @cached_property
    def time(self) -> Variable:
        assert self.structure is not None and self.structure.time is not None
        name, model = self.structure.time.name, self.model
        return Variable(name, time_values(model.frame.iloc[model.positions], name), model.weights)

    @cached_property
    def all_scores(self) -> Array:
        return np.array(self.model.distribution.estimating_functions(self.model.y))

    @cached_property
    def variance_ratio(self) -> float:
        distribution = self.model.distribution
        squares = (self.model.y - distribution.mean) ** 2 / np.maximum(distribution.variance, 1e-300)
        return float(np.average(squares[0], weights=self.model.weights))

    def hints_at(self, *signals: Array) -> bool:
        """Whether any set of signals, shaped (rows, columns) and zero on average under the model, may not be so.

        Each is tested beside the model's own scores, by the outer product, which errs towards a yes.
        """
        problem, width = self.model.estimate.problem, self.model.estimate.problem.n_coefficients
        products: Any = 0.0
        for rows in chunks(problem.n_rows, _ROWS_AT_ONCE):
            own = problem.row_scores(list(self.all_scores), rows)
            joint = np.nan_to_num(np.hstack([own, *(each[rows] for each in signals), np.ones((len(own), 1))]))
            products = products + joint.T * self.model.weights[rows] @ joint
        cross = products[:width, width:]
        rest = products[width:, width:] - cross.T @ np.linalg.lstsq(products[:width, :width], cross, rcond=1e-10)[0]
        for first, last in pairwise(np.cumsum([0, *(each.shape[1] for each in signals)])):
            totals = rest[first:last, -1]
            weights, _, rank, _ = np.linalg.lstsq(rest[first:last, first:last], totals, rcond=1e-8)
            if rank and log_chi_squared_tail(float(totals @ weights), int(rank)) < self.worth_a_refit:
                return True
        return False

    @property
    def worth_a_refit(self) -> float:
        """The log p-value below which a lenient look calls for a refit."""
        return float(_WORTH_A_LONG_REFIT if len(self.model.index) >= _MANY_ROWS else _WORTH_A_REFIT)

    @cached_property
    def level(self) -> Array:
        """Each row's first predictor, standardised, as a column. Its own response has no say in its group's effect."""
        eta = np.broadcast_to(self.model.distribution.eta[0][0], len(self.model.index))
        return ((eta - eta.mean()) / (eta.std() or 1.0))[:, None]
