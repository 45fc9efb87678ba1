"""Score tests of whether a covariate acts alike at every threshold of a rating."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..model import Model
from ..support.arrays import Array
from .score_columns import Indicators
from .variables import Variable

_MOST_PATTERNS = 3


@dataclass(frozen=True, eq=False)
class ThresholdScores:
    """The scores for letting some columns' effects differ by threshold, in up to three polynomial patterns."""

    columns: Array  # (rows, k)
    patterns: Array  # (thresholds, m)
    root: Array  # (m k, rank): makes the sums independent standard normals, allowing for the estimates

    @classmethod
    def of(cls, model: Model, columns: Array) -> "ThresholdScores":
        problem = model.estimate.problem
        count = len(problem.family.values) - 1
        powers = np.vander(np.linspace(-1, 1, count), min(count, _MOST_PATTERNS + 1), increasing=True)
        patterns, pairs = np.linalg.qr(powers)[0][:, 1:], model.estimate.conditional.information()
        # Each pattern's information with every predictor, for each row.
        mixed = np.zeros((len(patterns.T), len(problem.blocks), problem.n_rows))
        for (a, b), values in pairs.items():
            for threshold, other in {(a, b), (b, a)}:
                if 1 <= threshold <= count:
                    mixed[:, other] += patterns[threshold - 1][:, None] * values[0]
        among = np.einsum("mji,jp->mpi", mixed[:, 1 : count + 1], patterns) * problem.frequencies
        own = np.einsum("mpi,ik,il->mkpl", among, columns, columns, optimize=True).reshape(
            patterns.shape[1] * columns.shape[1], -1
        )
        cross = np.vstack([problem.gradient([values * columns.T for values in each]) for each in mixed])
        information = problem.hessian(pairs, 1)[0] + (0 if problem.penalty is None else problem.penalty)
        eigenvalues, axes = np.linalg.eigh(
            own - cross @ np.linalg.pinv(information, rcond=1e-12, hermitian=True) @ cross.T
        )
        real = eigenvalues > 1e-6 * np.diag(own).max()
        return cls(columns, patterns, axes[:, real] / np.sqrt(eigenvalues[real]))

    def _by_pattern(self, scores: Array) -> Array:
        """From the scores of all predictors, shaped (predictors, replicates, rows)."""
        return np.tensordot(self.patterns.T, scores[1 : len(self.patterns) + 1], 1)

    def sums(self, scores: Array, weights: Array, rows: Array | slice = slice(None)) -> Array:
        return np.hstack(list(self._by_pattern(scores) * weights @ self.columns[rows])) @ self.root

    def summands(self, scores: Array, rows: Array | slice) -> Array:
        return np.hstack([each[0, :, None] * self.columns[rows] for each in self._by_pattern(scores)]) @ self.root

    def widest_difference(self, sums: Array) -> float:
        """How far apart two thresholds' effects are between two kinds of row, less what noise alone gives."""
        effects = self.patterns @ (self.root @ sums).reshape(self.patterns.shape[1], -1)
        spans = (
            np.vstack([np.zeros(len(effects)), effects.T])
            if len(effects.T) > 1
            else np.outer(np.quantile(self.columns, [0.1, 0.9]), effects)
        )
        widest = max(np.ptp(first - second) for first, second in combinations(spans, 2))
        return float(widest * np.sqrt(max(1 - len(sums) / max(float(sums @ sums), 1e-300), 0)))


def contrast_columns(x: Variable, most_levels: int) -> Array:
    """A centred column for a measurement or for two levels, and otherwise one for each level after the first."""
    if x.levels is None or len(x.distinct) == 2:
        return x.clipped[:, None] if len(x.distinct) > 2 else x.standardised[:, None]
    groups = x.groups(most_levels)
    member = Indicators(groups.codes, groups.count)(slice(None))[:, 1:]
    return member - np.average(member, axis=0, weights=x.weights)
