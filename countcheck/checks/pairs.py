"""What the checks of dependence between rows share."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..diagnostics.battery.joint_p_values import surprise, two_sided_surprise
from ..diagnostics.battery.signals import Signal, Signals, residual, score
from ..diagnostics.battery.statistics import Statistic
from ..diagnostics.dependence.inflation import inflation
from ..diagnostics.dependence.pairs import Pairs, UnitPairs, is_compact
from ..model import Model
from ..models.error_request import CLUSTERED
from ..models.grouping import Totals
from ..study.design import are_clustered_over
from ..study.structure import Clustering, clustering_by
from ..support.arrays import Array
from ..support.randomness import generator
from ..support.wording import fixed
from .base import Check, Effect, Evidence, Judged, Probe, Setting

# The share of a kind of dependence that was only inferred from the columns.
INFERRED_SHARE = 0.15
# Chosen errors allow for dependence if they reach this share of the error that it needs, which is itself an estimate.
_ABOUT_AS_LARGE = 0.8
_FEWEST_PAIRS = 10  # fewer give no correlation worth testing
# A standardised sum above this is borne out by the residuals: chance gives it one time in 40.
BORNE_OUT = 2.0
_SMALLEST_SHOWN = 0.005  # a smaller correlation reads as 0.00
# Dependence accounts for overdispersion if no more than a harmless 10% is left, plus this share of the excess.
_HARMLESS_RATIO, _SHARE_LEFT = 1.1, 0.15


class Pairing(Enum):
    """Which rows are paired, in the words of a finding."""

    GROUP = "residuals of one group"
    SQUARES = "squared residuals of one group"
    SUCCESSIVE = "successive residuals"
    SAME_TIME = "residuals of the same time"
    STRETCH = "residuals of one stretch of time"
    NEIGHBOURS = "residuals of neighbours"
    DISTRICT = "residuals of one district"
    PLACE = "residuals of one place"


@dataclass(frozen=True, eq=False)
class PairSum(Statistic):
    """The standardised sum of a signal's products over some pairs of rows."""

    pairs: Pairs
    pairing: Pairing
    signal: Signal = residual
    two_sided: bool = False
    series: str = ""  # the column within whose groups the rows are paired, if any
    units: str = ""  # the column whose groups are paired as wholes, if any
    # Ways to group the rows, whose means are taken out first. What those groups share is then not in it.
    less_the_means_of: tuple[Totals, ...] = ()

    @property
    def between(self) -> str:
        """The pairs, in words."""
        return self.pairing.value + (self.series and f" of one {self.series}") + (self.units and f", by {self.units}")

    def centred(self, signals: Signals) -> Array:
        """A spread is compared with the overall one."""
        values = signals[self.signal]
        for totals in self.less_the_means_of:
            values = values - (totals(values) / np.maximum(totals(np.ones((1, 1))), 1)) @ totals.matrix
        return values if self.signal is residual else values - values.mean(axis=1, keepdims=True)

    def values(self, signals: Signals) -> Array:
        return self.pairs.z(self.centred(signals))[:, None]

    def surprise(self, pool: Array, n_obs: float) -> Array:
        return two_sided_surprise(pool[:, 0]) if self.two_sided else surprise(pool[:, 0])

    def limit_draws(self, count: int, n_obs: float, seed: int) -> Array:
        return self.pairs.draws(generator(seed, f"{self.between} {self.series} {self.pairs.count}"), count)


class DependenceCheck(Check):
    """Graded by what the dependence does to the standard errors."""

    serious = 1.1
    understates_errors = True
    for_predictions = (
        "These rows share something that the predictions miss. Keep them in one fold, and give the model a "
        "column for it."
    )
    consequence = "Its intervals are too narrow."

    def probes(self, variable: str, share: float, statistics: list[tuple[float, PairSum]]) -> list[Probe]:
        """`statistics` split the share, by their weights."""
        usable = [(weight, each) for weight, each in statistics if each.pairs.count >= _FEWEST_PAIRS]
        return [
            Probe(self, variable, share * weight / sum(part for part, _ in usable), each) for weight, each in usable
        ]

    def advice(self, evidence: Evidence, variable: str, leader: PairSum) -> str:
        raise NotImplementedError

    def shown(self, statistics: dict[PairSum, float]) -> PairSum:
        """The one whose correlation is reported, given each one's value."""
        return max(statistics, key=lambda each: round(statistics[each], 7))

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        own = {
            each.statistic: float(values[0])
            for each, values in evidence.numbers.items()
            if each.check is self and each.variable == probe.variable and isinstance(each.statistic, PairSum)
        }
        leader, signals = self.shown(own), evidence.signals
        values, pairs = leader.centred(signals), leader.pairs
        size = (
            pairs.between.correlation(pairs.of_units(values))
            if leader.units and isinstance(pairs, UnitPairs)
            else pairs.correlation(values)
        )
        text = f"correlation {fixed(size, 2)} between {leader.between}"
        slight = f"a slight correlation between {leader.between} adds up over {leader.pairs.count:,.0f} pairs"
        # Only what the residuals bear out is let into the standard errors.
        sets = [each.pairs for each, z in own.items() if each is leader or z > BORNE_OUT]
        harm = inflation(evidence.model, evidence.projector, signals[score], evidence.battery.rows, sets, self.serious)
        large = size > 0 and min(harm.by_dependence, harm.over_the_model) >= self.serious
        found = (
            f"{text if size >= _SMALLEST_SHOWN else slight}, so the standard error of {harm.term} should be about "
            f"{harm.over_the_model:.1f} times the model's"
        )
        advice = (
            "" if evidence.model.given else f"Rows are not independent. {self.advice(evidence, probe.variable, leader)}"
        )
        return Effect(
            text,
            size,
            large,
            advice,
            text_if_found=found if large else "",
            series=leader.series,
            is_covered=harm.reported >= _ABOUT_AS_LARGE * harm.over_the_model,
        )

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        if other.check.name == "dispersion":
            # What rows share is part of their variance, and may be all of the excess.
            ratio, shared = other.effect.size, max(cause.effect.size, 0)
            return (
                other.probe.level is None
                and ratio > 1
                and ratio * (1 - shared) < _HARMLESS_RATIO + _SHARE_LEFT * (ratio - 1)
            )
        return super().explains(evidence, cause, other)

    def allowed_for(self, model: Model, probe: Probe, effect: Effect) -> bool:
        name = effect.series or probe.variable
        if (
            name in model.frame
            and (effect.series or self.name == "group mean")
            and are_clustered_over(model, clustering_by(model, name, True))
        ):
            return True
        return model.estimate.reported_errors.kind in ("hac", *CLUSTERED) and effect.large and effect.is_covered


def can_group(model: Model) -> bool:
    """Whether a group term could be added as the model stands."""
    return (
        model.kind.has_likelihood and model.spec.errors is None and not model.strata and model.spec.quadrature is None
    )


def units_of(setting: Setting, values: Array) -> Clustering | None:
    """The largest groups that each keep to their own places or times. Dependence there is judged between them."""
    modelled = [Clustering(factor.name, factor.codes, True) for factor in setting.factors]
    groupings = sorted([*modelled, *setting.structure.groups], key=lambda each: each.count)
    return next((each for each in groupings if is_compact(each.codes, values)), None)
