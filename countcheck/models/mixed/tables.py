"""The group effects and their spread, on the user's scale."""

import numpy as np
import pandas as pd
from scipy import special

from ...support.arrays import Array
from ..covariance.autoregressive import Autoregressive
from ..grouping import GroupFactor
from .estimation import MixedEstimate

VARIANCE_COLUMNS = ["group", "term", "sd", "lower", "upper", "correlation"]
EFFECT_COLUMNS = ["group", "level", "term", "estimate", "std_error"]


def covariance_of(fit: MixedEstimate, factor: GroupFactor, theta: Array | None = None) -> Array:
    """The covariance matrix of one group's effects."""
    roots = fit.grouping.roots((fit.theta if theta is None else theta)[None])
    root = factor.to_user @ roots[fit.grouping.factors.index(factor)][0]
    return root @ root.T


def variance_table(fit: MixedEstimate) -> pd.DataFrame:
    """Each SD with its 95% limits, and its correlation with the first column of its term; for a series, its rho."""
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
            if isinstance(factor.covariance, Autoregressive) and sd:
                correlation = factor.covariance.rho(fit.theta[len(fit.grouping.entries) :])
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
