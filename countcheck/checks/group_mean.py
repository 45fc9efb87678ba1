"""Do rows of one group share a level, where the groups are too many to check one at a time?"""

from ..diagnostics.battery.neighbours import Neighbours
from ..diagnostics.battery.signals import residual
from .base import REQUESTED_SHARE, Probe, Setting
from .pairs import PairCheck


class GroupMean(PairCheck):
    name = "group mean"
    share = REQUESTED_SHARE / 2
    serious = 0.05
    rank = 50
    symptoms = ("dispersion", "group spread")
    paired = "residuals of one group"

    def between(self, setting: Setting) -> list[Probe]:
        if (
            setting.by is None
            or setting.groups is None
            or setting.levels
            or setting.by in setting.model.formulas["mean"].group_variables
        ):
            return []
        return self.probe(setting.by, Neighbours(residual, setting.groups.codes[setting.rows]))
