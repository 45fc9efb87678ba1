"""Estimates on the user's scale, with their uncertainty."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..support.arrays import Array
from .estimation import Estimate
from .splines import Smooth


def coefficient_table(fit: Estimate, unbounded: Array) -> pd.DataFrame:
    """Wald tests and 95% intervals for every coefficient that is not part of a smooth."""
    problem = fit.problem
    covariance = fit.reported_errors.covariance
    estimates = problem.to_user @ fit.beta
    variances = np.einsum("ij,ij->i", problem.to_user @ covariance, problem.to_user)
    errors = np.where(unbounded, np.inf, np.sqrt(np.maximum(variances, 0)))
    terms = [name for block in problem.blocks for name in block.columns]
    if problem.scoring is not problem:
        terms[-1], estimates[-1], errors[-1] = "phi", fit.scale, np.nan
    gradients = np.pad(problem.to_user, ((0, 0), (0, len(fit.interval_covariance) - len(fit.beta))))
    df, widened = fit.freedom(gradients), np.einsum("ij,ij->i", gradients @ fit.interval_covariance, gradients)
    # With few groups, intervals are wider than the standard errors say.
    wide_errors = np.maximum(errors, np.sqrt(np.maximum(widened, 0)))
    margin = special.stdtrit(df, 0.975) * wide_errors
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * special.stdtr(df, -np.abs(estimates / wide_errors))
    table = pd.DataFrame(
        {
            "part": [block.name for block in problem.blocks for _ in block.columns],
            "term": terms,
            "estimate": estimates,
            "std_error": errors,
            "p_value": p_values,
            "lower": estimates - margin,
            "upper": estimates + margin,
            **({"df": df} if problem.grouping else {}),
        }
    )
    in_smooth = [index for curve in fitted_smooths(fit) for index in curve.indices]
    return table.drop(index=in_smooth).reset_index(drop=True)


class FittedSmooth(NamedTuple):
    part: str
    smooth: Smooth
    indices: list[int]  # among the problem's coefficients
    kept: list[int]  # among the smooth's basis functions
    fit: Estimate

    @property
    def edf(self) -> float:
        to_user = self.fit.problem.to_user
        return float(np.diag(to_user @ self.fit.influence @ np.linalg.inv(to_user))[self.indices].sum())

    def curve(self, x: Array) -> tuple[Array, Array]:
        """The centred curve at `x`, and its Bayesian standard error."""
        rows = self.smooth.basis(x)[:, self.kept] @ self.fit.problem.to_user[self.indices]
        variance = np.einsum("ij,ij->i", rows @ self.fit.reported_errors.covariance, rows)
        return rows @ self.fit.beta, np.sqrt(np.maximum(variance, 0))


def fitted_smooths(fit: Estimate) -> list[FittedSmooth]:
    """Every curve of the model."""
    curves = []
    for block, where in zip(fit.problem.blocks, fit.problem.slices):
        for smooth in block.smooths:
            kept = [j for j, name in enumerate(smooth.columns) if name in block.columns]
            indices = [where.start + block.columns.index(smooth.columns[j]) for j in kept]
            curves.append(FittedSmooth(block.name, smooth, indices, kept, fit))
    return curves
