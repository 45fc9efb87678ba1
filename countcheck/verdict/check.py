"""One calibrated p-value for a model, a verdict, and the findings behind it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..adapters import as_model
from ..checks.base import Evidence, View
from ..data.time_order import time_variables
from ..diagnostics.replicates.bootstrap import (
    CHECK_REPLICATES,
    FEW_REPLICATES,
    bootstrap,
    checked_replicates,
    has_large_sample_limit,
    refits_are_affordable,
)
from ..diagnostics.residuals.functional import observed, outlying_rows
from ..models.abilities import Refits
from ..models.model import Model
from ..support import wording
from ..support.display import Displayed, Piece, formatted
from ..support.errors import text_argument, whole_number
from ..support.parallel import Progress, single_threaded_blas
from .findings import findings, verdict_sentence
from .planning import plan

_CLOSE_CALL = (0.02, 0.12)


@dataclass(frozen=True, eq=False, repr=False)
class CheckResult(Displayed):
    """The result of `check`.

    Attributes
    ----------
    p_value : float
        The chance, if the model is true, of a battery whose most extreme statistic is this extreme.
    verdict : str
    severity : {"ok", "minor", "serious"}
        That of the worst finding.
    method : str
        How the p-values were calibrated.
    findings : pandas.DataFrame
        check, variable, effect (in words), p_value, p_adjusted, severity, message, and then size (the
        effect as a number) and statistic (the observed value). Worst first.
    outliers : pandas.Index
        Labels of the outlying rows, most extreme first.
    failed : int
        Refits that failed and were left out.
    """

    p_value: float
    verdict: str
    severity: str
    method: str
    _findings: pd.DataFrame
    outliers: pd.Index
    failed: int
    views: list[View]  # the chart of each finding

    @property
    def findings(self) -> pd.DataFrame:
        return self._findings.copy()

    def _pieces(self) -> list[Piece]:
        shown = self._findings[(self._findings["severity"] != "ok") | (self._findings["variable"] == "")]
        formats = {"severity": str, "check": str, "variable": str, "p_adjusted": wording.p_value, "effect": str}
        hidden = len(self._findings) - len(shown)
        rest = [f"{wording.counted(hidden, 'more check')} passed; all are in .findings."] if hidden else []
        return [self.verdict, formatted(shown, formats), *rest, self.method]  # type: ignore[arg-type]


def check(
    model: Any,
    n_boot: int | None = None,
    seed: int = 0,
    by: str | None = None,
    time: str | None = None,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> CheckResult:
    """Does the model fit? One p-value, a verdict, and what is wrong.

    A battery of non-random statistics covers the Fn-Fn distance, dispersion, zeros, skewness, tails,
    outlying rows, and trend and spread against the fitted values and each covariate. The most extreme
    one is calibrated jointly against replicates from the fitted model.

    Parameters
    ----------
    model : Model or statsmodels result
    n_boot : int, optional
        The number of refits; 0 for the large-sample approximation. The default chooses by size: 999
        refits, 3,999 if that leaves a close call, or the approximation.
    seed : int
        Moves only the Monte Carlo error of the p-values, never a statistic or an effect.
    by : str, optional
        A column within whose groups the checks are repeated. A measurement is cut into quarters.
    time : str, optional
        A column along which to test for autocorrelation; within the groups of `by`, if given.
    progress : bool or callable, optional
        True for a bar, or a function of (done, total).
    n_jobs : int, optional
        Workers. The result does not depend on it.

    Returns
    -------
    CheckResult
    """
    model = as_model(model)
    model.need(Refits, "The check")
    for name in [
        *filter(None, [by]),
        *(() if time is None else time_variables(model.frame, text_argument("time", time))),
    ]:
        model.column(name)

    def run(replicates: int) -> CheckResult:
        key = ("check", replicates, whole_number("seed", seed, 0), by, time)
        if key not in model.cache:
            model.cache[key] = _check(model, replicates, seed, by, time, progress, n_jobs)
        return model.cache[key]

    if n_boot is not None:
        return run(checked_replicates(n_boot))
    if not refits_are_affordable(model):
        return run(0)
    result = run(CHECK_REPLICATES)
    # In a close call the Monte Carlo error could tip the verdict, so it is halved.
    return run(4 * CHECK_REPLICATES + 3) if _CLOSE_CALL[0] < result.p_value < _CLOSE_CALL[1] else result


def _check(
    model: Model, n_boot: int, seed: int, by: str | None, time: str | None, progress: Progress, n_jobs: int | None
) -> CheckResult:
    fit = model.estimate
    weighted = fit.problem.weights is not None
    if weighted and not n_boot and (by or time) and has_large_sample_limit(model):
        # Pairs of observations within a weighted row have no large-sample shortcut.
        n_boot = CHECK_REPLICATES
    few = not n_boot and not has_large_sample_limit(model)
    n_boot = FEW_REPLICATES if few else n_boot
    with single_threaded_blas(), np.errstate(all="ignore"):
        battery, probes = plan(model, bool(n_boot), by, time)
        if weighted and n_boot:
            signals = battery.signals(fit.expanded_distribution, model.y[:, battery.rows])
        else:
            signals = battery.signals(model.distribution, model.y, observed(model))
        own = battery.observed(signals)
        evidence = Evidence(model, battery, signals, {probe: own[battery.places[probe.statistic]] for probe in probes})
    if n_boot:
        replicates = bootstrap(model, battery, n_boot, seed, progress, n_jobs)
        pool, failed = battery.pool(own, replicates.values), replicates.failed
        method = f"Calibrated by parametric bootstrap, with {replicates.description}."
    else:
        pool, failed = battery.large_sample_pool(model, own, seed, progress, n_jobs), 0
        method = "Calibrated by a large-sample approximation that accounts for the estimated parameters."
    if model.mixed:
        method += " Each has new group effects."
        method += " Group terms have no large-sample shortcut; raise n_boot for a finer p-value." if few else ""
    if fit.problem.penalty is not None:
        method += " The smoothness of the smooths is held fixed."
    with np.errstate(all="ignore"):
        found, views = findings(evidence, probes, pool)
    p_value, outliers = float(min(each.p_adjusted for each in found)), model.index[outlying_rows(model)]
    verdict = verdict_sentence(model, found, p_value)
    return CheckResult(p_value, verdict, found[0].severity, method, pd.DataFrame(found), outliers, failed, views)
