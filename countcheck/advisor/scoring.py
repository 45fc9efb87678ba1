"""Score tests of candidate terms. They need no refit, and stay valid under overdispersion."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..diagnostics.score_columns import Columns, Indicators, Noise, Powers, Projected, Projector
from ..diagnostics.variables import Variable, variable
from ..models.model import Model
from ..support.arrays import Array
from .columns import MOST_FACTOR_LEVELS


class Score(NamedTuple):
    log_p: float
    noise: float  # how much noisier the score is than the model says


NO_EVIDENCE = Score(0.0, 1.0)


def log_chi_squared_tail(statistic: float, df: float) -> float:
    """Finite for any statistic, so that overwhelming evidence can still be ranked."""
    tail = special.chdtrc(df, max(statistic, 0.0))
    return (
        float(np.log(tail))
        if tail > 1e-300
        else float((df / 2 - 1) * np.log(statistic / 2) - statistic / 2 - special.gammaln(df / 2))
    )


class Scorer:
    """Tests directions for one part of one model."""

    def __init__(self, model: Model, part: str = "mean") -> None:
        self.model, self.index = model, model.estimate.problem.index_of(part)
        self.variables: dict[str, Variable] = {}

    @cached_property
    def projector(self) -> Projector:
        return Projector(self.model, self.index)

    @cached_property
    def scores(self) -> Array:
        return self.model.distribution.estimating_functions(self.model.y)[self.index]

    @cached_property
    def widening(self) -> Array | float:
        """Undoes the shrinking of a row's score by its own group effect."""
        mixed = self.model.mixed
        return 1.0 if mixed is None or self.index else mixed.posterior.widening

    def variable(self, name: str) -> Variable:
        if name not in self.variables:
            self.variables[name] = variable(self.model, name)
        return self.variables[name]

    def test(self, projected: Projected) -> Score:
        if not projected.width:
            return NO_EVIDENCE
        columns, weights = projected(slice(None)), self.model.weights
        noise = Noise().add(self.scores * self.widening, columns, self.projector.information, weights).ratio()[0]
        statistic = float((((self.scores[0] * weights) @ columns) ** 2 / noise).sum())
        return Score(log_chi_squared_tail(statistic, projected.width), float(noise.mean()))

    def _best(self, shares_and_columns: list[tuple[float, Projected]]) -> Score:
        scores = [(share, self.test(columns)) for share, columns in shares_and_columns]
        return min(Score(min(score.log_p - np.log(share), 0.0), score.noise) for share, score in scores)

    def steps(self, name: str) -> Indicators:
        """A column for each level, value or range."""
        x = self.variable(name)
        most = MOST_FACTOR_LEVELS if x.levels is not None else len(x.distinct) if len(x.distinct) <= 30 else 10
        groups = x.groups(most if x.levels is not None else max(2, min(most, self.model.n_obs // 20)))
        return Indicators(groups.codes, groups.count)

    def shape(self, name: str) -> Score:
        """Any dependence on the column that the model does not have yet."""
        x, project = self.variable(name), self.projector.project
        if x.levels is not None or len(x.distinct) <= 2:
            return self.test(project(self.steps(name)))
        powers = project(Powers(x.standardised, 4))
        return self._best(
            [(0.6, powers.only(slice(0, 1))), (0.25, powers.only(slice(0, 2))), (0.15, project(self.steps(name)))]
        )

    def slopes(self, name: str) -> Columns:
        x = self.variable(name)
        return self.steps(name) if x.levels is not None else Powers(np.clip(x.standardised, -3.5, 3.5), 1)

    def slope(self, name: str) -> Score:
        """A linear term, or a factor."""
        return self.test(self.projector.project(self.slopes(name)))


class Examiner:
    """One model, with the scorers and measures that its candidates share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.scorers = {part: Scorer(model, part) for part in model.kind.parts}

    @cached_property
    def variance_ratio(self) -> float:
        distribution = self.model.distribution
        squares = (self.model.y - distribution.mean) ** 2 / np.maximum(distribution.variance, 1e-300)
        return float(np.average(squares[0], weights=self.model.weights))
