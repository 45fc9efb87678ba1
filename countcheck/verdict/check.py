"""One calibrated p-value for a model, a verdict, and the findings behind it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..adapters import as_model
from ..checks.base import Evidence, View
from ..diagnostics.replicates.bootstrap import (
    CHECK_REPLICATES,
    FEW_REPLICATES,
    bootstrap,
    checked_replicates,
    has_large_sample_limit,
)
from ..diagnostics.residuals.functional import observed, outlying_rows
from ..diagnostics.saturation import NOTHING_LEFT, fits_each_pattern, fits_each_row
from ..models.abilities import Refits
from ..models.model import Model
from ..study.structure import Structure, structure_of
from ..support import wording
from ..support.arrays import Array
from ..support.display import Displayed, Piece
from ..support.errors import CountcheckError, whole_number
from ..support.memory import FEWER_WORKERS, within_memory
from ..support.parallel import Progress, single_threaded_blas
from .findings import Finding, finding_title, findings, graded, verdict_sentence
from .planning import plan
from .routes import OPEN_BY_APPROXIMATION, settling_replicates

_MOST_PAIRED_BY_WEIGHT = 50_000
_ENOUGH_FOR_A_QUICK_LOOK = 500
_CLEARLY_PASSES = 0.25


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
        check, variable, effect (in words), p_value, p_adjusted, severity, message, size (the effect as a
        number), statistic (the observed value) and cause: for a symptom, the finding that it follows from.
        Worst first.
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

    @property
    def faults(self) -> list[Finding]:
        """The serious findings that are no symptom of another."""
        return [
            Finding(*row)
            for row in self._findings.query("severity == 'serious' and cause == ''").itertuples(index=False)
        ]

    def symptoms_of(self, title: str) -> str:
        """A sentence that names a fault's symptoms; empty if it has none."""
        rows = self._findings[self._findings["cause"] == title]
        names = (
            finding_title(row.check, row.variable) if title.startswith(row.check) else row.check
            for row in rows.itertuples()
        )
        return f"It also shows in: {wording.listed(dict.fromkeys(names))}." if len(rows) else ""

    def _pieces(self) -> list[Piece]:
        table = self._findings
        pieces: list[Piece] = [self.verdict]
        for row in table.query("severity != 'ok' and cause == ''").itertuples():
            title = finding_title(row.check, row.variable)
            heading = f"[{row.severity}] {title} ({wording.p_phrase(row.p_adjusted)})."
            pieces.append(f"{heading} {row.message} {self.symptoms_of(title)}".strip())
        passed = table[table["severity"] == "ok"]
        if len(passed):
            pieces.append(
                f"Passed: {wording.listed(dict.fromkeys(passed['check']), 20)}. All {len(table)} checks are "
                "in .findings."
            )
        return [*pieces, self.method]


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

    plans: dict[bool, _Plan | None] = {}

    def run(replicates: int) -> CheckResult:
        key = ("check", replicates, whole_number("seed", seed, 0), by, declared)
        if key not in model.cache:
            model.cache[key] = _check(
                model, replicates, seed, by, structure_of(model, declared), plans, progress, n_jobs
            )
        return model.cache[key]

    if n_boot is not None:
        return run(checked_replicates(n_boot))
    return run(settling_replicates(model, lambda replicates: run(replicates).p_value))


class _Plan(NamedTuple):
    """What one stage of the default check hands to the next."""

    evidence: Evidence
    own: Array  # the battery's result on the data
    computed: dict[tuple[int, int], Array]  # and on each block of refits so far


def _planned(model: Model, expand: bool, by: str | None, structure: Structure, n_jobs: int | None) -> _Plan | None:
    with single_threaded_blas(), np.errstate(all="ignore"):
        setting, battery, probes = plan(model, expand, by, structure, n_jobs)
        if not probes:
            return None
        if expand:
            signals = battery.signals(model.estimate.expanded_distribution, model.y[:, battery.rows])
        elif model.given and model.given.reference is not model.distribution:
            signals = battery.signals(model.given.reference, model.y)
        else:
            signals = battery.signals(model.distribution, model.y, observed(model))
        own = battery.observed(signals, n_jobs)
    numbers = {probe: own[battery.places[probe.statistic]] for probe in probes}
    return _Plan(Evidence(setting, battery, signals, numbers), own, {})


