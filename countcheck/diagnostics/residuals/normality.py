"""Shapiro-Wilk tests of replicated quantile residuals, as in Feng, Li and Sadeghpour (2020)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...adapters import as_model
from ...families.base import Interval
from ...families.links import normal_quantile
from ...models.abilities import Probabilities
from ...support import limits, wording
from ...support.arrays import Array, chunks
from ...support.display import Displayed, Piece, formatted
from ...support.errors import CountcheckError, whole_number
from ...support.memory import FEWER_WORKERS, within_memory
from ...support.parallel import run_tasks
from ...support.progress import Progress, reporter, with_progress
from ...support.randomness import generator
from .functional import Functional, observed
from .points import residuals

_MOST_ROWS = 5_000
_BLOCK = 50


@dataclass(frozen=True, eq=False, repr=False)
class Normality(Displayed):
    """The result of `normality`.

    Attributes
    ----------
    p_values : numpy.ndarray
        One Shapiro-Wilk p-value for each replicated set of quantile residuals.
    mean_p, share_above : float
        Their mean, and the share above 0.05.
    moments : pandas.DataFrame
        mean, variance, skewness, (excess) kurtosis and shapiro_p of the pearson, deviance, midpoint and
        quantile residuals. The quantile row averages over the replicates.
    notes : list of str
    """

    p_values: Array
    mean_p: float
    share_above: float
    moments: pd.DataFrame
    notes: list[str]

    def _pieces(self) -> list[Piece]:
        formats: dict[str, Any] = dict.fromkeys(self.moments.columns, lambda value: wording.fixed(value, 3))
        table = formatted(self.moments.reset_index(), {"residual": str, **formats, "shapiro_p": wording.p_value})
        heading = (
            f"Shapiro-Wilk on {len(self.p_values):,} sets of quantile residuals: mean p "
            f"{wording.p_value(self.mean_p)}, {self.share_above:.0%} above 0.05."
        )
        return [heading, table, *self.notes]


@with_progress("Testing")
@within_memory(FEWER_WORKERS)
def normality(
    model: Any, replicates: int = 1000, seed: int = 0, progress: Progress = None, n_jobs: int | None = None
) -> Normality:
    """Test the quantile residuals for normality, over many randomisations.

    The mean p-value is a description, not a calibrated test: use `check` for a verdict. Above 5,000
    observations, where Shapiro-Wilk is unreliable, each replicate tests a fresh sample of 5,000.

    Parameters
    ----------
    model : Model or statsmodels result
    replicates : int
    seed : int
    progress : bool or callable, optional
        True for a bar, False for none, or a function of (done, total). By default long work shows its progress.
    n_jobs : int, optional
        Workers. The result does not depend on it.

    Returns
    -------
    Normality
    """
    model = as_model(model)
    replicates = whole_number("replicates", replicates, 1, limits.REPLICATES)
    if model.n_obs < 3:
        raise CountcheckError("Shapiro-Wilk needs at least 3 observations. Add rows.")
    table, rng = {}, generator(seed, "normality of the other kinds")
    for kind in ("pearson", "deviance", "midpoint") if model.can(Probabilities) else ("midpoint",):
        values = residuals(model, kind).to_numpy()
        table[kind] = [*_moments(values, model.weights), _shapiro(values[_some_rows(model.weights, rng)])]
    tasks = [
        (observed(model), model.weights, generator(seed, "normality", block), some.stop - some.start)
        for block, some in enumerate(chunks(replicates, _BLOCK))
    ]
    results: list[list[float]] = []
    with reporter(progress, replicates, "Testing") as report:
        for block_results in run_tasks(_replicate, tasks, n_jobs):
            results += block_results
            report(len(results))
    draws = np.array(results)
    table["quantile"] = draws.mean(axis=0).tolist()
    moments = pd.DataFrame(table, index=["mean", "variance", "skewness", "kurtosis", "shapiro_p"]).T
    notes = ["Only quantile residuals are normal under a true model; the other kinds are for comparison."]
    if model.n_obs > _MOST_ROWS:
        notes.append(
            f"Shapiro-Wilk is unreliable above {_MOST_ROWS:,} rows, so each test uses a random {_MOST_ROWS:,}."
        )
    p_values = draws[:, -1].copy()
    return Normality(
        p_values, float(p_values.mean()), float((p_values > 0.05).mean()), moments.rename_axis("residual"), notes
    )


def _some_rows(weights: Array, rng: np.random.Generator) -> Array:
    """The row of each observation, or of a random 5,000 of them."""
    ends = np.cumsum(weights)
    total = int(ends[-1])
    chosen = rng.choice(total, _MOST_ROWS, replace=False) if total > _MOST_ROWS else np.arange(total)
    return np.searchsorted(ends, chosen, "right")


def _replicate(functional: Functional, weights: Array, rng: np.random.Generator, count: int) -> list[list[float]]:
    results = []
    for _ in range(count):
        rows = _some_rows(weights, rng)
        sample = Functional(Interval(functional.below[0, rows], functional.mass[0, rows], functional.above[0, rows]))
        z = normal_quantile(*sample.tails_at(rng.uniform(1e-16, 1, len(rows))))
        results.append([*_moments(z, np.ones(len(z))), _shapiro(z)])
    return results


def _shapiro(values: Array) -> float:
    return float(stats.shapiro(values).pvalue) if np.ptp(values) > 0 else np.nan


def _moments(values: Array, weights: Array) -> list[float]:
    total = weights.sum()
    gap = values - weights @ values / total
    square = gap * gap
    second, third, fourth = (weights @ each / total for each in (square, square * gap, square * square))
    second = second or np.nan
    return [weights @ values / total, second * total / (total - 1), third / second**1.5, fourth / second**2 - 3]
