"""The parametric bootstrap: simulate from the fit, refit, and compute a statistic.

Replicates come in blocks, each with its own seed, so results do not depend on the number of workers.
A model keeps only the refitted coefficients; a block's responses are drawn again when needed, so one set
of refits serves every statistic in bounded memory.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...families import Distribution
from ...models.abilities import Refits
from ...models.estimation import Estimate, starting_values
from ...models.model import Model
from ...models.problem import Problem
from ...models.solver import refit
from ...support import limits
from ...support.arrays import Array
from ...support.errors import CountcheckError, whole_number
from ...support.parallel import Progress, reporter, run_tasks
from ...support.randomness import generator
from ...support.wording import counted
from .sampling import Sampler

RefitStatistic = Callable[[Distribution, Array, np.random.Generator], Array]
"""Maps refitted distributions and their responses to an array of (replicates, numbers)."""

CHECK_REPLICATES = 999
BAND_REPLICATES = 399
_BLOCK_CELLS = 200_000
_LARGEST_BLOCK = 500
_BLOCKS_PER_TASK = 4
_MOST_KEPT_COEFFICIENTS = 2_000_000
_MOST_REDRAWS = 100


class Replicates(NamedTuple):
    values: Array  # of the replicates that succeeded
    failed: int

    @property
    def description(self) -> str:
        total = len(self.values) + self.failed
        return counted(total, "refit") + (f" ({self.failed:,} failed and left out)" if self.failed else "")


def refits_are_affordable(model: Model) -> bool:
    """Whether a thousand refits take seconds."""
    width = model.estimate.problem.n_coefficients
    return model.n_obs <= 1_000 or model.n_obs * (model.kind.cost + width**2 / 1_000) <= 30_000


@dataclass(frozen=True, eq=False)
class Resampler:
    """Everything that a worker needs to make blocks of refits."""

    problem: Problem
    sampler: Sampler
    start: Array
    n_mean_parameters: float
    seed: int

    @classmethod
    def of(cls, fit: Estimate, y: Array, seed: int) -> "Resampler":
        problem, start = fit.problem.expanded, fit.beta
        if fit.flat.shape[1]:
            # A refit cannot climb back from infinity, so start such parameters from the inside.
            scoring = fit.problem.scoring
            start = starting_values(scoring, y)[-1]
        return cls(problem, Sampler(problem, fit.beta), start, fit.n_mean_parameters, seed)

    @property
    def block_size(self) -> int:
        cells = _BLOCK_CELLS // len(self.problem.blocks)
        return int(np.clip(cells // self.problem.n_rows, 1, _LARGEST_BLOCK))

    def responses(self, block: int, count: int) -> tuple[Array, Array]:
        """The first `count` responses of a block, and which of them `fit` would accept."""
        rng = generator(self.seed, "responses", block)
        family, trials = self.problem.family, self.problem.trials
        y = self.sampler.draw(rng, self.block_size)
        admissible = family.kind.admissible(family, y, trials)
        for _ in range(_MOST_REDRAWS):
            if admissible.all():
                break
            again = np.flatnonzero(~admissible)
            y[again] = self.sampler.draw(rng, len(again))
            admissible[again] = family.kind.admissible(family, y[again], trials)
        return y[:count], admissible[:count]

    def run(self, statistic: RefitStatistic, block: int, count: int, beta: Array | None) -> tuple[Array, Array]:
        """One block's coefficients (NaN where the refit failed), and the statistic of the others."""
        y, usable = self.responses(block, count)
        with np.errstate(all="ignore"):
            if beta is None:
                beta = np.full((count, self.problem.n_coefficients), np.nan)
                if usable.any():
                    solution = refit(self.problem, y if usable.all() else y[usable], self.start, self.n_mean_parameters)
                    beta[usable] = np.where(solution.converged[:, None], solution.beta, np.nan)
            usable = usable & ~np.isnan(beta).any(axis=1)
            if not usable.any():
                return beta, np.empty((0, 0))
            rng = generator(self.seed, "statistic", block)
            return beta, statistic(self.problem.distribution(beta[usable]), y if usable.all() else y[usable], rng)


def _run_blocks(
    resampler: Resampler, statistic: RefitStatistic, jobs: list[tuple[int, int, Array | None]]
) -> list[tuple[Array, Array]]:
    return [resampler.run(statistic, *job) for job in jobs]


def bootstrap(
    model: Model,
    statistic: RefitStatistic,
    n_boot: int,
    seed: int,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Replicates:
    """`statistic` on `n_boot` refits. It sees one row for each observation, whatever the weights."""
    n_boot, seed = whole_number("n_boot", n_boot, 1, limits.REPLICATES), whole_number("seed", seed, 0)
    fit = model.need(Refits, "The bootstrap").estimate
    resampler = Resampler.of(fit, model.response.values, seed)
    kept: dict[int, Array] = model.cache.setdefault(("refits", seed), {})
    size, jobs = resampler.block_size, []
    for block, first in enumerate(range(0, n_boot, size)):
        count, known = min(size, n_boot - first), kept.get(block)
        jobs.append((block, count, known[:count] if known is not None and len(known) >= count else None))
    step = _BLOCKS_PER_TASK if len(jobs) > 10 * _BLOCKS_PER_TASK else 1
    tasks = [(resampler, statistic, jobs[i : i + step]) for i in range(0, len(jobs), step)]
    values, block = [], 0
    with reporter(progress, n_boot, "Refitting") as report:
        report(0)
        for results in run_tasks(_run_blocks, tasks, n_jobs):
            for beta, computed in results:
                if jobs[block][2] is None and block * size * beta.shape[1] < _MOST_KEPT_COEFFICIENTS:
                    kept[block] = beta
                if len(computed):
                    values.append(computed[~np.isnan(computed).any(axis=1)])
                block += 1
            report(min(block * size, n_boot))
    succeeded = sum(map(len, values))
    if succeeded < n_boot / 2:
        raise CountcheckError(
            f"{n_boot - succeeded:,} of {n_boot:,} bootstrap refits failed, so no p-value or band can be "
            "trusted. The data are too sparse for this model: use fewer terms, or merge rare levels."
        )
    return Replicates(np.concatenate(values), n_boot - succeeded)


def upper_p(observed: Array | float, replicates: Array) -> Array:
    """The share of replicates at least as large, counting the observed value in."""
    tie = 1e-7 * (1 + np.abs(observed))
    return (1 + (replicates >= observed - tie).sum(axis=0)) / (1 + len(replicates))


def equal_tailed_p(observed: Array | float, replicates: Array) -> Array:
    """Twice the smaller tail."""
    return np.minimum(1.0, 2 * np.minimum(upper_p(observed, replicates), upper_p(-observed, -replicates)))
