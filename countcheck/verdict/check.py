"""One calibrated p-value for a model, a verdict, and the findings behind it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..adapters import as_model
from ..diagnostics.replicates.bootstrap import (
    checked_replicates,
)
from ..diagnostics.residuals.functional import outlying_rows
from ..diagnostics.saturation import fits_each_row
from ..model import Model
from ..models.abilities import Refits
from ..models.declared import Declared
from ..study.structure import structure_of
from ..support.caching import memoised
from ..support.errors import whole_number
from ..support.memory import FEWER_WORKERS, within_memory
from ..support.parallel import single_threaded_blas
from ..support.progress import Progress, with_progress
from .findings import Finding, faults, findings, graded, p_of_the_large, with_facts
from .method import NO_TEST, calibration_text, nothing_to_check, remarks_on
from .planning import Plans, plans_for
from .result import CheckResult
from .routes import route_for
from .sentence import Verdict, verdict_on
from .stopping import PValues, settling_replicates


@with_progress("Checking")
@within_memory(FEWER_WORKERS)
def check(
    model: Any,
    n_boot: int | None = None,
    seed: int = 0,
    by: str | None = None,
    time: str | bool | None = None,
    progress: Progress = None,
    n_jobs: int | None = None,
    *,
    groups: str | Sequence[str] | bool | None = None,
    space: Sequence[str] | bool | None = None,
) -> CheckResult:
    """Does the model fit? One p-value, a verdict, and what is wrong.

    A battery of non-random statistics covers the Fn-Fn distance, dispersion, zeros, skewness, tails,
    outlying rows, and trend and spread against the fitted values and each covariate; the smooth test;
    and dependence within groups, along time and over space. The most extreme one
    is calibrated jointly against replicates from the fitted model.

    Parameters
    ----------
    model : Model or statsmodels result
    n_boot : int, optional
        The number of refits; 0 for the large-sample approximation. The default goes only as far as the
        verdict needs: from the approximation, on large data, through 199 and 999 refits to 3,999 in a close call.
    seed : int
        Moves only the Monte Carlo error of the p-values, never a statistic or an effect.
    by : str, optional
        A column within whose groups the checks are repeated. A measurement is cut into quarters.
    time : str or False, optional
        A column of numbers or dates along which to test for dependence; within the groups of `by`, if given.
        By default it is the session's, or else inferred from the columns. False says that there is none.
    progress : bool or callable, optional
        True for a bar, False for none, or a function of (done, total). By default long work shows its progress.
    n_jobs : int, optional
        Workers. The result does not depend on it.
    groups : str, list of str or False, optional
        Columns within whose groups to test for dependence. The default is as for `time`.
    space : pair of str or False, optional
        The coordinates over which to test for dependence. The default is as for `time`.

    Returns
    -------
    CheckResult
    """
    model = as_model(model)
    if not model.given:
        model.need(Refits, "The check")
    declared = model.declared.updated(model.frame, groups, time, space)
    if by is not None:
        model.column(by)

    seed = whole_number("seed", seed, 0)
    plans = plans_for(model, by, declared, seed)

    def run(replicates: int) -> CheckResult:
        return _check(model, replicates, seed, by, declared, plans=plans, progress=progress, n_jobs=n_jobs)

    if n_boot is not None:
        return run(checked_replicates(n_boot))
    return run(settling_replicates(model, lambda replicates: run(replicates).p_values))


@memoised
def _check(
    model: Model,
    n_boot: int,
    seed: int,
    by: str | None,
    declared: Declared,
    *,
    plans: Plans,
    progress: Progress,
    n_jobs: int | None,
) -> CheckResult:
    route = route_for(model, n_boot, by, structure_of(model, declared))
    plan = None if fits_each_row(model) else plans.get(route.expands_weights, route.structure, n_jobs)
    entries, method, calibrated, failed = [], NO_TEST, "", 0
    if plan is not None:
        calibration = route.calibrate(plan, seed, progress, n_jobs)
        calibrated, failed = calibration_text(model, calibration), calibration.failed
        method = f"{calibrated} {remarks_on(model, route)}".strip()
        with single_threaded_blas(), np.errstate(all="ignore"):
            entries = graded(plan.evidence, list(plan.evidence.numbers), calibration.pool)
    p_value = float(min((each.p_adjusted for each in entries), default=1.0))
    entries = with_facts(model, route.structure, entries)
    verdict = verdict_on(model, entries, p_value) if entries else Verdict(nothing_to_check(model))
    return CheckResult(
        p_value,
        verdict.text,
        entries[0].severity if entries else "ok",
        method,
        pd.DataFrame(findings(model, entries), columns=list(Finding._fields)).astype(Finding.__annotations__),
        model.index[outlying_rows(model) if plan else []],
        failed,
        [each.judged.check.view(each.judged.probe) for each in entries],
        faults(entries),
        verdict,
        calibrated,
        PValues(p_value, p_of_the_large(entries)),
    )
