"""Do the fit's own notes distrust it?"""

from ..model import Model
from ..models.doubts import Flaw
from ..study.structure import Structure
from .base import Check, Judged, Probe, Topic, View


class Trust(Check):
    name = "fit"
    topic = Topic.GROUPS
    share = 0.0
    rank = 0
    consequence = "Its estimates cannot be taken as they are."
    chart = "group_effects"

    def facts(self, model: Model, structure: Structure) -> list[Judged]:
        # A singular fit is a true maximum, only of a model that asks too much.
        return [
            self.fact(each.group, each.flaw.value, each.remedy, each.flaw is not Flaw.SINGULAR) for each in model.doubts
        ]

    def title(self, variable: str) -> str:
        return f"doubtful fit of {variable}"

    def view(self, probe: Probe) -> View:
        return View(self.chart)
