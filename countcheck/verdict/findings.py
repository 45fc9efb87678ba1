"""From the calibrated probes to findings, each a fault or a symptom of one, and from those to a sentence."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..checks import CHECKS
from ..checks.base import Check, Evidence, Judged, Probe
from ..diagnostics.battery.joint_p_values import p_values
from ..model import Model
from ..study.structure import Structure
from ..support import wording
from ..support.arrays import Array

LEVEL = 0.05
_SEVERITIES = ("serious", "minor", "ok")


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
    title: str


class Fault(NamedTuple):
    """A finding that is no symptom of another, and that the standard errors do not allow for."""

    check: Check
    variable: str
    title: str
    is_serious: bool
    size: float
    subject: str  # the column along which it was found, if any
    groups: str  # the column of the groups that it concerns, if any
    plainly: str
    is_certain: bool = True  # False if a first look leaves it open

    @property
    def is_a_fact(self) -> bool:
        return not self.check.share

    @property
    def problem(self) -> str:
        """In plain words, as a heading. A column's name keeps its case."""
        text, names = self.plainly, filter(None, [self.variable, self.subject])
        return text if text.startswith(tuple(names)) else text[:1].upper() + text[1:]


@dataclass(eq=False)
class Graded:
    """A finding on its way into the table."""

    judged: Judged
    p_value: float
    p_adjusted: float
    statistic: float
    allowed_for: bool = False
    cause: "Graded | None" = None
    level: float = LEVEL

    @property
    def title(self) -> str:
        return self.judged.probe.title

    @property
    def found(self) -> bool:
        return self.is_a_fact or self.p_adjusted <= self.level

    @property
    def is_a_fact(self) -> bool:
        """Whether it is known without a test, and so has no p-value."""
        return bool(np.isnan(self.p_adjusted))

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


def graded(evidence: Evidence, probes: list[Probe], pool: Array, level: float = LEVEL) -> list[Graded]:
    """Worst first. `pool` has the battery's result on the data, and then on each replicate."""
    n_obs = evidence.battery.weights.sum()

    scores: dict[Probe, Array] = {}
    for probe in probes:
        leader = evidence.leaders[probe.check, probe.variable]
        weighted = probe.statistic.surprise(pool[:, evidence.battery.places[probe.statistic]], n_obs) + np.log(
            probe.share
        )
        scores[leader] = np.maximum(scores.get(leader, -np.inf), weighted)
    entries = [
        Graded(
            Judged(probe, evidence.effect_of(probe)),
            raw,
            adjusted,
            probe.statistic.reported(evidence.numbers[probe], n_obs),
            level=level,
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
            each.title,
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
    elif entry.is_a_fact:
        ending = effect.advice
    elif not effect.large:
        ending = "Detectable, but small."
    elif model.given:
        ending = entry.judged.check.for_predictions
    else:
        advice = entry.judged.check.advice_if_found(model, *entry.judged)
        ending = " ".join(filter(None, ["" if dependent else effect.on_errors, advice]))
    starts_with_a_name = entry.is_a_fact and entry.text.startswith(entry.judged.probe.variable)
    message = f"{f'{entry.text}.' if starts_with_a_name else wording.sentence(entry.text)} {ending}"
    return (
        message if effect.rows is None or not len(effect.rows) else wording.with_rows(message, model.index[effect.rows])
    )


def with_facts(model: Model, structure: Structure, entries: list[Graded]) -> list[Graded]:
    facts = (judged for check in CHECKS.values() for judged in check.facts(model, structure))
    return sorted([*(Graded(each, np.nan, np.nan, np.nan) for each in facts), *entries], key=lambda each: each.place)


def faults(entries: list[Graded]) -> list[Fault]:
    found = []
    for each in entries:
        if each.found and each.cause is None and not each.allowed_for:
            probe, effect = each.judged
            subject, groups = probe.subject.name if probe.subject else "", probe.groups or effect.series
            serious = each.severity == "serious"
            found.append(
                Fault(
                    probe.check,
                    probe.variable,
                    each.title,
                    serious,
                    effect.size,
                    subject,
                    groups,
                    probe.check.plainly(probe, effect),
                    not each.p_adjusted > LEVEL,
                )
            )
    return found


def p_of_the_large(entries: list[Graded]) -> float:
    """The p-value on which a serious verdict hangs."""
    large = (each for each in entries if each.judged.effect.large and not each.is_a_fact and not each.root.allowed_for)
    return float(min((each.p_adjusted for each in large), default=1.0))
