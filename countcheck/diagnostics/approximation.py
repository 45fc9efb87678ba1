"""The large-data stand-in for refits.

A sum over rows, evaluated at the estimates, behaves like the same sum at the true parameters less its
regression on the scores. The joint covariance of the summands and the scores is measured on responses
simulated from the fit, without refitting, and replicates are drawn from the normal limit.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ..families import Distribution
from ..models.model import Model
from ..models.problem import Problem
from ..support.arrays import Array
from ..support.parallel import Progress, reporter
from ..support.randomness import generator

ROWS_AT_ONCE = 4_000
DRAWS = 9_999
_SIMULATED_ROWS = 100_000
_MOST_SIMULATIONS = 2_000


class RowSums(Protocol):
    def contributions(self, distribution: Distribution, y: Array) -> Iterator[tuple[slice, Array]]:
        """For one response, chunks of (rows, summands). Each summand has mean zero under the model."""


class NormalReplicates(NamedTuple):
    draws: Array
    skewness: Array  # of each sum, for a correction where a few rare rows carry it


def normal_replicates(model: Model, statistic: RowSums, seed: int, progress: Progress = None) -> NormalReplicates:
    """Draws of the sums in `statistic`, as refits would give them on a large sample."""
    fit = model.refittable("The large-sample approximation")
    problem, distribution = fit.problem, model.distribution
    rng = generator(seed, "approximation")
    simulations = min(-(-_SIMULATED_ROWS // problem.n_rows), _MOST_SIMULATIONS)
    second: Array = np.zeros(())
    third: Array = np.zeros(())
    with reporter(progress, simulations + 1, "Simulating") as report, np.errstate(all="ignore"):
        for done in range(simulations + 1):
            report(done)
            # The data count as one more simulation, so an event too rare to be simulated is not a surprise
            # of infinite size.
            y = distribution.sample(rng, model.y.shape) if done else model.y
            scores, solved = distribution.derivatives(y).scores, distribution.estimating_functions(y)
            for rows, summands in statistic.contributions(distribution, y):
                weights = problem.frequencies[rows]
                joint = np.hstack([summands, _columns(problem, scores, rows), _columns(problem, solved, rows)])
                joint *= np.sqrt(weights)[:, None]
                second = second + joint.T @ joint
                third = third + weights @ (summands * summands * summands)
    second, third = second / (simulations + 1), third / (simulations + 1)
    own = slice(0, len(third))
    score, solved_part = (
        slice(own.stop + k * problem.n_coefficients, own.stop + (k + 1) * problem.n_coefficients) for k in (0, 1)
    )
    slope = second[solved_part, score] + (0 if problem.penalty is None else problem.penalty)
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(slope)), 1e-9 if model.kind.discrete else 1e-300))
    # A parameter at its bound has no information, is not really estimated, and drops out here.
    inverse = scale[:, None] * np.linalg.pinv(scale[:, None] * slope * scale, rcond=1e-7) * scale
    correction = second[own, score] @ inverse
    mixed = correction @ second[solved_part, own]
    covariance = second[own, own] - mixed - mixed.T + correction @ second[solved_part, solved_part] @ correction.T
    deviation = np.sqrt(np.maximum(np.diag(second)[own], 1e-300))
    values, vectors = np.linalg.eigh(covariance / deviation[:, None] / deviation)
    root = deviation[:, None] * vectors * np.sqrt(np.where(values > 1e-10, values, 0))
    skewness = np.where(deviation > 1e-100, third / np.maximum(deviation, 1e-100) ** 3, 0.0)
    return NormalReplicates(rng.standard_normal((DRAWS, len(root))) @ root.T, skewness)


def _columns(problem: Problem, scores: list[Array], rows: slice) -> Array:
    """Each row's score for every coefficient."""
    return np.hstack([score[0, rows, None] * block.rows(rows).basis for block, score in zip(problem.blocks, scores)])


def without_skew(z: Array, skewness: Array) -> Array:
    """Map a standardised sum to a normal score, by Wilson and Hilferty's cube root."""
    skew = np.where(np.abs(skewness) < 1e-6, 1e-6, np.clip(skewness, -3, 3))
    # The short tail of a gamma ends abruptly; it is never trusted beyond the plain normal score.
    corrected = 6 / skew * (np.cbrt(1 + skew * z / 2) - 1) + skew / 6
    return np.where(np.abs(corrected) > np.abs(z), z, corrected)
