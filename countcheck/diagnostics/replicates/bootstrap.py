"""The parametric bootstrap: simulate from the fit, refit, and compute a statistic.

Replicates come in blocks, each with its own seed, so results do not depend on the number of workers.
A model keeps only the refitted coefficients; a block's responses are drawn again when needed, so one set
of refits serves every statistic in bounded memory.
"""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...model import Model
from ...models.abilities import Refits
from ...models.refitters.base import Refitter
from ...support import limits
from ...support.arrays import Array
from ...support.errors import CountcheckError, whole_number
from ...support.parallel import run_tasks
from ...support.progress import Progress, reporter
from ...support.randomness import generator
from ...support.wording import counted
from .given import RefitStatistic, given_replicates

CHECK_REPLICATES = 999
_BAND_REPLICATES = 399
# Where refits are slow, and nothing can stand in for them.
FEW_REPLICATES = 199
FEWEST_BAND_REPLICATES = 39
_MANY_OBSERVATIONS = 1_000
_EVENTS_FOR_EACH_PARAMETER = 30
_FEWEST_PARAMETERS = 5  # a model with fewer, or none, needs as many events as one with these
_BLOCKS_PER_TASK = 4
_MOST_KEPT_COEFFICIENTS = 2_000_000
_MOST_REDRAWS = 100


class Replicates(NamedTuple):
    values: Array  # of the replicates that succeeded
    failed: int
    unit: str = "refit"

    @property
    def description(self) -> str:
        total = len(self.values) + self.failed
        return counted(total, self.unit) + (f" ({self.failed:,} failed and left out)" if self.failed else "")


def is_large_sample(model: Model) -> bool:
    """Whether there is so much information that the approximation can settle a clear case."""
    replication = model.source.replication
    if replication.limit is None or replication.limit_is_rough or model.n_obs < _MANY_OBSERVATIONS:
        return False
    y, trials, weights = model.response.values, model.response.trials, model.weights
    if trials is not None:
        events = min(weights @ (y > 0), weights @ (y < trials))
    else:
        events = model.n_obs - np.bincount(np.unique(y, return_inverse=True)[1], weights).max()
    return bool(events >= _EVENTS_FOR_EACH_PARAMETER * np.fmax(model.n_params, _FEWEST_PARAMETERS))


def band_replicates(model: Model) -> int:
    """The refits for a chart's band, by default."""
    replication = model.source.replication
    if not replication.is_affordable:
        return FEWEST_BAND_REPLICATES
    return FEW_REPLICATES if replication.is_slow or is_large_sample(model) else _BAND_REPLICATES


@dataclass(frozen=True, eq=False)
class Resampler:
    """Makes blocks of refits."""

    refitter: Refitter
    seed: int

    def responses(self, block: int, count: int) -> tuple[Array, Array]:
        """The first `count` responses of a block, and which of them `fit` would accept."""
        rng, refitter = generator(self.seed, "responses", block), self.refitter
        family, trials = refitter.problem.family, refitter.problem.trials
        y = refitter.draw(rng, refitter.block_size)
        admissible = family.kind.admissible(family, y, trials)
        for _ in range(_MOST_REDRAWS):
            if admissible.all():
                break
            again = np.flatnonzero(~admissible)
            y[again] = refitter.draw(rng, len(again))
            admissible[again] = family.kind.admissible(family, y[again], trials)
        return y[:count], admissible[:count]

    def run(self, statistic: RefitStatistic, block: int, count: int, known: Array) -> tuple[Array, Array]:
        """One block's solutions, which begin with the `known`, and the statistic of those that are not NaN."""
        with np.errstate(all="ignore"):
            y, usable = self.responses(block, count)
            solutions = np.pad(known, ((0, count - len(known)), (0, 0)), constant_values=np.nan)
            if (new := usable & (np.arange(count) >= len(known))).any():
                solutions[new] = self.refitter.solve(y if new.all() else y[new])
            usable = usable & ~np.isnan(solutions).any(axis=1)
            if not usable.any():
                return solutions, np.empty((0, 0))
            y = y if usable.all() else y[usable]
            rng = generator(self.seed, "statistic", block)
            return solutions, statistic(self.refitter.fitted(solutions[usable], y), y, rng)


