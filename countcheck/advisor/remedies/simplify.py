"""Suggestions that take something out of a model."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...charts.curves import fnfn_spec
from ...charts.groups import group_effects_spec
from ...charts.heatmap import residuals_spec
from ...data.formula import Formula, Term
from ...model import Model
from ..options import Option, as_family, change_terms
from ..refits import aic_change, sound_fit
from ..suggestion import Suggestion
from .base import Case, Remedy

# Above a Wald statistic of 2 for each parameter, dropping a term raises the AIC. The rest is for Wald's error.
_WORTH_A_REFIT = 2.5

_MOST_DROPS = 3


class Simplify(Remedy):
    name = kind = "simplify"

    def closing(self, case: Case, suggestions: list[Suggestion], fits: Callable[[], bool]) -> list[Suggestion]:
        """Simpler models with a lower AIC. Terms in the columns of other suggestions are left alone."""
        needed = {name for each in suggestions for name in each.variables}
        found = [*self._without_a_term(case, needed | set(case.focus)), *self._without_a_slope(case)]
        # Whether a term matters cannot be judged while the model is wrong.
        found = [*self._without_a_part(case), *(found if found and fits() else [])]
        return sorted(found, key=lambda each: (not each.automatic, each.delta_aic))

    def _without_a_part(self, case: Case) -> Iterator[Suggestion]:
        model = case.model
        for part, name in model.kind.reduces_to.items() if model.kind.has_likelihood else ():
            option = as_family(model, name)
            if simpler := _if_better(model, option):
                reason = f"The {part} part adds too little to earn its place."
                if part in model.vanished:
                    reason = f"The {part} part is at its bound: {model.kind.vanishing[part]}."
                chart, change = partial(fnfn_spec, simpler, band=False), aic_change(model, simpler)
                yield Suggestion(self.kind, (), option.title, reason, change, case.original, simpler, chart)

    def _without_a_slope(self, case: Case) -> Iterator[Suggestion]:
        """Group intercepts stay: they follow from the design, and cost nothing where their SD is zero."""
        model = case.model
        for term in (
            each
            for each in model.formulas["mean"].groups
            if each.effects.terms and not set(each.variables) & set(case.focus)
        ):
            option = change_terms(model, [f"(1 | {term.group_text})"] if term.effects.intercept else [], [term])
            if simpler := _if_better(model, option):
                caution = "Keep them if the design calls for it."
                reason = f"The slopes vary too little between the groups of {term.group} to earn their place. {caution}"
                chart, change = partial(group_effects_spec, model), aic_change(model, simpler)
                yield Suggestion(
                    self.kind,
                    term.variables,
                    option.title,
                    reason,
                    change,
                    case.original,
                    simpler,
                    chart,
                    caution,
                    False,
                )

    def _without_a_term(self, case: Case, needed: set[str]) -> Iterator[Suggestion]:
        model = case.model
        weakest = sorted(
            (_wald_per_df(model, part, term), i, part, term)
            for part, formula in model.formulas.items()
            for i, term in enumerate(_droppable_terms(formula))
            if not needed & set(term.needs)
            and not any(set(term.variables) <= set(group.effects.covariates) for group in formula.groups)
        )
        caution = "Keep it if the question or the design calls for it."
        for strength, _, part, term in weakest[:_MOST_DROPS]:
            option = change_terms(model, [], [term], part)
            if strength < _WORTH_A_REFIT and (simpler := _if_better(model, option)):
                yield Suggestion(
                    kind=self.kind,
                    variables=term.variables,
                    title=option.title,
                    reason=f"The fit is as good without {term.label}. {caution}",
                    delta_aic=aic_change(model, simpler),
                    base=case.original,
                    model=simpler,
                    chart_spec=partial(residuals_spec, simpler, term.variables[0]),
                    caution=caution,
                    automatic=False,
                )


def _if_better(model: Model, option: Option) -> Model | None:
    simpler = sound_fit(option.spec, model, model.positions)
    return simpler if simpler is not None and aic_change(model, simpler) < 0 else None


def _droppable_terms(formula: Formula) -> list[Term]:
    """Terms that no higher term builds on."""

    def builds_on(higher: Term, lower: Term) -> bool:
        if not set(lower.variables) <= set(higher.variables):
            return False
        return len(higher.variables) > len(lower.variables) or formula.terms.index(higher) > formula.terms.index(lower)

    return [term for term in formula.terms if not any(builds_on(other, term) for other in formula.terms)]


def _wald_per_df(model: Model, part: str, term: Term) -> float:
    fit = model.estimate
    labels = [(block.name, label) for block in fit.problem.blocks for label in block.terms]
    rows = fit.problem.to_user[[each == (part.removesuffix("s"), term.label) for each in labels]]
    if not len(rows):
        return np.inf
    rows = np.linalg.qr(rows.T)[0].T
    estimates = rows @ fit.beta
    return float(estimates @ np.linalg.pinv(rows @ fit.covariance @ rows.T, hermitian=True) @ estimates) / len(rows)
