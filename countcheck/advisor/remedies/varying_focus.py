"""An effect of the focus that differs between groups, which are then its replicates."""

from ...models.error_request import CLUSTERED
from ...study.design import groups_compared_within
from .base import LENIENT, Case, Names
from .group_slope import GroupSlope, varies_by

_MOST_GROUPINGS = 2  # the largest


class VaryingFocus(GroupSlope):
    name = "varying focus"
    screened = False
    mends = ()
    guard_level = LENIENT

    def candidates(self, case: Case) -> list[Names]:
        return []

    def guards(self, case: Case) -> list[Names]:
        model = case.model
        if not model.kind.has_likelihood or model.strata or model.estimate.reported_errors.kind in CLUSTERED:
            return []
        return [
            (x.name, groups.name)
            for x in case.focus_variables
            for groups in groups_compared_within(model, case.structure, x)[:_MOST_GROUPINGS]
            if not varies_by(model, x.name, groups.name)
        ]
