"""Are the rows matched sets of cases and controls?"""

from ..data.expressions import quote_name
from ..model import Model
from ..study.design import matched_sets
from ..study.structure import Structure
from .base import Check, Judged, Probe, Topic, View


class Matching(Check):
    name = "matching"
    topic = Topic.GROUPS
    share = 0.0
    rank = 2
    consequence = "Its odds ratios may be biased towards 1."
    chart = "calibration"

    def facts(self, model: Model, structure: Structure) -> list[Judged]:
        sets = matched_sets(model, structure)
        if sets is None:
            return []
        text = (
            f"{sets.name} makes {sets.count:,} matched sets of cases and controls, which the model takes as independent"
        )
        return [self.fact(sets.name, text, f"Compare within them, with strata({quote_name(sets.name)}).")]

    def title(self, variable: str) -> str:
        return f"matching by {variable}"

    def view(self, probe: Probe) -> View:
        return View(self.chart)
