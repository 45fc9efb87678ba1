"""Mixed fits at a bound, and those that their approximation has misled."""

from dataclasses import replace

import numpy as np

from ...support.wording import quoted
from ..doubts import Doubt, Flaw
from ..grouping import GroupFactor, Grouping
from .ascent import EXACT
from .estimation import MixedEstimate
from .objective import integrated
from .tables import covariance_of

_HUGE_SD = 8.0  # on a log-like scale: a factor of 3,000
ENOUGH_NODES = 25
_TRIAL_NODES = 11
# The approximation is poor if the exact likelihood moves a parameter by half a standard error, and by this much on a
# log-like scale or this share of itself. The first alone would flag every large sample.
_MOVE_IN_ERRORS, _MOVE = 0.5, 0.1


def zero_notes(fit: MixedEstimate) -> list[str]:
    """A factor whose SDs are all zero leaves a valid fit."""
    return [
        f"The SD of '{factor.name}' is at its bound of zero: the groups differ no more than chance and the "
        "other terms explain, and the fit equals the one without them."
        if factor in fit.grouping.plain_factors
        else f"The SD of {factor.columns[0]} is at its bound of zero, and the fit equals the one without it."
        for factor in fit.grouping.factors
        if not covariance_of(fit, factor).any()
    ]


def spread_note(fit: MixedEstimate) -> str:
    factors = fit.grouping.factors
    terms = quoted(each.name if each in fit.grouping.plain_factors else each.columns[0] for each in factors)
    return (
        f"The dispersion part is at its bound, and has no standard error: the rows have no spread beyond that of "
        f"{terms}. The fit and its other intervals are still valid."
    )


def mixed_doubts(fit: MixedEstimate) -> list[Doubt]:
    doubts, grouping = [], fit.grouping
    exact = f"Use quadrature={ENOUGH_NODES}." if grouping.takes_quadrature and grouping.quadrature == 1 else ""
    for factor, (root,) in zip(grouping.factors, grouping.roots(fit.theta[None])):
        if root.any() and np.linalg.matrix_rank(root, 1e-6) < factor.width:
            doubts.append(
                Doubt(
                    Flaw.SINGULAR,
                    factor.name,
                    _singular(fit, factor),
                    "An intercept alone, or '||' in place of '|', may do as well.",
                )
            )
        if fit.problem.family.is_unitless and np.abs(root).max() > _HUGE_SD:
            cause = (
                f"The SD of '{factor.name}' is huge: most groups have only one outcome, so do not trust the estimates."
            )
            doubts.append(Doubt(Flaw.HUGE_SD, factor.name, cause, exact or _without_groups(factor)))
    if fit.converged and all(each.flaw is not Flaw.HUGE_SD for each in doubts) and _laplace_is_poor(fit):
        cause = (
            f"Each group of '{grouping.lead.name}' says too little for Laplace's approximation, which biases the "
            "estimates."
        )
        doubts.append(Doubt(Flaw.LAPLACE, grouping.lead.name, cause, exact or _without_groups(grouping.lead)))
    return doubts


def _without_groups(factor: GroupFactor) -> str:
    return f"For quadrature, keep a single term such as (1 | {factor.name}). Or cluster the errors in its place."


def _singular(fit: MixedEstimate, factor: GroupFactor) -> str:
    deviations = np.sqrt(np.diag(covariance_of(fit, factor)))
    if not deviations.all():
        still = quoted(name for name, sd in zip(factor.columns, deviations) if not sd)
        return f"The fit is singular: the SD of {still} by '{factor.name}' is at its bound of zero."
    how = "have a correlation of ±1" if factor.width == 2 else f"vary in fewer than {factor.width} ways"
    return f"The fit is singular: the effects of '{factor.name}' {how}, so the data cannot tell them apart."


def _laplace_is_poor(fit: MixedEstimate) -> bool:
    """From one Newton step towards the exact integral over the lead factor, with the other effects held fixed."""
    grouping, lead, problem = fit.grouping, fit.grouping.lead, fit.problem
    one_column = lead.width == 1 and lead in grouping.plain_factors
    if grouping.quadrature > 1 or not one_column or not problem.family.kind.support.countable:
        return False
    others = np.where(np.arange(grouping.n_effects) < grouping.n_lead, 0.0, fit.effects)
    block, held = problem.blocks[0], grouping.to_rows(grouping.loadings(fit.theta[None]), others[None])[0]
    blocks = (replace(block, offset=held + (0 if block.offset is None else block.offset)), *problem.blocks[1:])
    own = [*range(len(fit.beta)), len(fit.beta) + grouping.entries.index((grouping.factors.index(lead), 0, 0))]
    with np.errstate(all="ignore"):
        rough, exact = (
            integrated(
                replace(problem, blocks=blocks, grouping=Grouping((lead,), nodes)),
                fit.y[None],
                fit.parameters[None, own],
                fit.effects[None, : grouping.n_lead],
                EXACT,
            ).gradient[0]
            for nodes in (1, _TRIAL_NODES)
        )
    moves = np.abs(fit.joint_covariance[:, own] @ (exact - rough))
    errors = np.sqrt(np.diag(fit.joint_covariance))
    return bool(((moves > _MOVE_IN_ERRORS * errors) & (moves > _MOVE * np.maximum(np.abs(fit.parameters), 1))).any())
