"""Is the code of a group fitted as if it measured something?"""

from ..data.expressions import quote_name
from ..model import Model
from ..study.design import codes_fitted_as_numbers
from ..study.structure import Structure
from .base import Check, Judged, Probe, Topic, View


class GroupCode(Check):
    name = "group code"
    topic = Topic.GROUPS
    share = 0.0
    rank = 1
    consequence = "That slope means nothing, and the groups are not allowed for."
    chart = "linked"

    def facts(self, model: Model, structure: Structure) -> list[Judged]:
        return [
            self.fact(
                name,
                f"{name} labels groups, and is fitted as a number",
                f"Write (1 | {quote_name(name)}) in its place.",
            )
            for name in codes_fitted_as_numbers(model)
        ]

    def title(self, variable: str) -> str:
        return f"{variable} as a number"

    def view(self, probe: Probe) -> View:
        return View(self.chart, by=probe.variable)
