"""Ordered residuals, and their pointwise envelopes from refits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ...families import Distribution
from ...model import Model
from ...models.abilities import Estimates, Refits
from ...support.arrays import Array
from ...support.progress import Progress
from ...support.randomness import generator
from ..replicates.bootstrap import band_replicates, bootstrap
from .points import point_residuals, residuals


def _ranks(count: int, most: int) -> Array:
    """At most `most` ranks, even on the normal scale, so that the extremes are all there."""
    if count <= most:
        return np.arange(count)
    reach = special.ndtri(0.5 / count)
    return np.unique((special.ndtr(np.linspace(reach, -reach, most)) * count).astype(int))


@dataclass(frozen=True, eq=False)
class OrderedResiduals:
    """Chosen order statistics of the residuals within each group."""

    kind: str
    members: list[Array]
    ranks: list[Array]

    def of(self, values: Array) -> Array:
        return np.hstack([np.sort(values[:, rows], axis=1)[:, ranks] for rows, ranks in zip(self.members, self.ranks)])

    def __call__(self, distribution: Distribution, y: Array, rng: np.random.Generator) -> Array:
        return self.of(point_residuals(self.kind, distribution, y, rng))


class Envelope(NamedTuple):
    """One entry for each plotted point. The limits are None where there are no refits."""

    group: Array
    theoretical: Array
    observed: Array
    lower: Array | None
    upper: Array | None
    label: str


def envelope(
    model: Model,
    kind: str,
    groups: Array,
    most: int,
    n_boot: int | None,
    seed: int,
    progress: Progress,
    n_jobs: int | None,
) -> Envelope:
    """Normal quantiles, the residuals' own, and the central 95% of the refits' at each."""
    values = residuals(model, kind, seed).to_numpy()[None]
    if model.can(Estimates) and model.estimate.problem.weights is not None:
        problem = model.estimate.problem
        groups, y = groups[problem.individuals], model.y[:, problem.individuals]
        values = point_residuals(kind, model.estimate.expanded_distribution, y, generator(seed, "residuals"))
    members = [np.flatnonzero(groups == j) for j in range(groups.max() + 1)]
    statistic = OrderedResiduals(kind, members, [_ranks(len(rows), most) for rows in members])
    owner = np.repeat(np.arange(len(members)), [len(ranks) for ranks in statistic.ranks])
    sizes = np.array([len(rows) for rows in members])[owner]
    points = (owner, special.ndtri((np.concatenate(statistic.ranks) + 0.625) / (sizes + 0.25)), statistic.of(values)[0])
    if n_boot == 0 or why_no_band(model):
        return Envelope(*points, None, None, why_no_band(model))
    n_boot = n_boot or band_replicates(model)
    replicates = bootstrap(model, statistic, n_boot, seed, progress, n_jobs)
    lower, upper = np.quantile(replicates.values, [0.025, 0.975], axis=0, method="weibull")
    return Envelope(*points, lower, upper, f"Grey: 95% pointwise envelope, from {replicates.description}.")


def why_no_band(model: Model) -> str:
    """Why this model cannot have a band; empty if it can."""
    return "" if model.given else model.refusal(Refits, "A band")
