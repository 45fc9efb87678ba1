"""From the calibrated probes to findings, and from the findings to a sentence."""

from typing import NamedTuple

import numpy as np

from ..checks import CHECKS
from ..checks.base import Check, Effect, Evidence, Probe, View
from ..diagnostics.battery.joint_p_values import p_values
from ..models.model import Model
from ..support import wording
from ..support.arrays import Array

LEVEL = 0.05
_SEVERITIES = ("serious", "minor", "ok")
_FEW_OBSERVATIONS = 200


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


def finding_title(name: str, variable: str) -> str:
    return CHECKS[name].title(variable)


def findings(evidence: Evidence, probes: list[Probe], pool: Array) -> tuple[list[Finding], list[View]]:
    """Worst first, and their charts. `pool` has the battery's result on the data, and then on each replicate."""
    n_obs = evidence.battery.weights.sum()
    leaders: dict[tuple[Check, str], Probe] = {}
    scores: dict[Probe, Array] = {}
    for probe in probes:
        leader = leaders.setdefault((probe.check, probe.variable), probe)
        weighted = probe.statistic.surprise(pool[:, evidence.battery.places[probe.statistic]], n_obs) + np.log(
            probe.share
        )
        scores[leader] = np.maximum(scores.get(leader, -np.inf), weighted)
    ranked = []
    for probe, raw, adjusted in zip(scores, *p_values(np.column_stack(list(scores.values())))):
        check, effect = probe.check, probe.check.effect(evidence, probe)
        severity = "ok" if adjusted > LEVEL else "serious" if effect.large else "minor"
        finding = Finding(
            check.name,
            probe.variable,
            effect.text,
            raw,
            adjusted,
            severity,
            _message(evidence.model, effect, severity),
            effect.size,
            probe.statistic.reported(evidence.numbers[probe], n_obs),
        )
        urgency = 0.0 if severity == "ok" else check.urgency(effect)
        ranked.append(((_SEVERITIES.index(severity), check.rank, -urgency), finding, check.view(probe)))
    ranked.sort(key=lambda entry: entry[0])
    return [finding for _, finding, _ in ranked], [view for _, _, view in ranked]


def _message(model: Model, effect: Effect, severity: str) -> str:
    ending = {"ok": "Within chance.", "minor": "Detectable, but small.", "serious": effect.advice}
    message = f"{wording.sentence(effect.text)} {ending[severity]}"
    return (
        message if effect.rows is None or not len(effect.rows) else wording.with_rows(message, model.index[effect.rows])
    )


def verdict_sentence(model: Model, found: list[Finding], p_value: float) -> str:
    p, worst = wording.p_phrase(p_value), found[0]
    if worst.severity == "ok":
        y, trials = model.response.values, model.response.trials
        events = model.n_obs if trials is None else 4 * min(model.weights @ y, model.weights @ (trials - y))
        if model.kind.response == "count":
            events = 4 * model.weights @ (y > 0)
        if model.n_obs < _FEW_OBSERVATIONS or events < _FEW_OBSERVATIONS:
            few = wording.counted(model.n_obs, "observation") if model.n_obs < _FEW_OBSERVATIONS else "so few events"
            return f"No misfit was found ({p}), but with {few} the checks have little power."
        return f"No misfit was found ({p})."
    titles = [finding_title(each.check, each.variable) for each in found if each.severity == worst.severity]
    named = wording.listed([f"{titles[0]} ({worst.effect})", *titles[1:]], 3)
    if worst.severity == "minor":
        return f"The misfit is detectable ({p}) but small: {named}."
    return f"The model does not fit ({p}): {named}."
