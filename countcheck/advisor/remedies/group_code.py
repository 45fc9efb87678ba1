"""A group term, in the place of a group's code that was fitted as a number."""

from functools import partial

from ...charts.heatmap import residuals_spec
from ...data.expressions import quote_name
from ...study.design import codes_fitted_as_numbers
from ..options import change_terms, own_terms, with_group_terms
from ..refits import best_fit
from ..suggestion import Suggestion
from .base import Case, Remedy


class CodeAsGroups(Remedy):
    name = "group code"
    kind = "groups"
    problem = "{0} labels groups, and is fitted as a number"
    action = "Treat {0} as groups"

    def required(self, case: Case) -> list[Suggestion]:
        model, found = case.model, []
        for name in (each for each in codes_fitted_as_numbers(model) if each not in case.focus):
            text, own = quote_name(name), own_terms(model, name)
            for title, spec in (
                with_group_terms(model, [f"(1 | {text})"], own),
                change_terms(model, [f"C({text})"], own),
            ):
                if fitted := best_fit(spec, model):
                    reason, chart = (
                        f"{name} labels groups, so its slope means nothing.",
                        partial(residuals_spec, model, name),
                    )
                    found.append(case.suggestion(self, (name,), title, fitted, reason, chart))
                    break
        return found
