"""Are there as many zeros as the model expects?"""

from ..diagnostics.battery.signals import Signals
from ..diagnostics.variables import Variable
from ..support.arrays import Array
from ..support.wording import counted
from .base import MOST_LEVELS, Effect, Evidence, PooledCheck, Probe, Setting, View, sum_along


def excess_zero(signals: Signals) -> Array:
    return (signals.y == 0) - signals.distribution.zero_chance


class Zeros(PooledCheck):
    name = "zeros"
    share = 0.12
    serious = 0.1
    rank = 30
    symptoms = ("skewness", "tails", "distribution")
    chart = "rootogram"
    signal = excess_zero

    def applies(self, setting: Setting) -> bool:
        kind = setting.model.kind
        return not setting.binary and kind.response in ("count", "binomial") and not kind.lowest

    def along(self, setting: Setting, subject: Variable, share: float) -> list[Probe]:
        if "zero" not in setting.model.kind.parts:
            return []
        return [Probe(self, subject.name, share, sum_along(excess_zero, subject), subject)]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        subject = probe.subject
        if subject is None:
            return self._among(evidence, evidence.weights(probe))
        chance = evidence.model.distribution.zero_chance[0]
        groups = subject.groups(3 if subject.levels is None else MOST_LEVELS)
        chosen, where = evidence.worst_group(subject, groups, (evidence.y == 0) - chance, chance * (1 - chance))
        effect = self._among(evidence, chosen)
        return effect._replace(text=f"{effect.text} among the rows {where}", advice="Try terms in the zero part.")

    def _among(self, evidence: Evidence, weights: Array) -> Effect:
        seen, total = weights @ (evidence.y == 0), weights.sum()
        expected = weights @ evidence.model.distribution.zero_chance[0]
        size = (seen - expected) / max(min(expected, total - expected), 1e-9)
        large = abs(size) >= self.serious and abs(seen - expected) >= 0.005 * total
        advice = "Too many zeros: overdispersion, or a separate process, can give them."
        shown = f"{expected:,.0f}" if expected >= 10 else f"{expected:.1f}"
        text = f"{counted(seen, 'zero')} where {shown} are expected"
        return Effect(text, size, large, advice if size > 0 else "Too few zeros: a hurdle model allows that.")

    def view(self, probe: Probe) -> View:
        return View("subgroups", by=probe.variable) if probe.variable else View(self.chart)
