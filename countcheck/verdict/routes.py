"""The ways to learn what the statistics look like when the model is true."""

from dataclasses import dataclass
from typing import NamedTuple

from ..diagnostics.replicates.bootstrap import CHECK_REPLICATES, FEW_REPLICATES, Replicates, bootstrap
from ..model import Model
from ..study.structure import Structure
from ..support.arrays import Array
from ..support.progress import Progress
from .planning import Plan

# Above so many weighted observations, only dependence that the analyst declared is worth a row for each.
_MOST_PAIRED_BY_WEIGHT = 50_000


class Calibration(NamedTuple):
    pool: Array  # the battery's result on the data, above that on each replicate
    replicates: Replicates | None = None  # None for the large-sample limit

    @property
    def failed(self) -> int:
        return self.replicates.failed if self.replicates else 0


@dataclass(frozen=True, eq=False)
class Route:
    model: Model
    structure: Structure  # the dependence that it can test

    @property
    def expands_weights(self) -> bool:
        """Whether each observation of a weighted row needs a row of its own."""
        return False

    def calibrate(self, plan: Plan, seed: int, progress: Progress, n_jobs: int | None) -> Calibration:
        raise NotImplementedError


class LargeSample(Route):
    """Draws from the normal limit of the sums."""

    def calibrate(self, plan: Plan, seed: int, progress: Progress, n_jobs: int | None) -> Calibration:
        battery, groupings = plan.evidence.battery, plan.evidence.setting.groupings
        return Calibration(battery.large_sample_pool(self.model, plan.own, seed, progress, n_jobs, groupings))


@dataclass(frozen=True, eq=False)
class Replicated(Route):
    """Responses simulated from the model, and refitted where it can be."""

    count: int
    for_want_of_a_limit: bool = False

    @property
    def expands_weights(self) -> bool:
        return not isinstance(self.model.source.individuals, slice)

    def calibrate(self, plan: Plan, seed: int, progress: Progress, n_jobs: int | None) -> Calibration:
        battery = plan.evidence.battery
        replicates = bootstrap(self.model, battery, self.count, seed, progress, n_jobs, plan.computed)
        return Calibration(battery.pool(plan.own, replicates.values), replicates)


def route_for(model: Model, n_boot: int, by: str | None, structure: Structure) -> Route:
    """The route with `n_boot` replicates. For 0, the large-sample limit if it can serve."""
    if n_boot:
        return Replicated(model, structure, n_boot)
    limit = model.source.replication.limit
    if limit is None:
        return Replicated(model, structure, FEW_REPLICATES, for_want_of_a_limit=True)
    if limit.weights is not None:
        # Pairs of observations within a weighted row have no large-sample shortcut.
        structure = structure if model.n_obs <= _MOST_PAIRED_BY_WEIGHT else structure.only_declared()
        if by or structure.groups or structure.time or structure.space:
            return Replicated(model, structure, CHECK_REPLICATES)
    return LargeSample(model, structure)
