"""Do rows of one group share a variance, where the groups of ``by=`` are too many to check one at a time?"""

from ..diagnostics.battery.signals import squared_residual
from ..diagnostics.dependence.pairs import Pairs
from ..support.wording import fixed
from .advice import spread_advice
from .base import REQUESTED_SHARE, Check, Effect, Evidence, Probe, Setting, Topic
from .pairs import Pairing, PairSum


class GroupSpread(Check):
    name = "group spread"
    topic = Topic.SPREAD
    share = REQUESTED_SHARE / 2
    serious = 0.05
    rank = 70
    symptoms = ("tails", "smooth test")

    def between(self, setting: Setting) -> list[Probe]:
        if setting.by is None or setting.groups is None or setting.levels or setting.binary:
            return []
        pairs = Pairs(setting.groups.codes[setting.rows])
        return [Probe(self, setting.by, self.share, PairSum(pairs, Pairing.SQUARES, squared_residual))]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        statistic = probe.statistic
        assert isinstance(statistic, PairSum)
        size = statistic.pairs.correlation(statistic.centred(evidence.signals))
        advice = f"Some groups vary more than others. {spread_advice(evidence.model)}"
        return Effect(f"correlation {fixed(size, 2)} between {statistic.between}", size, size >= self.serious, advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return f"some groups of {probe.variable} vary more than others"
