"""The group effects and their spread, on the user's scale."""

import numpy as np
import pandas as pd
from scipy import special

from ...support.arrays import Array
from ...support.wording import quoted
from ..grouping import GroupFactor
from .estimation import MixedEstimate

VARIANCE_COLUMNS = ["group", "term", "sd", "lower", "upper", "correlation"]
EFFECT_COLUMNS = ["group", "level", "term", "estimate", "std_error"]
_HUGE_SD = 8.0


def covariance_of(fit: MixedEstimate, factor: GroupFactor, theta: Array | None = None) -> Array:
    """The covariance matrix of one group's effects."""
    roots = fit.grouping.roots((fit.theta if theta is None else theta)[None])
    root = factor.to_user @ roots[fit.grouping.factors.index(factor)][0]
    return root @ root.T


def variance_table(fit: MixedEstimate) -> pd.DataFrame:
    """Each SD with its 95% limits, and its correlation with the first column of its term."""
    rows, width = [], len(fit.beta)
    uncertainty = fit.joint_covariance[width:, width:]
    for factor in fit.grouping.factors:
        covariance = covariance_of(fit, factor)
        deviations = np.sqrt(np.diag(covariance))
        # How the root of each variance moves with each parameter, shaped (parameters, columns, columns of L).
        moves = factor.to_user @ fit.grouping.roots(np.eye(len(fit.theta)))[fit.grouping.factors.index(factor)]
        root = np.tensordot(fit.theta, moves, 1)
        for j, (name, sd) in enumerate(zip(factor.columns, deviations)):
            slopes = moves[:, j] @ root[j][:, None] / sd if sd else moves[:, j]
            lower, upper = _limits(sd, float(np.sqrt(np.trace(slopes.T @ uncertainty @ slopes))))
            first = int(np.argmax(factor.free[j]))
            paired = first != j and sd * deviations[first] > 0
            correlation = np.clip(covariance[j, first] / (sd * deviations[first]), -1, 1) if paired else np.nan
            rows.append((factor.name, name, sd, lower, upper, correlation))
    return pd.DataFrame(rows, columns=VARIANCE_COLUMNS)


def _limits(sd: float, error: float) -> tuple[float, float]:
    """Wald's, on a scale that is logarithmic far from zero and linear near it."""
    if not error > 0:
        return (0.0 if sd == 0 else np.nan), np.nan
    knee = 2 * error
    centre, margin = np.arcsinh(sd / knee), special.ndtri(0.975) * error / np.hypot(sd, knee)
    return max(knee * np.sinh(centre - margin), 0.0), knee * np.sinh(centre + margin)


def effect_table(fit: MixedEstimate) -> pd.DataFrame:
    """Each group's likeliest effects, and their SDs given the data and the estimates."""
    tables = []
    for factor in fit.grouping.factors:
        estimates, variances, _ = fit.posterior.of_factor(factor, fit.posterior.effects, fit.posterior.mode.blocked)
        for j, (name, variance) in enumerate(zip(factor.columns, np.diag(covariance_of(fit, factor)))):
            values = (estimates[0, :, j], np.sqrt(variances[0, :, j])) if variance else (0.0, 0.0)
            tables.append(pd.DataFrame(dict(zip(EFFECT_COLUMNS, (factor.name, factor.labels, name, *values)))))
    return pd.concat(tables, ignore_index=True)


def boundary_notes(fit: MixedEstimate) -> list[str]:
    """Plain words for an SD of zero, a correlation of one, or an SD that has run away."""
    notes = []
    for factor, root in zip(fit.grouping.factors, fit.grouping.roots(fit.theta[None])):
        deviations = np.sqrt(np.diag(covariance_of(fit, factor)))
        varying = np.square(root[0]).sum(axis=1) > 0
        if not deviations.any():
            notes.append(
                f"The SD of '{factor.name}' is at its bound of zero: the groups differ no more than chance and the "
                "other terms explain, and the fit equals the one without them."
            )
        elif not deviations.all():
            still = quoted(name for name, sd in zip(factor.columns, deviations) if not sd)
            notes.append(f"The SD of {still} by '{factor.name}' is at its bound of zero: it does not vary.")
        elif not varying.all() or np.linalg.matrix_rank(root[0], 1e-6) < factor.width:
            notes.append(
                f"The effects of '{factor.name}' are at a bound, with a correlation of ±1: the data cannot tell them "
                "apart. The fit is valid; an intercept alone, or '||' in place of '|', may do as well."
            )
        if fit.problem.family.is_unitless and np.abs(root).max() > _HUGE_SD:
            notes.append(
                f"The SD of '{factor.name}' is huge: most groups have only one outcome. The approximation is poor "
                "there, so do not trust the estimates; consider one row for each group."
            )
    return notes
