"""Do the group effects of a mixed model follow a covariate's group mean? If so, its slope is biased."""

from dataclasses import replace

import numpy as np

from ..data.expressions import quote_name
from ..diagnostics.battery.signals import score
from ..diagnostics.battery.statistics import SignalSum
from ..diagnostics.score_columns import Powers, Projected
from ..diagnostics.variables import Variable
from ..models.grouping import GroupFactor
from ..support.arrays import Array
from .base import BIASED, Check, Effect, Evidence, Probe, Setting, Topic, varies_within

_VARIES_BETWEEN_GROUPS = 1e-3  # in SDs; less is the rounding of a balanced design


def group_means(factor: GroupFactor, x: Variable) -> Array:
    """For each row, the mean of `x` in its group."""
    return (factor.totals(x.weights[None] * x.values) / factor.totals(x.weights[None]))[0, factor.codes]


class GroupConfounding(Check):
    """Mundlak's test, as a score test for adding the group mean."""

    name = "group confounding"
    topic = Topic.GROUPS
    share = 0.05
    serious = 0.5  # the shift of the slope, in its standard errors
    rank = 25
    consequence = BIASED
    symptoms = ("group effects",)
    preposition = "of"
    chart = "group_effects"

    def between(self, setting: Setting) -> list[Probe]:
        found = []
        for factor in (each for each in setting.factors if len(each.variables) == 1):
            for x in setting.slopes:
                means = group_means(factor, replace(x, values=x.standardised))
                if varies_within(factor, x) and means.std() > _VARIES_BETWEEN_GROUPS:
                    columns = setting.projector.project(Powers(means, 1))
                    found += [(f"{x.name} by {factor.name}", x, factor.variables[0], columns)] if columns.width else []
        return [
            Probe(self, title, self.share / len(found), SignalSum(score, columns), x, groups=group)
            for title, x, group, columns in found
        ]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        assert isinstance(probe.statistic, SignalSum) and probe.subject is not None
        added, name, model = probe.statistic.columns, probe.subject.name, evidence.model
        assert isinstance(added, Projected)
        # One scoring step towards the model with the group mean moves the other coefficients by this much.
        problem, total = model.estimate.problem, float(evidence.numbers[probe][0])
        block, where = problem.blocks[0], problem.slices[0]
        moves = -block.to_user @ added.remove[-block.width :, 0] * total
        errors = np.sqrt(np.diag(block.to_user @ model.estimate.covariance[where, where] @ block.to_user.T))
        labels = [term.label for term in model.formulas["mean"].terms if name in term.variables]
        own = [j for j, label in enumerate(block.terms) if label in labels and errors[j] > 0]
        shift = max((abs(moves[j]) / errors[j] for j in own), default=0.0)
        side = "higher" if total * model.source.family.direction > 0 else "lower"
        text = (
            f"groups with a higher mean of {name} have {side} effects, "
            f"which moves its slope by {shift:.1f} standard errors"
        )
        term = f"group_mean({quote_name(name)}, {quote_name(probe.groups)})"
        advice = f"Add {term}, so that the slope compares rows within groups."
        return Effect(text, float(shift), shift >= self.serious, advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        assert probe.subject is not None
        return f"{probe.subject.name} acts differently between and within the groups of {probe.groups}"
