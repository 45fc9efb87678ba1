"""Does the Fn-Fn curve stay by the diagonal?"""

from dataclasses import dataclass

import numpy as np

from ..diagnostics.battery.joint_p_values import surprise
from ..diagnostics.battery.signals import Signals
from ..diagnostics.battery.statistics import Statistic, Summed
from ..diagnostics.residuals.fnfn import GRID
from ..diagnostics.residuals.functional import observed
from ..support.arrays import Array
from ..support.wording import number
from .advice import shape_advice
from .base import Check, Effect, Evidence, Level, Probe, Setting

_ANDERSON_DARLING = np.gradient(GRID) / (GRID * (1 - GRID))
_FINE_GRID = np.linspace(0.005, 0.995, 199)


@dataclass(frozen=True, eq=False)
class CurveGaps(Summed):
    """The sum of Res(t) - t on the grid, over all rows or over those that are `inside`."""

    inside: Array | None = None
    width: int = len(GRID)

    def values(self, signals: Signals) -> Array:
        weights = signals.weights if self.inside is None else signals.weights * self.inside
        return signals.evaluate(lambda given: given.functional.sums(GRID, weights))[:, 0] - weights.sum() * GRID

    def summands(self, signals: Signals, rows: Array | slice) -> Array:
        gaps = signals.functional.at(GRID) - GRID
        return gaps if self.inside is None else gaps * self.inside[rows, None]

    def surprise(self, pool: Array, n_obs: float) -> Array:
        distance = np.square(pool) @ _ANDERSON_DARLING / n_obs
        return surprise(np.where(distance < 1e-9, 0.0, distance))

    def reported(self, own: Array, n_obs: float) -> float:
        return float(np.square(own) @ _ANDERSON_DARLING / n_obs)


class FnFnDistance(Check):
    name = "distribution"
    share = 0.05
    serious = 0.02
    rank = 120
    concerns_variance = True

    def applies(self, setting: Setting) -> bool:
        # For yes/no outcomes in groups it only mirrors the estimates.
        return not (setting.binary and setting.factors)

    def overall(self, setting: Setting) -> list[Probe]:
        return [Probe(self, "", self.share, CurveGaps())]

    def within(self, setting: Setting, level: Level) -> Statistic:
        return CurveGaps(level.groups.codes[setting.rows] == level.code)

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        weights = evidence.weights(probe)
        gap = np.abs(observed(evidence.model).sums(_FINE_GRID, weights)[0, 0] / weights.sum() - _FINE_GRID).max()
        advice = f"The residuals are not distributed as the model says. {shape_advice(evidence.model)}"
        return Effect(f"largest Fn-Fn gap {number(gap, 2)}", gap, gap >= self.serious, advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return "the response is not distributed as the model says"