def _run_blocks(
    resampler: Resampler, statistic: RefitStatistic, jobs: list[tuple[int, int, Array]]
) -> list[tuple[Array, Array]]:
    return [resampler.run(statistic, *job) for job in jobs]


def bootstrap(
    model: Model,
    statistic: RefitStatistic,
    n_boot: int,
    seed: int,
    progress: Progress = None,
    n_jobs: int | None = None,
    computed: dict[tuple[int, int], Array] | None = None,
) -> Replicates:
    """`statistic` on `n_boot` refits. It sees one row for each observation, whatever the weights.

    `computed` keeps the statistic of each block, so that a later call for more refits can go on from there.
    """
    n_boot, seed = whole_number("n_boot", n_boot, 1, limits.REPLICATES), whole_number("seed", seed, 0)
    if model.given:
        n_boot = int(min(n_boot, model.given.most_replicates))
        return _collected(
            given_replicates(model.given, statistic, n_boot, seed, progress, n_jobs), n_boot, "simulation"
        )
    source = model.need(Refits, "The bootstrap")
    resampler, kept = Resampler(source.refitter, seed), source.solutions
    size, computed = resampler.refitter.block_size, {} if computed is None else computed
    blocks = [(block, min(size, n_boot - first)) for block, first in enumerate(range(0, n_boot, size))]
    none = np.empty((0, resampler.refitter.width))
    jobs = [
        (block, count, kept.get((seed, block), none)[:count])
        for block, count in blocks
        if (block, count) not in computed
    ]
    step = _BLOCKS_PER_TASK if len(jobs) > 10 * _BLOCKS_PER_TASK else 1
    tasks = [(resampler, statistic, jobs[i : i + step]) for i in range(0, len(jobs), step)]
    with reporter(progress, n_boot, "Refitting") as report:
        report(done := n_boot - sum(count for _, count, _ in jobs))
        results = chain.from_iterable(run_tasks(_run_blocks, tasks, n_jobs))
        for (beta, values), (block, count, known) in zip(results, jobs):
            if len(known) < count and block * size * beta.shape[1] < _MOST_KEPT_COEFFICIENTS:
                kept[seed, block] = beta
            computed[block, count] = values[~np.isnan(values).any(axis=1)]
            report(done := done + count)
    return _collected([computed[each] for each in blocks if len(computed[each])], n_boot, "refit")


def _collected(values: list[Array], n_boot: int, unit: str) -> Replicates:
    succeeded = sum(map(len, values))
    if succeeded < n_boot / 2:
        raise CountcheckError(
            f"{n_boot - succeeded:,} of {n_boot:,} bootstrap refits failed, so no p-value or band can be "
            "trusted. The data are too sparse for this model: use fewer terms, or merge rare levels."
        )
    return Replicates(np.concatenate(values), n_boot - succeeded, unit)


def upper_p(observed: Array | float, replicates: Array) -> Array:
    """The share of replicates at least as large, counting the observed value in."""
    tie = 1e-7 * (1 + np.abs(observed))
    return (1 + (replicates >= observed - tie).sum(axis=0)) / (1 + len(replicates))


def equal_tailed_p(observed: Array | float, replicates: Array) -> Array:
    """Twice the smaller tail."""
    return np.minimum(1.0, 2 * np.minimum(upper_p(observed, replicates), upper_p(-observed, -replicates)))


def checked_replicates(n_boot: int) -> int:
    """0, or enough refits for a p-value to reach the level."""
    if whole_number("n_boot", n_boot, 0, limits.REPLICATES):
        whole_number("n_boot, to reach the 5% level,", n_boot, 19)
    return int(n_boot)
