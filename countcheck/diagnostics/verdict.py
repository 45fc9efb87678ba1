"""One calibrated p-value for a model, a verdict, and the findings behind it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..models.from_statsmodels import as_model
from ..models.model import Model
from ..support import limits, wording
from ..support.arrays import Array
from ..support.display import Displayed, Piece, formatted
from ..support.errors import whole_number
from ..support.parallel import Progress, single_threaded_blas
from ..support.randomness import generator
from .approximation import normal_replicates, without_skew
from .battery import Battery, Probe, Signals
from .bootstrap import CHECK_REPLICATES, bootstrap, refits_are_affordable
from .calibration import p_values, surprise, two_sided_surprise
from .curves import GRID
from .effects import Effects, outlying_rows
from .functional import observed
from .planning import SHARES, plan

LEVEL = 0.05
_CLOSE_CALL = (0.02, 0.12)
_SEVERITIES = ("serious", "minor", "ok")
# Causes come before their symptoms.
_ORDER = (
    "dispersion",
    "trend",
    "zeros",
    "autocorrelation",
    "group mean",
    "spread",
    "group spread",
    "outliers",
    "skewness",
    "tails",
    "mean",
    "distribution",
)
_ANDERSON_DARLING = np.gradient(GRID) / (GRID * (1 - GRID))
_FEW_OBSERVATIONS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Check(Displayed):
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
) -> Check:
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
    Check
    """
    model = as_model(model)
    model.refittable("The check")
    for name in (by, time):
        if name is not None:
            model.column(name)

    def run(replicates: int) -> Check:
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


def checked_replicates(n_boot: int) -> int:
    """0, or enough refits for a p-value to reach the level."""
    if whole_number("n_boot", n_boot, 0, limits.REPLICATES):
        whole_number("n_boot, to reach the 5% level,", n_boot, 19)
    return int(n_boot)


def _check(
    model: Model, n_boot: int, seed: int, by: str | None, time: str | None, progress: Progress, n_jobs: int | None
) -> Check:
    fit = model.refittable("The check")
    weighted = fit.problem.weights is not None
    if weighted and not n_boot and (by or time):
        # Pairs of observations within a weighted row have no large-sample shortcut.
        n_boot = CHECK_REPLICATES
    with single_threaded_blas(), np.errstate(all="ignore"):
        battery, curves = plan(model, bool(n_boot), by, time)
        if weighted and n_boot:
            signals = Signals(fit.problem.expanded.distribution(fit.beta), model.y[:, battery.rows], battery.neighbours)
        else:
            signals = Signals(model.distribution, model.y, battery.neighbours, observed(model))
        own, sums = battery.observed(signals)
        effects = Effects(model, battery, signals, sums)
    if n_boot:
        replicates = bootstrap(model, battery, n_boot, seed, progress, n_jobs)
        pool, failed = np.vstack([own, replicates.values]), replicates.failed
        method = f"Calibrated by parametric bootstrap, with {replicates.description}."
    else:
        pool, failed = _approximate_pool(model, battery, own, seed, progress, n_jobs), 0
        method = "Calibrated by a large-sample approximation that accounts for the estimated parameters."
    if fit.problem.penalty is not None:
        method += " The smoothness of the smooths is held fixed."
    with np.errstate(all="ignore"):
        findings = _findings(model, effects, *_scores(battery, curves, pool, own))
    p_value, severity = float(findings["p_adjusted"].min()), str(findings["severity"].iloc[0])
    verdict = _verdict(model, findings, p_value, severity)
    return Check(p_value, verdict, severity, method, findings, model.index[outlying_rows(model)], failed)


def _approximate_pool(
    model: Model, battery: Battery, own: Array, seed: int, progress: Progress, n_jobs: int | None
) -> Array:
    draws, skewness = normal_replicates(model, battery, seed, progress, n_jobs, with_data=True)
    spread = np.maximum(draws.std(axis=0), 1e-100)
    sums = slice(0, sum(probe.width for probe in battery.probes))
    own = own.copy()
    own[sums] = without_skew(own[sums] / spread[sums], skewness[sums]) * spread[sums]
    # The smallest of n one-sided tail probabilities; discreteness only makes this conservative.
    uniform = (generator(seed, "extremes").permutation(len(draws)) + 0.5) / len(draws)
    smallest = -special.expm1(np.log(uniform) / model.n_obs) / 2
    return np.vstack([own, np.column_stack([draws, -np.log(smallest)])])


