"""A Type II test of each term: against the model with all other terms that do not contain it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..adapters import as_model
from ..data.encoding import INTERCEPT
from ..model import Model
from ..models.abilities import Estimates, Refits
from ..models.bounds import UNBOUNDED_LOADING
from ..models.coefficients import fitted_smooths
from ..models.estimation import Estimate
from ..models.mixed.fitting import estimate_any
from ..models.parts import Part
from ..models.problem import Problem
from ..support.arrays import Array
from ..support.caching import memoised
from ..support.display import Table
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.parallel import single_threaded_blas
from ..support.progress import with_progress
from ..support.wording import short_number

TEST_COLUMNS = ["part", "term", "statistic", "df", "p_value", "method"]
# As in mgcv: a smooth's reference degrees of freedom are rounded up unless they are this close to a whole number.
_NEARLY_WHOLE = 0.05


class _Test(NamedTuple):
    statistic: float
    df: float
    p_value: float
    method: str


@with_progress("Testing the terms")
@within_memory(SMALLER_MODEL)
def term_tests(model: Any) -> pd.DataFrame:
    """Test each term as a whole, after all terms that do not contain it (Type II).

    A factor gets one test for all its levels, and a smooth one for its whole curve. The test is a likelihood ratio
    where the likelihood can be trusted for it, and F for a normal response. With group terms, smooths, robust errors
    or effects by threshold it is Wald's, which follows the intervals.

    Parameters
    ----------
    model : Model or statsmodels result

    Returns
    -------
    pandas.DataFrame
        part, term, statistic, df, p_value and method. The statistic is a chi-squared, unless the method is F.
    """
    model = as_model(model)
    model.need(Estimates, "A test of terms")
    with single_threaded_blas(), np.errstate(all="ignore"):
        return Table(_tests(model), columns=TEST_COLUMNS)


@memoised
def _tests(model: Model) -> list[tuple[Any, ...]]:
    fit = model.estimate
    owners = [(block.name, term) for block in fit.problem.blocks for term in block.terms]
    factors = {
        term.label: {each.key for each in term.factors} for each in model.formulas.values() for term in each.terms
    }
    smooths = {(each.part, each.smooth.term) for each in fitted_smooths(fit)}
    by_refit = model.can(Refits) and model.converged and _likelihood_serves(fit)

    def pieces(term: str) -> set[Any]:
        return factors.get(term) or set(term.split(":"))

    rows = []
    constants = {(block.name, block.terms[0]) for block in fit.problem.blocks if block.is_constant and block.width}
    for part, term in dict.fromkeys(owners):
        if term != INTERCEPT and (part, term) not in constants:
            own = np.array([each == (part, term) for each in owners])
            above = np.array([name == part and pieces(term) < pieces(other) for name, other in owners])
            if (part, term) in smooths:
                test = _of_a_smooth(fit, own)
            else:
                test = (_by_refits if by_refit else _by_wald)(fit, own, above)
            rows.append((part, term, *test))
    return rows


def _likelihood_serves(fit: Estimate) -> bool:
    problem = fit.problem
    by_threshold = any(block.name == "threshold" and not block.is_constant for block in problem.blocks)
    return not (fit.reported_errors.kind or by_threshold) and problem.penalty is None and problem.grouping is None


def _without(fit: Estimate, dropped: Array) -> Estimate:
    if not dropped.any():
        return fit
    problem, parts = fit.problem, []
    for block, where in zip(problem.blocks, problem.slices):
        part = Part(block.name, block.user_matrix(), block.columns, block.terms, block.offset)
        parts.append(part.only(np.flatnonzero(~dropped[where]).tolist()))
    rebuilt = Problem.build(problem.family, parts, problem.weights, problem.trials, problem.strata)
    return estimate_any(replace(problem, blocks=rebuilt.blocks), fit.y)


def _by_refits(fit: Estimate, own: Array, above: Array) -> _Test:
    larger, smaller, df = _without(fit, above), _without(fit, own | above), int(own.sum())
    if not (larger.converged and smaller.converged):
        return _by_wald(fit, own, above)
    if fit.unbiasing != 1:
        squares = [each.problem.n_obs * each.distribution.variance.item() for each in (smaller, larger, fit)]
        ratio = (squares[0] - squares[1]) / df / (squares[2] / fit.reported_errors.df)
        return _Test(ratio, df, special.fdtrc(df, fit.reported_errors.df, ratio), "F")
    statistic = max(2 * (larger.loglik - smaller.loglik) / fit.scale, 0.0)
    method = "likelihood ratio" if fit.problem.family.kind.has_likelihood else "quasi-likelihood ratio"
    return _Test(statistic, df, special.chdtrc(df, statistic), method)


def _by_wald(fit: Estimate, own: Array, above: Array) -> _Test:
    """The term's coefficients, less their regression on those of the terms that contain it."""
    to_user = np.pad(fit.problem.to_user, ((0, 0), (0, len(fit.interval_covariance) - len(fit.beta))))
    rows, higher = (np.linalg.qr(to_user[each].T)[0].T for each in (own, above))
    if (fit.along_flat(rows) > UNBOUNDED_LOADING).any():
        return _Test(np.nan, len(rows), np.nan, "none, as an estimate is infinite")
    if len(higher):
        cross = rows @ fit.interval_covariance @ higher.T
        rows = rows - cross @ np.linalg.pinv(higher @ fit.interval_covariance @ higher.T, hermitian=True) @ higher
    return _wald(fit, rows, len(rows), "Wald")


def _of_a_smooth(fit: Estimate, own: Array) -> _Test:
    """After Wood (2013): the curve's values at the rows, in as many directions as it has degrees of freedom."""
    to_user = fit.problem.to_user
    from_user = np.linalg.inv(to_user)
    reference = np.diag(to_user @ (2 * fit.influence - fit.influence @ fit.influence) @ from_user)[own].sum()
    # The blocks' columns are orthonormal, so these rows give the curve's values in an orthonormal basis.
    rows = np.linalg.qr(from_user[:, own], mode="r") @ to_user[own]
    rows = np.pad(rows, ((0, 0), (0, len(fit.interval_covariance) - len(fit.beta))))
    return _wald(fit, rows, int(np.clip(np.ceil(reference - _NEARLY_WHOLE), 1, len(rows))), "Wald, approximate")


def _wald(fit: Estimate, rows: Array, rank: int, method: str) -> _Test:
    variances, axes = np.linalg.eigh(rows @ fit.interval_covariance @ rows.T)
    if not variances[-rank] > 1e-10 * variances[-1]:
        return _Test(np.nan, rank, np.nan, "none, as there are too few clusters")
    rows = axes[:, -rank:].T @ rows
    statistic = float(np.sum(np.square(rows[:, : len(fit.beta)] @ fit.beta) / variances[-rank:]))
    df = float(fit.freedom(rows).min())
    if np.isinf(df):
        return _Test(statistic, rank, special.chdtrc(rank, statistic), method)
    return _Test(
        statistic, rank, special.fdtrc(rank, df, statistic / rank), f"{method}, against F on {short_number(df)} df"
    )
