"""Replicates of a model that was not fitted to its rows here."""

from collections.abc import Callable

import numpy as np

from ...families import Distribution
from ...models.abilities import Given
from ...support.arrays import Array, chunks
from ...support.parallel import run_tasks
from ...support.progress import Progress, reporter
from ...support.randomness import generator

_BLOCK_CELLS = 200_000
_LARGEST_BLOCK = 250

RefitStatistic = Callable[[Distribution, Array, np.random.Generator], Array]
"""Maps refitted distributions and their responses to an array of (replicates, numbers)."""


def _block(source: Given, statistic: RefitStatistic, seed: int, members: range) -> Array:
    with np.errstate(all="ignore"):
        distribution, y = source.replicate(generator(seed, "responses", members.start), members)
        return statistic(distribution, y, generator(seed, "statistic", members.start)) if len(y) else np.empty((0, 0))


def given_replicates(
    source: Given, statistic: RefitStatistic, count: int, seed: int, progress: Progress, n_jobs: int | None
) -> list[Array]:
    """The statistic, block by block."""
    size = int(np.clip(_BLOCK_CELLS // source.rows_simulated, 1, _LARGEST_BLOCK))
    tasks, blocks = [(source, statistic, seed, range(count)[each]) for each in chunks(count, size)], []
    with reporter(progress, count, "Simulating") as report:
        for i, values in enumerate(run_tasks(_block, tasks, n_jobs, "sharedmem"), 1):
            blocks += [values[~np.isnan(values).any(axis=1)]] if len(values) else []
            report(min(i * size, count))
    return blocks
