"""Smooth tests of the distribution, from Lemma 1 of Rayner, Rippon, Suesse and Thas (2021)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...adapters import as_model
from ...model import Model
from ...models.abilities import Refits
from ...support import limits
from ...support.caching import memoised
from ...support.display import Table
from ...support.errors import whole_number
from ...support.memory import FEWER_WORKERS, within_memory
from ...support.progress import Progress, with_progress
from ...support.wording import listed
from ..replicates.bootstrap import FEW_REPLICATES, Replicates, bootstrap, checked_replicates, equal_tailed_p, upper_p
from ..saturation import NOTHING_LEFT, fits_each_row
from .components import Components, SmoothStatistic, observed_components
from .mixed import AveragedComponents, standardised_components

_APPARENT = "A missing covariate looks the same (apparent overdispersion), so check the terms first."
_READINGS = {
    1: ("The mean is off: check the terms and the link.",) * 2,
    2: ("Less variance than the model allows.", f"More variance than the model allows. {_APPARENT}"),
    3: ("Less right-skewed than the model allows.", "More right-skewed than the model allows."),
    4: ("Lighter tails than the model allows.", "Heavier tails than the model allows."),
}
_SUBJECTS = {1: "mean", 2: "variance", 3: "skewness", 4: "tail weight"}


@with_progress("Testing")
@within_memory(FEWER_WORKERS)
def smooth_test(
    model: Any, order: int = 4, n_boot: int = 2000, seed: int = 0, progress: Progress = None, n_jobs: int | None = None
) -> pd.DataFrame:
    """Test the distribution against smooth alternatives, one moment at a time.

    ``V_k`` is the sum over the rows of the k-th orthonormal polynomial of each row's fitted distribution,
    over the root of n. A component is ``V_k`` divided by its standard deviation after correcting for every
    estimated parameter, and ``S`` is their joint chi-squared statistic.

    Parameters
    ----------
    model : Model or statsmodels result
    order : int
        The number of components, at most 8.
    n_boot : int
        Refits for the bootstrap p-values; 0 gives only the asymptotic ones, which are poor in small samples.
    seed : int
    progress : bool or callable, optional
        True for a bar, False for none, or a function of (done, total). By default long work shows its progress.
    n_jobs : int, optional
        Workers. The result does not depend on it.

    Returns
    -------
    pandas.DataFrame
        Indexed S, V1, V2, ..., with value, raw, df, p_asymptotic, p_bootstrap and reading. Components that
        cannot be tested are left out. ``attrs`` holds ``notes``, the count of ``failed`` refits, and the
        central 95% ``ranges`` of the replicates.
    """
    model = as_model(model)
    order = whole_number("order", order, 1, limits.SMOOTH_TEST_ORDER)
    n_boot, seed = whole_number("n_boot", n_boot, 0, limits.REPLICATES), whole_number("seed", seed, 0)
    table, attributes = _smooth_test(model, order, n_boot, seed, progress=progress, n_jobs=n_jobs)
    result = Table(table, copy=True)
    result.attrs.update({name: type(value)(value) for name, value in attributes.items()})
    return result


@memoised
def _smooth_test(
    model: Model, order: int, n_boot: int, seed: int, *, progress: Progress, n_jobs: int | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    model.need(Refits, "The smooth test")
    parts, replicates = (_of_dependent_rows if model.mixed or model.strata else _of_independent_rows)(
        model, order, n_boot, seed, progress, n_jobs
    )
    kept, rank = np.flatnonzero(~np.isnan(parts.value[0])), int(parts.rank[0])
    values = np.array([parts.total[0] if rank else np.nan, *parts.value[0, kept]])
    names = ["S", *(f"V{j + 1}" for j in kept)]
    asymptotic = np.array([special.chdtrc(rank, values[0]), *(2 * special.ndtr(-np.abs(values[1:])))])
    p_bootstrap, ranges, failed = np.full(len(values), np.nan), {}, 0
    notes = _notes(model, parts)
    if replicates is not None and rank:
        failed = replicates.failed
        for i, column in enumerate([0, *(kept + 1)]):
            draws = replicates.values[:, column]
            draws = draws[np.isfinite(draws)]
            if len(draws):
                p_bootstrap[i] = (equal_tailed_p if i else upper_p)(values[i], draws)
                ranges[names[i]] = tuple(np.quantile(draws, [0.025, 0.975] if i else [0, 0.95]).tolist())
        source = [f"Bootstrap p-values are from {replicates.description}."]
    else:
        source = ["No bootstrap was run: the readings rest on the asymptotic p-values."] if rank else []
    p_values = np.where(np.isnan(p_bootstrap), asymptotic, p_bootstrap)
    readings = [" ".join([_overall_reading(p_values[0]), *notes, *(source if failed else [])])]
    for j, value, p, name in zip(kept, values[1:], p_values[1:], names[1:]):
        reading = _component_reading(int(j) + 1, value > np.mean(ranges.get(name, 0.0)), p)
        # It must stand out among the components, or be backed by their joint test.
        if p <= 0.05 < min(p * len(kept), p_values[0]):
            reading = f"Unusual by itself, but that does not survive adjustment for {len(kept)} components."
        readings.append(reading)
    table = pd.DataFrame(
        {
            "value": values,
            "raw": [values[0], *parts.raw[0, kept]],
            "df": [rank] + [1] * len(kept),
            "p_asymptotic": asymptotic,
            "p_bootstrap": p_bootstrap,
            "reading": readings,
        },
        index=names,
    )
    return table, {"notes": [] if failed else source, "failed": failed, "ranges": ranges}


def _of_independent_rows(
    model: Model, order: int, n_boot: int, seed: int, progress: Progress, n_jobs: int | None
) -> tuple[Components, Replicates | None]:
    parts = observed_components(model, order)
    if fits_each_row(model):
        parts = parts._replace(value=np.full_like(parts.value, np.nan), rank=0 * parts.rank)
    if not n_boot or not parts.rank[0]:
        return parts, None
    return parts, bootstrap(
        model, SmoothStatistic(model.estimate.problem.expanded, order), n_boot, seed, progress, n_jobs
    )


def _of_dependent_rows(
    model: Model, order: int, n_boot: int, seed: int, progress: Progress, n_jobs: int | None
) -> tuple[Components, Replicates]:
    statistic = AveragedComponents(order)
    refits = bootstrap(model, statistic, checked_replicates(n_boot) or FEW_REPLICATES, seed, progress, n_jobs)
    with np.errstate(all="ignore"):
        pool = np.vstack([statistic(model.distribution, model.y), refits.values])
    parts = standardised_components(pool, order, model.distribution.support_size)
    return parts, Replicates(np.column_stack([parts.total, parts.value])[1:], refits.failed)


def _notes(model: Model, parts: Components) -> list[str]:
    if fits_each_row(model):
        return [NOTHING_LEFT]
    notes = []
    gone = np.isnan(parts.value[0])
    for which, reason in (
        (gone & parts.carried[0], "estimation makes {} zero"),
        (gone & ~parts.carried[0], "the response has too few possible values for {}"),
    ):
        if which.any():
            notes.append(f"Left out: {reason.format(listed(f'V{j + 1}' for j in np.flatnonzero(which)))}.")
    if model.estimate.problem.penalty is not None:
        notes.append("Approximate: the smooths are penalised, and their smoothness is held fixed.")
    if model.mixed or model.strata:
        notes.append(
            "The rows depend on each other, so the refits also give each component's mean and standard deviation."
        )
    if not model.kind.has_likelihood:
        notes.append(
            "Approximate: it tests the negative binomial with this mean and variance, and the asymptotic "
            "p-values treat the estimates as maximum likelihood."
        )
    if not model.converged:
        notes.append("Approximate: the estimates fall short of the maximum, which the test assumes.")
    return notes


def _overall_reading(p: float) -> str:
    if np.isnan(p):
        return "The smooth test has no component left for this model."
    return "The distribution does not fit." if p <= 0.05 else "No evidence against the distribution."


def _component_reading(degree: int, high: bool, p: float) -> str:
    if p > 0.05:
        subject = _SUBJECTS.get(degree, f"moment of order {degree}")
        return f"No evidence against the {subject}." + (
            " V2 also reacts to a missing covariate." if degree == 2 else ""
        )
    return _READINGS.get(degree, (f"The moment of order {degree} is off.",) * 2)[int(high)]
