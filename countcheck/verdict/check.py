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
from ..support.errors import CountcheckError, whole_number
from ..support.memory import FEWER_WORKERS, within_memory
from ..support.parallel import Progress, single_threaded_blas
from .findings import Fault, Finding, faults, findings, graded, with_facts
from .method import NO_TEST, method_text, nothing_to_check
from .planning import Plans
from .result import CheckResult
from .routes import route_for
from .sentence import Verdict, verdict_on
from .stopping import OPEN_BY_APPROXIMATION, settling_replicates

# A quick look uses the approximation from so many observations on, and otherwise the fewest replicates that serve.
_ENOUGH_FOR_A_QUICK_LOOK = 500
_QUICK_REFITS, _QUICK_SLOW_REFITS = 99, 39
# With 39 replicates, a true p-value of 0.05 comes out above this once in 10,000 times.
_CLEARLY_PASSES = 0.25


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
        True for a bar, or a function of (done, total).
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

    seed, plans = whole_number("seed", seed, 0), Plans(model, by, n_jobs)

    def run(replicates: int) -> CheckResult:
        return _check(model, replicates, seed, by, declared, plans=plans, progress=progress)

    if n_boot is not None:
        return run(checked_replicates(n_boot))
    return run(settling_replicates(model, lambda replicates: run(replicates).p_value))


@memoised
def _check(
    model: Model, n_boot: int, seed: int, by: str | None, declared: Declared, *, plans: Plans, progress: Progress
) -> CheckResult:
    route = route_for(model, n_boot, by, structure_of(model, declared))
    plan = None if fits_each_row(model) else plans.get(route.expands_weights, route.structure)
    entries, method, failed = [], NO_TEST, 0
    if plan is not None:
        calibration = route.calibrate(plan, seed, progress, plans.n_jobs)
        method, failed = method_text(model, route, calibration), calibration.failed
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
        [each.judged.check.plainly(*each.judged) for each in entries],
    )


def serious_faults(model: Model, seed: int, n_jobs: int | None) -> list[Fault]:
    """Those of the default check. A quick look comes first, as most models that are asked about pass by far."""
    try:
        quick = (
            _QUICK_SLOW_REFITS
            if model.source.replication.limit is None
            else 0
            if model.n_obs >= _ENOUGH_FOR_A_QUICK_LOOK
            else _QUICK_REFITS
        )
        result = check(model, quick, seed, n_jobs=n_jobs)
        if result.p_value <= (_CLEARLY_PASSES if quick else OPEN_BY_APPROXIMATION[1]):
            result = check(model, seed=seed, n_jobs=n_jobs)
        return [each for each in result.faults if each.is_serious]
    except CountcheckError:  # The refits failed, which the verdict itself reports.
        return []
