"""What the checks of dependence between rows share."""

from typing import ClassVar

from ..diagnostics.battery.neighbours import Neighbours
from ..diagnostics.battery.statistics import SignalSum
from ..support.wording import fixed
from .base import Check, Effect, Evidence, Probe


class PairCheck(Check):
    """A check of the correlation between rows that `Neighbours` pairs."""

    paired: ClassVar[str]

    def probe(self, variable: str, neighbours: Neighbours) -> list[Probe]:
        return [Probe(self, variable, self.share, SignalSum(neighbours))]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        assert isinstance(probe.statistic, SignalSum) and isinstance(probe.statistic.signal, Neighbours)
        size = probe.statistic.signal.correlation(evidence.signals)
        advice = (
            f"Rows are not independent, so standard errors are wrong. Add terms for {probe.variable}, "
            "or use a mixed model."
        )
        return Effect(f"correlation {fixed(size, 2)} between {self.paired}", size, abs(size) >= self.serious, advice)
