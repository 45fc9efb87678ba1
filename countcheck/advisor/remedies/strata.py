"""The comparison within matched sets."""

from dataclasses import replace
from functools import partial

from ...charts.frequencies import calibration_spec
from ...data.expressions import quote_name
from ...data.formula import GroupTerm, Term
from ...study.design import matched_sets
from ..options import change_terms
from ..refits import best_fit
from ..suggestion import Suggestion
from .base import Case, Remedy


class WithinSets(Remedy):
    name = kind = "strata"
    problem = "The rows were matched in sets of {0}"
    action = "Compare within each set"

    def required(self, case: Case) -> list[Suggestion]:
        model, sets = case.model, matched_sets(case.model, case.structure)
        if sets is None:
            return []
        formula = model.formulas["mean"]
        absorbed: list[Term | GroupTerm] = [
            *(term for term in formula.terms if term.variables == (sets.name,)),
            *formula.groups,
        ]
        title, spec = change_terms(model, [f"strata({quote_name(sets.name)})"], absorbed)
        fitted = best_fit(replace(spec, link=None, errors=None), model, on_any_rows=True)
        reason = (
            f"{sets.name} makes {sets.count:,} sets that were matched to hold cases and controls, so only the "
            "comparison within them is valid."
        )
        return (
            [case.suggestion(self, (sets.name,), title, fitted, reason, partial(calibration_spec, model))]
            if fitted
            else []
        )
