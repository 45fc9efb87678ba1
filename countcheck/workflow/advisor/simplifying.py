"""Suggestions that take something out of a model."""

from functools import partial

import numpy as np

from ...charts.curves import fnfn_spec
from ...charts.heatmap import residuals_spec
from ...data.formula import Term
from ...models.model import Model
from . import remedies
from .candidates import aic_change, refit
from .suggestion import Suggestion

_MOST_DROPS = 3


def simplifications(model: Model, base: Model, keep: set[str]) -> list[Suggestion]:
    """Simpler models with a lower AIC. Terms in the columns to `keep` are left alone."""
    found = []
    for part, name in model.kind.reduces_to.items() if model.kind.has_likelihood else ():
        option = remedies.as_family(model, name)
        simpler = refit(model, option)
        if simpler is not None and aic_change(model, simpler) < 0:
            at_bound = model.bounds is not None and part in model.bounds.vanished
            reason = (
                f"The {part} part is at its bound: {model.kind.vanishing[part]}."
                if at_bound
                else f"The {part} part adds too little to earn its place."
            )
            chart = partial(fnfn_spec, simpler, band=False)
            found.append(
                Suggestion("simplify", (), option.title, reason, aic_change(model, simpler), base, simpler, chart)
            )
    weakest = sorted(
        (_wald_per_df(model, part, term), i, part, term)
        for part, formula in model.formulas.items()
        for i, term in enumerate(remedies.droppable_terms(formula))
        if not keep & set(term.variables)
    )
    for strength, _, part, term in weakest[:_MOST_DROPS]:
        option = remedies.change_terms(model, [], [term], part)
        simpler = refit(model, option) if strength < 2.5 else None
        if simpler is not None and aic_change(model, simpler) < 0:
            caution = "Keep it if the question or the design calls for it."
            reason, chart = (
                f"The fit is as good without {term.label}. {caution}",
                partial(residuals_spec, simpler, term.variables[0]),
            )
            found.append(
                Suggestion(
                    "simplify",
                    term.variables,
                    option.title,
                    reason,
                    aic_change(model, simpler),
                    base,
                    simpler,
                    chart,
                    caution,
                    False,
                )
            )
    return sorted(found, key=lambda each: (not each.automatic, each.delta_aic))


def _wald_per_df(model: Model, part: str, term: Term) -> float:
    fit = model.refittable("Simplifying")
    a = model.kind.parts.index(part)
    start = fit.problem.slices[a].start
    rows = fit.problem.to_user[
        [start + j for j, label in enumerate(fit.problem.blocks[a].terms) if label == term.label]
    ]
    if not len(rows):
        return np.inf
    rows = np.linalg.qr(rows.T)[0].T
    estimates = rows @ fit.beta
    return float(estimates @ np.linalg.pinv(rows @ fit.covariance @ rows.T, hermitian=True) @ estimates) / len(rows)