def _scores(battery: Battery, curves: list[Probe], pool: Array, own: Array) -> tuple[list[Probe], Array, list[float]]:
    """One probe standing for each finding, every replicate's weighted surprise, and the observed statistics."""
    count = battery.weights.sum()
    scored: list[tuple[Probe, Array, float]] = []
    start = 0
    for probe in battery.probes:
        sums, statistic = (
            pool[:, start : start + probe.width],
            float(np.linalg.norm(own[start : start + probe.width])),
        )
        start += probe.width
        # What estimation pins to zero varies by rounding only, and must not be magnified.
        floor = 1e-4 * (1.0 if probe.signal == "score" else np.sqrt(count))
        z = (sums - np.median(sums, axis=0)) / np.maximum(_robust_spread(sums), floor)
        z = np.where(np.abs(sums - np.median(sums, axis=0)) < floor / 10, 0.0, z)
        scored.append(
            (probe, two_sided_surprise(z[:, 0]) if probe.width == 1 else surprise(np.square(z).sum(axis=1)), statistic)
        )
    for probe in curves:
        gaps = pool[:, start : start + len(GRID)] / np.sqrt(count)
        distance = np.square(gaps) @ _ANDERSON_DARLING
        start += len(GRID)
        scored.append((probe, surprise(np.where(distance < 1e-9, 0.0, distance)), distance[0]))
    scored.append((Probe("outliers", "", SHARES["outliers"], ""), surprise(pool[:, -1]), own[-1]))
    merged: dict[tuple[str, str], tuple[Probe, Array, float]] = {}
    for probe, score, statistic in scored:
        first, best, shown = merged.get((probe.check, probe.variable), (probe, -np.inf, statistic))
        merged[probe.check, probe.variable] = first, np.maximum(best, score + np.log(probe.share)), shown
    probes, scores, statistics = zip(*merged.values())
    return list(probes), np.column_stack(scores), [float(each) for each in statistics]


def _robust_spread(sums: Array) -> Array:
    """A standard deviation that one wild member of the pool cannot inflate."""
    ranked = np.sort(sums, axis=0)
    return np.clip(ranked, ranked[1], ranked[-2]).std(axis=0)


def _findings(
    model: Model, effects: Effects, probes: list[Probe], scores: Array, statistics: list[float]
) -> pd.DataFrame:
    rows = []
    for probe, raw, adjusted, statistic in zip(probes, *p_values(scores), statistics):
        effect = effects.of(probe)
        severity = "ok" if adjusted > LEVEL else "serious" if effect.large else "minor"
        ending = {"ok": "Within chance.", "minor": "Detectable, but small.", "serious": effect.advice}
        message = f"{wording.sentence(effect.text)} {ending[severity]}"
        if probe.check == "outliers" and len(outlying := outlying_rows(model)):
            message = wording.with_rows(message, model.index[outlying])
        rows.append(
            (probe.check, probe.variable, effect.text, raw, adjusted, severity, message, effect.size, statistic)
        )
    rows.sort(
        key=lambda row: (
            _SEVERITIES.index(row[5]),
            _ORDER.index(row[0]),
            -row[7] if row[0] == "trend" and row[5] != "ok" else 0,
        )
    )
    names = ["check", "variable", "effect", "p_value", "p_adjusted", "severity", "message", "size", "statistic"]
    return pd.DataFrame(rows, columns=names)


def finding_title(name: str, variable: str) -> str:
    """'dispersion', or 'trend in age'."""
    return f"{name} {'along' if name == 'autocorrelation' else 'in'} {variable}" if variable else name


def _verdict(model: Model, findings: pd.DataFrame, p_value: float, severity: str) -> str:
    p = wording.p_phrase(p_value)
    if severity == "ok":
        y, trials = model.response.values, model.response.trials
        events = model.n_obs if trials is None else 4 * min(model.weights @ y, model.weights @ (trials - y))
        if model.kind.response == "count":
            events = 4 * model.weights @ (y > 0)
        if model.n_obs < _FEW_OBSERVATIONS or events < _FEW_OBSERVATIONS:
            few = wording.counted(model.n_obs, "observation") if model.n_obs < _FEW_OBSERVATIONS else "so few events"
            return f"No misfit was found ({p}), but with {few} the checks have little power."
        return f"No misfit was found ({p})."
    worst = findings[findings["severity"] == severity]
    titles = [finding_title(row.check, row.variable) for row in worst.itertuples()]
    named = wording.listed([f"{titles[0]} ({worst['effect'].iloc[0]})", *titles[1:]], 3)
    if severity == "minor":
        return f"The misfit is detectable ({p}) but small: {named}."
    return f"The model does not fit ({p}): {named}."