def _check(
    model: Model,
    n_boot: int,
    seed: int,
    by: str | None,
    structure: Structure,
    plans: dict[bool, _Plan | None],
    progress: Progress,
    n_jobs: int | None,
) -> CheckResult:
    if fits_each_row(model):
        return _nothing_to_check(model)
    given = model.given
    weighted = not given and model.estimate.problem.weights is not None
    if weighted and not n_boot and has_large_sample_limit(model):
        # Pairs of observations within a weighted row have no large-sample shortcut.
        structure = structure if model.n_obs <= _MOST_PAIRED_BY_WEIGHT else structure.only_declared()
        n_boot = CHECK_REPLICATES if by or structure.groups or structure.time or structure.space else 0
    few = not n_boot and not has_large_sample_limit(model)
    n_boot = FEW_REPLICATES if few else n_boot
    expand = weighted and bool(n_boot)
    if expand not in plans:
        plans[expand] = _planned(model, expand, by, structure, n_jobs)
    if (planned := plans[expand]) is None:
        return _nothing_to_check(model)
    evidence, own, computed = planned
    battery = evidence.battery
    if n_boot:
        replicates = bootstrap(model, battery, n_boot, seed, progress, n_jobs, computed)
        pool, failed = battery.pool(own, replicates.values), replicates.failed
        method = f"Calibrated by {'' if given else 'parametric bootstrap, with '}{replicates.description}."
    else:
        pool, failed = battery.large_sample_pool(model, own, seed, progress, n_jobs, evidence.setting.groupings), 0
        method = "Calibrated by a large-sample approximation" + (
            "." if given else " that accounts for the estimated parameters."
        )
    if model.mixed:
        method += " Each has new group effects."
        method += " Group terms have no large-sample shortcut; raise n_boot for a finer p-value." if few else ""
    if fits_each_pattern(model):
        method += " The model is saturated in its own terms, so only what lies outside them was tested."
    if given:
        method += f" {given.method}"
    elif model.estimate.problem.penalty is not None:
        method += " The smoothness of the smooths is held fixed."
    method = " ".join(
        [
            method,
            *(f"Dependence along time was not tested. {reason}" for reason in structure.untested),
            *_missing_notes(structure),
        ]
    )
    with single_threaded_blas(), np.errstate(all="ignore"):
        entries = graded(evidence, list(evidence.numbers), pool)
    p_value, outliers = float(min(each.p_adjusted for each in entries)), model.index[outlying_rows(model)]
    views = [each.judged.check.view(each.judged.probe) for each in entries]
    verdict, table = verdict_sentence(model, entries, p_value), pd.DataFrame(findings(model, entries))
    return CheckResult(p_value, verdict, entries[0].severity, method, table, outliers, failed, views)


def _nothing_to_check(model: Model) -> CheckResult:
    table = pd.DataFrame(columns=list(Finding._fields)).astype(Finding.__annotations__)
    method = "No test was made. The intervals hold only if the family's variance does, and the rows are independent."
    return CheckResult(1.0, NOTHING_LEFT, "ok", method, table, model.index[:0], 0, [])


def _missing_notes(structure: Structure) -> list[str]:
    """Rows without a time or a place have no partners."""
    lacking = {structure.time.name: np.isnan(structure.time.values)} if structure.time else {}
    lacking |= {structure.space.name: np.isnan(structure.space.points).max(axis=1)} if structure.space else {}
    return [
        f"Dependence was tested without the {wording.counted(rows.sum(), 'row')} missing in {name}."
        for name, rows in lacking.items()
        if rows.any()
    ]


def serious_faults(model: Model, seed: int, n_jobs: int | None) -> list[Finding]:
    """Those of the default check. A quick look comes first, as most models that are asked about pass by far."""
    try:
        quick = 39 if model.mixed else 0 if model.n_obs >= _ENOUGH_FOR_A_QUICK_LOOK else 99
        if check(model, quick, seed, n_jobs=n_jobs).p_value > (_CLEARLY_PASSES if quick else OPEN_BY_APPROXIMATION[1]):
            return []
        return check(model, seed=seed, n_jobs=n_jobs).faults
    except CountcheckError:  # The refits failed, which the verdict itself reports.
        return []
