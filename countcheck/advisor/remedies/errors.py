"""Standard errors that hold, for a fault that no change of the model mends."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...charts.curves import fnfn_spec
from ...checks import CHECKS
from ...data.expressions import quote_name
from ...model import Model
from ...verdict.findings import Fault, finding_title
from ..options import Option, as_family
from ..refits import aic_change, sound_fit
from ..suggestion import Suggestion
from .base import Case, Remedy


class HonestErrors(Remedy):
    name = kind = "errors"

    def last_resort(self, case: Case, faults: list[Fault]) -> list[Suggestion]:
        model = case.model
        if model.mixed:
            return self._without_groups(case, faults[0])
        dependent = [
            each for each in faults if CHECKS[each.check].understates_errors and each.check != "spatial correlation"
        ]
        fault = (dependent or faults)[0]
        option = self._for_dependence(case, fault) if dependent else self._for_variance(model, fault)
        refitted = option and option.spec != model.spec and sound_fit(option.spec, model, model.positions)
        if not option or not refitted:
            return []
        check = CHECKS[fault.check]
        # They mend no wrong mean, and too few clusters make them worse than none.
        mends = (
            check.concerns_variance
            and model.kind.mean_is_robust
            and not (fault.check == "dispersion" and fault.size < 1)
        )
        caution = "" if dependent or mends else "This protects the intervals, but leaves the misfit."
        caution = " ".join(filter(None, [caution, refitted.estimate.reported_errors.doubt]))
        reason = (
            f"No safe change of the model mends the {check.title(fault.variable)}. {_growth(model, refitted)} {caution}"
        )
        return [
            Suggestion(
                kind=self.kind,
                variables=refitted.estimate.reported_errors.columns,
                title=option.title,
                reason=" ".join(reason.split()),
                delta_aic=0.0 if refitted.kind is model.kind else np.nan,
                base=case.original,
                model=refitted,
                chart_spec=partial(fnfn_spec, model, band=False),
                caution=caution,
                automatic=not caution,
            )
        ]

    def _without_groups(self, case: Case, fault: Fault) -> list[Suggestion]:
        """Group terms take no robust errors, but the same question can be put to clustered ones."""
        model, formula = case.model, case.model.formulas["mean"]
        assert model.mixed is not None
        factors = sorted(
            model.mixed.grouping.factors,
            key=lambda each: (each.count < 20, each.count if each.count >= 20 else -each.count),
        )
        term = next(each for each in formula.groups if each.key == factors[0].key)
        spec = replace(
            model.spec,
            formula=formula.without(formula.groups).text,
            errors=f"cluster({term.group_text})",
            quadrature=None,
        )
        plain = sound_fit(spec, model, model.positions)
        if plain is None:
            return []
        caution = "Use it to see whether the conclusions hold, not as a better fit."
        reason = (
            f"No change of the model mends the {finding_title(fault.check, fault.variable)}. Clustered errors do "
            f"not rest on the distribution. {caution}"
        )
        title, chart = (
            f"Compare with errors clustered by {term.group}, in place of group terms",
            partial(fnfn_spec, model, band=False),
        )
        return [
            Suggestion(
                self.kind,
                term.group_variables,
                title,
                reason,
                aic_change(model, plain),
                case.original,
                plain,
                chart,
                caution,
                False,
            )
        ]

    @staticmethod
    def _for_dependence(case: Case, fault: Fault) -> Option | None:
        model = case.model
        name = quote_name(fault.variable) if fault.variable in model.frame else fault.variable
        if model.estimate.reported_errors.kind in ("cluster", "hac"):
            return None
        if fault.check == "autocorrelation" and not fault.series:
            return Option(
                f"Use Newey-West standard errors along {fault.variable}", replace(model.spec, errors=f"hac({name})")
            )
        group = fault.series or fault.variable
        return Option(
            f"Cluster the standard errors by {group}", replace(model.spec, errors=f"cluster({quote_name(group)})")
        )

    @staticmethod
    def _for_variance(model: Model, fault: Fault) -> Option | None:
        if model.spec.errors is not None:
            return None
        # One factor for all rows is far steadier than a sandwich, where it is all that is wrong.
        if model.family == "poisson" and fault.check == "dispersion" and fault.size > 1:
            return as_family(model, "quasipoisson")
        return Option("Use robust standard errors", replace(model.spec, errors="robust"))


def _growth(model: Model, refitted: Model) -> str:
    before, after = (each.coefficients.query("part == 'mean'")["std_error"] for each in (model, refitted))
    factors = (after / before).dropna()
    if factors.empty:
        return ""
    low, high = (f"{each:.1f}" for each in (factors.min(), factors.max()))
    return (
        f"The estimates stay, and their standard errors become {low if low == high else f'{low} to {high}'} times "
        "as large."
    )
