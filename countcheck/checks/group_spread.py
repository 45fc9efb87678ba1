"""Do rows of one group share a variance, where the groups are too many to check one at a time?"""

from ..diagnostics.battery.neighbours import Neighbours
from ..diagnostics.battery.signals import squared_residual
from .base import REQUESTED_SHARE, Probe, Setting
from .pairs import PairCheck


class GroupSpread(PairCheck):
    name = "group spread"
    share = REQUESTED_SHARE / 2
    serious = 0.05
    rank = 70
    symptoms = ("tails",)
    paired = "squared residuals of one group"

    def between(self, setting: Setting) -> list[Probe]:
        if setting.by is None or setting.groups is None or setting.levels or setting.binary:
            return []
        return self.probe(setting.by, Neighbours(squared_residual, setting.groups.codes[setting.rows]))
