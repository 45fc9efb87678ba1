"""From the calibrated probes to findings, each a fault or a symptom of one, and from those to a sentence."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..checks import CHECKS
from ..checks.base import Check, Evidence, Judged, Probe
from ..diagnostics.battery.joint_p_values import p_values
from ..model import Model
from ..support import wording
from ..support.arrays import Array

LEVEL = 0.05
_SEVERITIES = ("serious", "minor", "ok")
# With fewer observations, or fewer events, the checks miss a mild misfit more often than they find it.
_FEW_OBSERVATIONS, _FEW_EVENTS = 200, 50


class Finding(NamedTuple):
    """One row of the table of findings."""

    check: str
    variable: str
    effect: str
    p_value: float
    p_adjusted: float
    severity: str
    message: str
    size: float
    statistic: float
    cause: str  # the title of the finding of which this one is a symptom


class Fault(NamedTuple):
    """A serious finding that is no symptom of another, as the advisor needs it."""

    check: str
    variable: str
    size: float
    series: str  # as in `Effect`


@dataclass(eq=False)
class Graded:
    """A finding on its way into the table."""

    judged: Judged
    p_value: float
    p_adjusted: float
    statistic: float
    allowed_for: bool = False
    cause: "Graded | None" = None

    @property
    def title(self) -> str:
        return self.judged.check.title(self.judged.probe.variable)

    @property
    def found(self) -> bool:
        return self.p_adjusted <= LEVEL

    @property
    def root(self) -> "Graded":
        return self if self.cause is None else self.cause.root

    @property
    def severity(self) -> str:
        if not self.found:
            return "ok"
        return "serious" if self.judged.effect.large and not (self.allowed_for or self.root.allowed_for) else "minor"

    @property
    def text(self) -> str:
        effect = self.judged.effect
        return effect.text_if_found if self.found and effect.text_if_found else effect.text

    @property
    def place(self) -> tuple[int, int, float]:
        check, effect = self.judged.check, self.judged.effect
        return _SEVERITIES.index(self.severity), check.rank, -check.urgency(effect) if self.found else 0.0


def finding_title(name: str, variable: str) -> str:
    return CHECKS[name].title(variable)


def graded(evidence: Evidence, probes: list[Probe], pool: Array) -> list[Graded]:
    """Worst first. `pool` has the battery's result on the data, and then on each replicate."""
    n_obs = evidence.battery.weights.sum()
    leaders: dict[tuple[Check, str], Probe] = {}
    scores: dict[Probe, Array] = {}
    for probe in probes:
        leader = leaders.setdefault((probe.check, probe.variable), probe)
        weighted = probe.statistic.surprise(pool[:, evidence.battery.places[probe.statistic]], n_obs) + np.log(
            probe.share
        )
        scores[leader] = np.maximum(scores.get(leader, -np.inf), weighted)
    entries = [
        Graded(
            Judged(probe, probe.check.effect(evidence, probe)),
            raw,
            adjusted,
            probe.statistic.reported(evidence.numbers[probe], n_obs),
        )
        for probe, raw, adjusted in zip(scores, *p_values(np.column_stack(list(scores.values()))))
    ]
    failed = sorted((each for each in entries if each.found), key=lambda each: each.place)
    _fold(evidence, failed)
    for each in failed:
        each.allowed_for = not evidence.model.given and each.judged.check.allowed_for(evidence.model, *each.judged)
    return sorted(entries, key=lambda each: each.place)


def _fold(evidence: Evidence, failed: list[Graded]) -> None:
    """Give each symptom its cause. A small fault never hides a large one."""

    def explains(cause: Graded, other: Graded) -> bool:
        level = cause.judged.probe.level
        fitting = cause.judged.effect.large >= other.judged.effect.large and (
            level is None or level is other.judged.probe.level
        )
        return cause.root is not other and fitting and cause.judged.check.explains(evidence, cause.judged, other.judged)

    # The usual causes first give way to any fault that is shown to account for them.
    for later, each in enumerate(failed, 1):
        each.cause = next((cause for cause in failed[: later - 1] if explains(cause, each)), None)
        if each.cause is None:
            others = (cause for cause in failed[later:] if cause.judged.check is not each.judged.check)
            each.cause = next((cause for cause in others if explains(cause, each)), None)


def findings(model: Model, entries: list[Graded]) -> list[Finding]:
    dependent = any(
        each.found and each.judged.check.understates_errors and each.judged.effect.size > 0 for each in entries
    )
    return [
        Finding(
            each.judged.check.name,
            each.judged.probe.variable,
            each.text,
            each.p_value,
            each.p_adjusted,
            each.severity,
            _message(model, each, dependent),
            each.judged.effect.size,
            each.statistic,
            each.root.title if each.cause else "",
        )
        for each in entries
    ]


def _message(model: Model, entry: Graded, dependent: bool) -> str:
    effect = entry.judged.effect
    if not entry.found:
        ending = (
            "Within chance." if entry.p_value > LEVEL else "Unusual by itself, but within chance among all the checks."
        )
    elif entry.cause is not None:
        ending = f"{f'{effect.gloss}: a' if effect.gloss else 'A'} symptom of the {entry.root.title}."
    elif entry.allowed_for:
        ending = (
            f"The standard errors ({model.estimate.reported_errors.label}) allow for it; AIC and predicted "
            "probabilities do not."
        )
    elif not effect.large:
        ending = "Detectable, but small."
    elif model.given:
        ending = entry.judged.check.for_predictions
    else:
        ending = " ".join(filter(None, ["" if dependent else effect.on_errors, effect.advice]))
    message = f"{wording.sentence(entry.text)} {ending}"
    return (
        message if effect.rows is None or not len(effect.rows) else wording.with_rows(message, model.index[effect.rows])
    )


def verdict_sentence(model: Model, entries: list[Graded], p_value: float) -> str:
    p, severity = wording.p_phrase(p_value), entries[0].severity
    if severity == "ok":
        y, trials = model.response.values, model.response.trials
        events = model.n_obs if trials is None else min(model.weights @ y, model.weights @ (trials - y))
        if model.kind.response == "count":
            events = model.weights @ (y > 0)
        if model.n_obs < _FEW_OBSERVATIONS or events < _FEW_EVENTS:
            few = wording.counted(model.n_obs, "observation") if model.n_obs < _FEW_OBSERVATIONS else "so few events"
            return f"No misfit was found ({p}), but with {few} the checks have little power."
        return f"No misfit was found ({p})."
    roots = [each for each in entries if each.cause is None and each.severity == severity]
    small = [each for each in roots if not each.allowed_for]
    first, *others = small or roots
    named = wording.listed([f"{first.title} ({first.text})", *(each.title for each in others)], 3)
    if severity == "serious":
        return f"The model does not fit ({p}): {named}."
    if len(small) == len(roots):
        return f"The misfit is detectable ({p}) but small: {named}."
    if not small:
        return f"The misfit is detectable ({p}), but the standard errors allow for it: {named}."
    allowed = wording.listed(each.title for each in roots if each.allowed_for)
    return (
        f"The misfit is detectable ({p}). The standard errors allow for the {allowed}, and the rest is small: {named}."
    )


def faults(entries: list[Graded]) -> list[Fault]:
    serious = (each.judged for each in entries if each.severity == "serious" and each.cause is None)
    return [Fault(probe.check.name, probe.variable, effect.size, effect.series) for probe, effect in serious]
