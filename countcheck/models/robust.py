"""Standard errors that hold when the variance is wrong, or the rows are dependent."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.expressions import Expression
from ..data.formula import parse_formula
from ..data.time_order import time_values
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted
from .estimation import Errors, Estimate, invert_curvature
from .grouping import Totals
from .mixed.terms import group_levels
from .solver import evaluate

_FORM = re.compile(r"\s*(?:(robust)|(cluster|hac)\s*\((.+?)(?:,\s*lags\s*=\s*(\d{1,6})\s*)?\))\s*", re.DOTALL)
_ENOUGH_CLUSTERS = 30
# How each kind is asked for, with a group g and a time t.
ERROR_KINDS = {"robust": "robust", "cluster": "cluster({g})", "hac": "hac({t})"}


class ErrorRequest(NamedTuple):
    """What ``errors=`` asks for."""

    kind: str  # robust, cluster or hac
    columns: tuple[Expression, ...] = ()
    lags: int | None = None

    @classmethod
    def parse(cls, text: str) -> "ErrorRequest":
        match = _FORM.fullmatch(text)
        if match and match[1]:
            return cls("robust")
        terms = parse_formula(match[3], sides=1).terms if match else ()
        if not match or len(terms) != 1 or (match[4] if match[2] == "cluster" else len(terms[0].factors) > 1):
            raise CountcheckError(
                f"Unknown errors {text!r}. Write 'robust', 'cluster(site)', 'hac(t)' or 'hac(t, lags=4)', with one "
                "column of your own."
            )
        return cls(match[2], terms[0].factors, match[4] and int(match[4]))  # type: ignore[arg-type]

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(name for each in self.columns for name in each.variables)


def with_robust_errors(
    fit: Estimate, y: Array, request: ErrorRequest, rows: pd.DataFrame
) -> tuple[Estimate, list[str]]:
    """The sandwich of the observed curvature about the spread of the scores, and notes for the user."""
    problem, name = fit.problem.scoring, ":".join(each.label for each in request.columns)
    width, weights, doubt = problem.n_coefficients, problem.frequencies, ""
    beta = fit.beta[None, :width]
    with np.errstate(all="ignore"):
        bread, _, _ = invert_curvature(problem, evaluate(problem, y[None], beta)[2][0])
        scores = problem.row_scores(problem.distribution(beta).derivatives(y[None]).scores, slice(None))
    if request.kind == "robust":
        meat, df, label = (scores.T * weights) @ scores, np.inf, "robust"
    elif request.kind == "cluster":
        codes, levels = group_levels(request.columns, rows)
        count = len(levels)
        if count < 2:
            raise CountcheckError(f"'{name}' has one level, so there are no clusters. Use errors='robust'.")
        totals = Totals(codes, count)(scores.T * weights)
        meat, df, label = totals @ totals.T * count / (count - 1), count - 1.0, f"clustered by {name}"
        if count < _ENOUGH_CLUSTERS:
            doubt = (
                f"'{name}' has only {count} clusters. With fewer than about {_ENOUGH_CLUSTERS}, clustered standard "
                "errors tend to be too small; a group term may serve better."
            )
    else:
        times, codes = np.unique(time_values(rows, name), return_inverse=True)
        lags = int(4 * (len(times) / 100) ** (2 / 9)) if request.lags is None else request.lags
        if len(times) < max(lags + 2, 4):
            raise CountcheckError(
                f"'{name}' has {counted(len(times), 'time')}, too few for {counted(lags, 'lag')}. "
                "Lower lags=, or use errors='robust'."
            )
        meat, df = _newey_west(Totals(codes, len(times))(scores.T * weights), lags), np.inf
        label = f"Newey-West along {name}, with {counted(lags, 'lag')}"
        if len(times) < _ENOUGH_CLUSTERS:
            doubt = f"'{name}' has only {len(times)} times, so Newey-West standard errors tend to be too small."
    covariance = np.zeros_like(fit.covariance)
    # A penalty adds the doubt about the smooths' bias, as in the model's own errors.
    covariance[:width, :width] = bread @ (meat + (0 if problem.penalty is None else problem.penalty)) @ bread
    return replace(fit, errors=Errors(covariance, df, label, request.kind, request.variables, doubt)), [
        doubt
    ] if doubt else []


def _newey_west(totals: Array, lags: int) -> Array:
    """Bartlett's weights on the products of scores up to `lags` times apart. `totals` has a column for each time."""
    meat = totals @ totals.T
    for lag in range(1, lags + 1):
        products = totals[:, lag:] @ totals[:, :-lag].T
        meat += (1 - lag / (lags + 1)) * (products + products.T)
    return meat
