"""Does each covariate act alike at every threshold of a rating? With the logit link: are the odds proportional?"""

from dataclasses import dataclass, replace

import numpy as np

from ..adapters.own_fit import fit_spec
from ..data.expressions import quote_name
from ..diagnostics.battery.joint_p_values import surprise
from ..diagnostics.battery.signals import Signals
from ..diagnostics.battery.statistics import Summed
from ..diagnostics.threshold_scores import ThresholdScores, contrast_columns
from ..diagnostics.variables import FITTED
from ..model import Model
from ..support.arrays import Array
from ..support.errors import CountcheckError
from .base import MOST_LEVELS, Check, Effect, Evidence, Judged, Probe, Setting, View


def all_scores(signals: Signals) -> Array:
    """Those of every predictor, shaped (predictors, replicates, rows)."""
    return np.array(signals.distribution.estimating_functions(signals.y))


@dataclass(frozen=True, eq=False)
class ThresholdSums(Summed):
    scores: ThresholdScores
    rows: Array | slice
    width: int

    def values(self, signals: Signals) -> Array:
        return self.scores.sums(signals[all_scores], signals.weights, self.rows)

    def summands(self, signals: Signals, rows: Array | slice) -> Array:
        return self.scores.summands(signals[all_scores], rows)

    def surprise(self, pool: Array, n_obs: float) -> Array:
        return surprise(np.square(pool).sum(axis=1))

    def reported(self, own: Array, n_obs: float) -> float:
        return float(own @ own)


class Thresholds(Check):
    name = "thresholds"
    share = 0.3
    serious = 0.3  # on the scale of the link
    rank = 8
    consequence = "One coefficient does not describe that."
    symptoms = ("dispersion", "spread", "skewness", "tails", "outliers", "distribution", "smooth test")
    chart = "subgroups"

    def applies(self, setting: Setting) -> bool:
        return bool(setting.model.kind.threshold_sign) and not setting.binary and not setting.model.given

    def overall(self, setting: Setting) -> list[Probe]:
        subjects = [x for x in setting.subjects if x.name in setting.model.covariates]
        tests = [(x, ThresholdScores.of(setting.model, contrast_columns(x, MOST_LEVELS))) for x in subjects]
        tests = [(x, each) for x, each in tests if each.root.size]
        return [
            Probe(self, x.name, self.share / len(tests), ThresholdSums(each, setting.rows, each.root.shape[1]), x)
            for x, each in tests
        ]

    def title(self, variable: str) -> str:
        return f"unequal effects of {variable} by threshold"

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        assert isinstance(probe.statistic, ThresholdSums)
        size, logit = probe.statistic.scores.widest_difference(evidence.numbers[probe]), evidence.model.link == "logit"
        text = (
            f"its effect differs between thresholds by about {size:.2f} "
            f"{'in log odds' if logit else 'on the latent scale'}"
        )
        lead = "The odds are not proportional. " if logit and evidence.model.kind.threshold_sign < 0 else ""
        advice = f"{lead}Let its effect differ, with thresholds='~ {quote_name(probe.variable)}'."
        return Effect(text, size, size >= self.serious, advice)

    def advice_if_found(self, model: Model, probe: Probe, effect: Effect) -> str:
        """Free thresholds cross where a rating is rare."""
        name, present = quote_name(probe.variable), model.spec.thresholds or "~ 1"
        try:
            fit_spec(replace(model.spec, thresholds=f"{present} + {name}"), model.frame, model.positions)
        except CountcheckError:
            return f"Some ratings are too rare for separate effects. Let the spread differ, with dispersion='~ {name}'."
        return effect.advice

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return f"{probe.variable} acts differently on low and on high ratings"

    def urgency(self, effect: Effect) -> float:
        return effect.size

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        follows = other.check.name == "trend" and other.probe.variable in (cause.probe.variable, FITTED)
        return (follows and other.effect.size < cause.effect.size) or super().explains(evidence, cause, other)

    def view(self, probe: Probe) -> View:
        return View(self.chart, by=probe.variable)
