"""Do rows of one group resemble each other?"""

from ..data import names
from ..data.expressions import quote_name
from ..diagnostics.dependence.pairs import Pairs
from ..diagnostics.saturation import fits_each_pattern
from ..model import Model
from ..models.declared import Role
from ..study.design import open_groupings
from ..study.roles import roles_in_the_design
from ..study.structure import Clustering, clustering_by
from .advice import clustered_errors
from .base import REQUESTED_SHARE, Effect, Evidence, Judged, Probe, Setting, Topic, View
from .pairs import INFERRED_SHARE, DependenceCheck, Pairing, PairSum, can_group


class GroupMean(DependenceCheck):
    name = "group mean"
    topic = Topic.GROUPS
    share = REQUESTED_SHARE
    rank = 4
    symptoms = ("group spread", "group effects")
    chart = "linked"

    def between(self, setting: Setting) -> list[Probe]:
        asked = {each.name: each for each in setting.structure.groups or _few_groups(setting.model)}
        if setting.by is not None and setting.groups is not None and not setting.levels:
            asked[setting.by] = Clustering(setting.by, setting.groups.codes, True)
        groupings = open_groupings(setting.model, list(asked.values()))
        return [
            probe
            for each in groupings
            for probe in self.probes(
                each.name,
                (self.share if each.declared else INFERRED_SHARE) / len(groupings),
                [(1, PairSum(Pairs(each.codes[setting.rows]), Pairing.GROUP))],
            )
        ]

    def title(self, variable: str) -> str:
        return f"dependence within {variable}"

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return f"rows of the same {probe.variable} resemble each other"

    def advice(self, evidence: Evidence, variable: str, leader: PairSum) -> str:
        model, name = evidence.model, quote_name(variable)
        if model.mixed:
            return f"Add (1 | {name}){', without quadrature' * (model.spec.quadrature is not None)}."
        errors = f"errors='{clustered_errors(clustering_by(model, variable, True).count, name)}'"
        return f"Add (1 | {name}), or use {errors}." if can_group(model) else f"Use {errors}."

    def urgency(self, effect: Effect) -> float:
        return effect.size

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        name = cause.probe.variable
        if other.check is self:
            first, second = (clustering_by(evidence.model, each.probe.variable, True) for each in (cause, other))
            return first.is_within(second.codes) or second.is_within(first.codes)
        return (other.check.name == "autocorrelation" and other.effect.series == name) or super().explains(
            evidence, cause, other
        )

    def view(self, probe: Probe) -> View:
        return View(self.chart, by=probe.variable)


def _few_groups(model: Model) -> list[Clustering]:
    """A model that fits each pattern can fail only by dependence, so even a handful of sites is worth a test."""
    if not fits_each_pattern(model) or model.declared.groups is not None:
        return []
    factors = (
        name for name, guess in roles_in_the_design(model).items() if guess.role is Role.FACTOR and not guess.declared
    )
    labels = (name for name in factors if names.ends_in(name, names.LABEL) and name not in model.declared.ignore)
    return [each for name in labels if (each := clustering_by(model, name, False)).count > 2]
