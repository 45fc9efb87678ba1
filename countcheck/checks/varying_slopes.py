"""Does a covariate's slope differ between the groups of a mixed model?"""

from dataclasses import dataclass

import numpy as np

from ..data.expressions import quote_name
from ..diagnostics.battery.signals import AveragedSignals, Signals, score
from ..diagnostics.battery.statistics import Statistic
from ..models.grouping import GroupFactor
from ..support.arrays import Array
from .base import Check, Effect, Evidence, Probe, Setting, Topic, View, varies_within

_ROUNDS = 20  # of reweighting, which settles within ten
_LARGEST_VARIANCE = 25.0  # of slopes, on a log-like scale
_NO_INFORMATION = 1e-6
_SMALLEST_SHOWN = 1.1  # a smaller factor on the variance reads as 1.0 on the standard error

# The slope variance, for a covariate of SD 1, against which groups of unequal size are weighted.
_LIKELY_VARIANCE = 0.05


@dataclass(frozen=True, eq=False)
class SlopeSpread(Statistic):
    """The score for a variance of the slopes: each group's squared slope score, less what chance gives."""

    factor: GroupFactor
    x: Array

    def parts(self, signals: Signals) -> tuple[Array, Array]:
        """Each group's excess, and its information about its slope."""
        assert isinstance(signals, AveragedSignals)
        mode, totals = signals.posterior.mode, self.factor.totals
        scores, curvature = signals[score] * signals.weights, signals.posterior.information * signals.weights
        level, cross, square = totals(curvature) + 1e-300, totals(curvature * self.x), totals(curvature * self.x**2)
        slope_scores = totals(scores * self.x) - cross / level * totals(scores)
        information = np.maximum(square - cross**2 / level, 0)
        # Overdispersion would make every slope look too variable.
        expected = (curvature * (1 - signals.posterior.leverage)).sum(axis=1, keepdims=True)
        noise = np.maximum((scores * signals[score]).sum(axis=1, keepdims=True) / expected, 1.0)
        unit = mode.grouping.unit
        return (slope_scores**2 / noise - information) * unit**2, information * unit**2 / noise

    def values(self, signals: Signals) -> Array:
        excess, information = self.parts(signals)
        weights = 1 / (1 + _LIKELY_VARIANCE * information) ** 2
        spread = np.sqrt(2 * np.square(weights * information).sum(axis=1)) + 1e-300
        return ((weights * excess).sum(axis=1) / spread)[:, None]


class VaryingSlopes(Check):
    name = "varying slopes"
    topic = Topic.GROUPS
    share = 0.2
    serious = 1.2  # the factor on the variance of the slope's estimate
    rank = 15
    consequence = "The interval of that effect is too narrow."
    symptoms = ("spread", "outliers", "skewness", "tails", "distribution", "smooth test")
    preposition = "of"
    chart = "linked"

    def between(self, setting: Setting) -> list[Probe]:
        pairs = [
            (factor, x)
            for factor in setting.factors
            for x in setting.slopes
            if varies_within(factor, x) and x.name not in setting.model.formulas["mean"].slopes_by(factor.variables)
        ]
        return [
            Probe(
                self,
                f"{x.name} by {factor.name}",
                self.share / len(pairs),
                SlopeSpread(factor.rows(setting.rows), x.standardised[setting.rows]),
                x,
                groups=factor.variables[0],
            )
            for factor, x in pairs
        ]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        assert isinstance(probe.statistic, SlopeSpread) and probe.subject is not None
        x, factor, model = probe.subject, probe.statistic.factor, evidence.model
        excess, information = (each[0] for each in probe.statistic.parts(evidence.signals))
        excess, variance = np.where(information > _NO_INFORMATION, excess, 0.0), 0.0
        for _ in range(_ROUNDS):
            weights = 1 / (1 + variance * information) ** 2
            variance = float(np.clip(weights @ excess / max(weights @ information**2, 1e-300), 0, _LARGEST_VARIANCE))
        inflation = 1 + variance * (information @ information) / max(information.sum(), 1e-300)
        text = (
            f"the slopes make the standard error of {x.name} about {np.sqrt(inflation):.1f} times what the model says"
        )
        if inflation < _SMALLEST_SHOWN:
            text = "the slopes differ too little to change the standard error"
        term = next(each for each in model.formulas["mean"].groups if each.key == factor.key)
        advice = f"Let the slope vary, with ({quote_name(x.name)} | {term.group_text})."
        return Effect(text, float(np.sqrt(inflation)), inflation >= self.serious, advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        assert probe.subject is not None
        return f"the effect of {probe.subject.name} differs from one {probe.groups} to another"

    def view(self, probe: Probe) -> View:
        assert isinstance(probe.statistic, SlopeSpread) and probe.subject is not None
        return View(self.chart, probe.subject.name, probe.statistic.factor.variables[0])
