"""The verdict in words: what is wrong and whether it matters, and then the evidence."""

from typing import NamedTuple

from ..model import Model
from ..support import wording
from .findings import Graded

# With fewer observations, or fewer events, the checks miss a mild misfit more often than they find it.
_FEW_OBSERVATIONS, _FEW_EVENTS = 200, 50


class Verdict(NamedTuple):
    summary: str
    evidence: str = ""

    @property
    def text(self) -> str:
        return f"{self.summary} {self.evidence}".strip()


def verdict_on(model: Model, entries: list[Graded], p_value: float) -> Verdict:
    p, severity = wording.p_phrase(p_value), entries[0].severity
    if severity == "ok":
        few = _too_little(model)
        return Verdict(f"No misfit was found ({p}){few and f', but with {few} the checks have little power'}.")
    roots = [each for each in entries if each.cause is None and each.severity == severity]
    unmended = [each for each in roots if not each.allowed_for]
    shown = unmended or roots
    first = shown[0]
    plain = ", and ".join(list(dict.fromkeys(each.judged.check.plainly(*each.judged) for each in shown))[:2])
    tested = [each for each in shown if not each.is_a_fact]
    named = wording.listed([f"{each.title} ({each.text})" if each is tested[0] else each.title for each in tested], 3)
    evidence = named and f"Evidence ({p}): {named}."
    if first.is_a_fact:
        lead = "The model does not fit" if severity == "serious" else "Take care"
        return Verdict(f"{lead}: {plain}. {first.judged.check.consequence}", evidence)
    if severity == "serious":
        return Verdict(
            f"The model does not fit: {plain}.{'' if model.given else f' {first.judged.check.consequence}'}", evidence
        )
    if not unmended:
        return Verdict(f"The misfit is detectable, but the standard errors allow for it: {plain}.", evidence)
    allowed = wording.listed(each.title for each in roots if each.allowed_for)
    return Verdict(
        f"The misfit is detectable but small: {plain}.{allowed and f' The standard errors allow for the {allowed}.'}",
        evidence,
    )


def _too_little(model: Model) -> str:
    if model.n_obs < _FEW_OBSERVATIONS:
        return wording.counted(model.n_obs, "observation")
    y, trials = model.response.values, model.response.trials
    events = model.n_obs if trials is None else min(model.weights @ y, model.weights @ (trials - y))
    if trials is None and model.kind.support.has_zeros:
        events = model.weights @ (y > 0)
    return "so few events" if events < _FEW_EVENTS else ""
