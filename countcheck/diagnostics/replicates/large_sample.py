"""The large-data stand-in for refits.

A sum over rows, evaluated at the estimates, behaves like the same sum at the true parameters less its
regression on the scores. The joint covariance of the summands and the scores is measured on responses
simulated from the fit, without refitting, and replicates are drawn from the normal limit.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...families import Distribution
from ...model import Model
from ...models.problem import Problem
from ...support.arrays import Array, chunks
from ...support.parallel import run_tasks
from ...support.progress import Progress, reporter
from ...support.randomness import generator

_ROWS_AT_ONCE = 4_000
DRAWS = 9_999
_SIMULATED_ROWS = 100_000
_SAMPLED_FROM = 200_000
# The few rows of a frequency table stand for many observations, so they need more simulations.
_MOST_SIMULATIONS, _MOST_OF_A_TABLE = 150, 2_000


Groupings = Callable[[], list[Array]]
"""Gives the codes of the groups that the sums tell apart."""


class RowSums(Protocol):
    def summands(self, distribution: Distribution, y: Array, rows: Array | slice) -> list[Array]:
        """For the `rows` that `distribution` and `y` describe, arrays of (rows, numbers), each of mean zero."""


class NormalReplicates(NamedTuple):
    draws: Array
    skewness: Array  # of each sum, for a correction where a few rare rows carry it


def _pieces(problem: Problem, groupings: Groupings, log_tails: Array, seed: int) -> list[tuple[Array | slice, Array]]:
    """Rows to sum over, with their weights: all, or of very many a sample that has every unusual one."""
    n, weights = problem.n_rows, problem.frequencies
    if n <= _SAMPLED_FROM:
        return [(rows, weights[rows]) for rows in chunks(n, _ROWS_AT_ONCE)]
    unusual = [1e-2 / np.maximum(np.exp(log_tails), 1e-40), weights / weights.mean()]
    unusual += [np.einsum("ij,ij->i", each.basis, each.basis) / (2 * max(each.width, 1)) for each in problem.blocks]
    unusual += [n / 20 / np.bincount(codes)[codes] for codes in groupings()]
    chances = np.minimum(_SIMULATED_ROWS / n * reduce(np.maximum, unusual), 1)
    rows = np.flatnonzero(generator(seed, "sampled rows").random(n) < chances)
    return [(rows[some], (weights[rows[some]] / chances[rows[some]])) for some in chunks(len(rows), _ROWS_AT_ONCE)]


def _moments(
    model: Model,
    problem: Problem,
    statistic: RowSums,
    y: Array,
    pieces: list[tuple[Array | slice, Array]],
    n_jobs: int | None,
) -> tuple[Array, Array]:
    """Over one response: the products of summands, scores and estimating functions, and the summands' cubes."""

    def of_rows(rows: Array | slice, weights: Array) -> tuple[Array, Array]:
        distribution, own_y, own_rows = model.distribution.of_rows(rows), y[:, rows], problem.rows(rows)
        scores = solved = own_rows.row_scores(distribution.derivatives(own_y).scores, slice(None))
        if not distribution.has_likelihood:
            solved = own_rows.row_scores(distribution.estimating_functions(own_y), slice(None))
        with np.errstate(all="ignore"):
            joint = np.hstack([*statistic.summands(distribution, own_y, rows), scores, solved])
        own = joint[:, : joint.shape[1] - 2 * problem.n_coefficients]
        cubes = weights @ (own * own * own)
        if (weights != 1).any():
            joint *= np.sqrt(weights)[:, None]
        return joint.T @ joint, cubes

    second: Any = 0.0
    third: Any = 0.0
    for products, cubes in run_tasks(of_rows, pieces, n_jobs if len(pieces) > 4 else 1, "sharedmem"):
        second, third = second + products, third + cubes
    return second, third


def normal_replicates(
    model: Model,
    statistic: RowSums,
    seed: int,
    progress: Progress,
    n_jobs: int | None,
    groupings: Groupings,
    log_tails: Array,
    with_data: bool = False,
) -> NormalReplicates:
    """Draws of the sums in `statistic`, as refits would give them on a large sample.

    `log_tails` says how far out each observed row is. `with_data`
    counts the data as one more simulation, so that an event too rare to be simulated is not a
    surprise of infinite size.
    """
    problem, rng = model.source.replication.limit, generator(seed, "approximation")
    assert problem is not None
    most = _MOST_SIMULATIONS if problem.weights is None else _MOST_OF_A_TABLE
    passes = min(-(-_SIMULATED_ROWS // problem.n_rows), most) + with_data
    pieces = _pieces(problem, groupings, log_tails, seed)
    second: Any = 0.0
    third: Any = 0.0
    with reporter(progress, passes, "Simulating") as report, np.errstate(all="ignore"):
        for done in range(passes):
            report(done)
            y = model.y if with_data and not done else model.distribution.sample(rng, model.y.shape)
            products, cubes = _moments(model, problem, statistic, y, pieces, n_jobs)
            second, third = second + products / passes, third + cubes / passes
    own = slice(0, len(third))
    score, solved_part = (
        slice(own.stop + k * problem.n_coefficients, own.stop + (k + 1) * problem.n_coefficients) for k in (0, 1)
    )
    slope = second[solved_part, score] + (0 if problem.penalty is None else problem.penalty)
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(slope)), 1e-9 if model.source.family.is_unitless else 1e-300))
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


def without_skew(z: Array, skewness: Array) -> Array:
    """Map a standardised sum to a normal score, by Wilson and Hilferty's cube root."""
    # The short tail of a gamma ends abruptly, so on that side only a slight skewness is trusted.
    most = np.where(short := z * skewness < 0, 0.3, 3)
    skew = np.where(np.abs(skewness) < 1e-6, 1e-6, np.clip(skewness, -most, most))
    corrected = 6 / skew * (np.cbrt(1 + skew * z / 2) - 1) + skew / 6
    return np.where(short | (np.abs(corrected) < np.abs(z)), corrected, z)
