"""Groups that were treated as wholes. They are the study's replicates, however alike they look."""

from functools import partial

from ...charts.curves import fnfn_spec
from ...charts.groups import group_effects_spec
from ...data.expressions import quote_name
from ...model import Model
from ...study.design import are_clustered_over, groups_treated_whole, open_groupings
from ...study.structure import Clustering
from ..error_options import clustered_by
from ..options import with_group_terms
from ..refits import best_fit
from ..suggestion import Suggestion
from .base import Case, Remedy


class WholeGroups(Remedy):
    name = "whole groups"
    kind = "groups"
    problem = "The effect is measured between the groups of {0}, not between rows"
    action = "Allow for {0} as groups"

    def required(self, case: Case) -> list[Suggestion]:
        model = case.model
        for x in case.focus_variables:
            allowed_for: list[Clustering] = []
            for groups in groups_treated_whole(model, case.structure, x):
                if (
                    not open_groupings(model, [groups])
                    or are_clustered_over(model, groups)
                    or _is_a_series(model, groups)
                ):
                    allowed_for.append(groups)
                elif not any(groups.is_within(each.codes) for each in allowed_for):
                    return self._offers(case, x.name, groups)
        return []

    def _offers(self, case: Case, focus: str, groups: Clustering) -> list[Suggestion]:
        """A group term; or clustered errors, where the model takes none or its fit cannot be trusted."""
        model, offers = case.model, []
        reason = (
            f"{focus} never changes within a group of {groups.name}, so the study has {groups.count:,} replicates, "
            f"and not {model.n_obs:,.0f}."
        )
        options = [with_group_terms(model, [f"(1 | {quote_name(groups.name)})"]), clustered_by(model, groups)]
        for title, spec in options[:: -1 if model.spec.errors else 1]:
            if fitted := best_fit(spec, model, on_any_rows=True):
                chart = partial(group_effects_spec, fitted) if fitted.mixed else partial(fnfn_spec, model, band=False)
                offers.append(case.suggestion(self, (groups.name,), title, fitted, reason, chart))
                if not fitted.doubts:
                    break
        return offers[::-1]


def _is_a_series(model: Model, times: Clustering) -> bool:
    request = model.spec.error_request
    along = [name for term in model.formulas["mean"].groups if not term.factors for name in term.time_variables]
    return times.name in (*along, *(request.variables if request else ()))
