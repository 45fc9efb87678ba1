"""Fn-Fn curves, and bands for them that account for estimation."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...adapters import as_model
from ...data.frames import row_mask
from ...families import Distribution
from ...model import Model
from ...models.abilities import Refits
from ...support.arrays import Array, chunks
from ...support.errors import CountcheckError
from ...support.memory import SMALLER_MODEL, within_memory
from ...support.progress import Progress
from ..replicates.bootstrap import (
    band_replicates,
    bootstrap,
    is_large_sample,
)
from ..replicates.large_sample import normal_replicates
from .functional import Functional, observed

# Even on the normal scale, so that both tails are resolved.
GRID = special.ndtr(np.linspace(-2.7, 2.7, 37))


@within_memory(SMALLER_MODEL)
def fnfn(model: Any, t: Any = None, where: Any = None) -> pd.DataFrame:
    """The Fn-Fn curve of Lin and Liu: the mean of the functional residuals, which is t under the model.

    Parameters
    ----------
    model : Model or statsmodels result
    t : float or array-like, optional
        Points from 0 to 1. The default is 0, 0.005, ..., 1.
    where : boolean mask, optional
        A subgroup, marked on the rows used or on all rows of the data.

    Returns
    -------
    pandas.DataFrame
        Columns t and curve.
    """
    model = as_model(model)
    try:
        points = np.linspace(0, 1, 201) if t is None else np.atleast_1d(np.array(t, dtype=float))
    except (TypeError, ValueError):
        points = np.array([np.nan])
    if points.ndim != 1 or not ((points >= 0) & (points <= 1)).all():
        raise CountcheckError("t must be a number from 0 to 1, or a list of them.")
    weights = model.weights if where is None else model.weights * row_mask(where, model.frame.index, model.positions)
    if not weights.any():
        raise CountcheckError("The mask selects none of the rows used. Widen it.")
    functional, pieces = observed(model), chunks(len(weights), 2_000_000 // max(len(points), 1))
    total = sum(weights[rows] @ functional.at(points, rows) for rows in pieces)
    return pd.DataFrame({"t": points, "curve": np.minimum(total / weights.sum(), 1.0)})


@dataclass(frozen=True, eq=False)
class GroupGaps:
    """The sum of Res(t) - t on `GRID` within each group, as one row of numbers for each replicate."""

    groups: Array
    n_groups: int

    def of(self, functional: Functional, weights: Array | None = None) -> Array:
        sizes = np.bincount(self.groups, weights, self.n_groups)
        gaps = functional.sums(GRID, weights, self.groups, self.n_groups) - sizes[:, None] * GRID
        return gaps.reshape(len(gaps), -1)

    def __call__(self, distribution: Distribution, y: Array, rng: np.random.Generator) -> Array:
        return self.of(Functional(distribution.interval(y)))

    def summands(self, distribution: Distribution, y: Array, rows: Array | slice) -> list[Array]:
        gaps = Functional(distribution.interval(y)).at(GRID) - GRID
        member = self.groups[rows, None] == np.arange(self.n_groups)
        return [(member[:, :, None] * gaps[:, None, :]).reshape(len(gaps), -1)]


class Band(NamedTuple):
    """Limits for curve - t on `GRID`, shaped (groups, len(GRID))."""

    lower: Array
    upper: Array
    label: str


def gap_band(
    model: Model,
    groups: Array | None = None,
    n_boot: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Band:
    """A 95% band that holds a group's whole curve at once, when the model is true."""
    rows = (model.given or model.need(Refits, "A band")).individuals
    groups = np.zeros(len(model.index), dtype=np.intp) if groups is None else groups
    count = int(groups.max()) + 1
    if n_boot is None and model.source.replication.is_affordable and not is_large_sample(model):
        n_boot = band_replicates(model)
    if n_boot or model.source.replication.limit is None:
        statistic = GroupGaps(groups[rows], count)
        replicates = bootstrap(model, statistic, n_boot or band_replicates(model), seed, progress, n_jobs)
        gaps, source = replicates.values, replicates.description
    else:
        gaps, source = (
            normal_replicates(
                model, GroupGaps(groups, count), seed, progress, n_jobs, lambda: [groups], observed(model).log_tail[0]
            ).draws,
            "the large-sample approximation",
        )
    gaps = gaps.reshape(len(gaps), count, -1) / np.maximum(np.bincount(groups, model.weights), 1)[:, None]
    centre, spread = gaps.mean(axis=0), gaps.std(axis=0)
    # Where estimation pins the curve, a floor keeps rounding error from setting the band's width.
    spread = np.maximum(spread, 0.05 * spread.max(axis=1, keepdims=True) + 1e-12)
    reach = np.quantile((np.abs(gaps - centre) / spread).max(axis=2), 0.95, axis=0, method="higher")[:, None]
    return Band(centre - reach * spread, centre + reach * spread, f"95% simultaneous band, from {source}")
