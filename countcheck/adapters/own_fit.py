"""Fitting a model from a formula."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.loading import as_frame
from ..data.provenance import reading_summary
from ..data.response import Response
from ..families import Family
from ..model import Model
from ..models.abilities import Refits, Saved, Source
from ..models.bounds import Bounds, find_bounds
from ..models.estimation import Estimate
from ..models.fitted import Fitted
from ..models.idioms import as_counts
from ..models.mixed.fitting import estimate_any
from ..models.ordinal_parts import refuse_crossing
from ..models.preparing import prepare
from ..models.robust import with_robust_errors
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.parallel import single_threaded_blas
from ..support.progress import with_progress


def fit(
    formula: str,
    data: Any,
    family: str = "poisson",
    link: str | None = None,
    zero: str | None = None,
    dispersion: str | None = None,
    exposure: str | None = None,
    trials: str | None = None,
    weights: str | None = None,
    *,
    thresholds: str | None = None,
    quadrature: int | None = None,
    errors: str | None = None,
) -> Model:
    """Fit a regression by maximum likelihood.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + g + s(z) + offset(log(t)) + (1 | site)"``. See docs/models.md.
    data : DataFrame or path
        A pandas, polars or Arrow frame, or a file for `read_table`. It is never changed.
    family : str
        poisson, quasipoisson, negbin, negbin1, compoisson, zip, zinb, hurdle_poisson, hurdle_negbin,
        truncated_poisson, truncated_negbin, binomial, betabinomial, cumulative, adjacent, gaussian, gamma, tweedie,
        beta or ordbeta.
    link : str, optional
        logit (the default), probit or cloglog, for binomial, betabinomial, cumulative and beta. log (the default)
        or inverse, for gamma.
    zero, dispersion : str, optional
        Formulas such as ``"~ x"`` for those parts. The default is a constant.
    exposure, trials, weights : str, optional
        Column names. The mean is proportional to the exposure. Weights are frequencies; with a
        proportion or a rate as the response, they are its trials or its exposure.
    thresholds : str, optional
        For ratings, a formula of the terms whose effects differ by threshold.
    quadrature : int, optional
        Adaptive Gauss-Hermite nodes, for a single group term of one column. The default is Laplace's method.
    errors : str, optional
        ``"robust"``, ``"cluster(site)"``, ``"cluster(firm, year)"``, ``"jackknife(site)"``, ``"hac(t)"`` or
        ``"hac(t, lags=4)"``, for a model without group terms.

    Returns
    -------
    Model
        Its ``notes`` list dropped rows, aliased columns and parameters at a bound.

    Raises
    ------
    CountcheckError
        If the formula or the data do not suit the family.

    Examples
    --------
    >>> import countcheck as cc
    >>> model = cc.fit("emergency ~ chronic + health + adl + school", cc.datasets.load("nmes"), "negbin")
    >>> round(model.aic, 1)
    5351.6
    """
    if isinstance(formula, pd.DataFrame):
        raise CountcheckError("The formula comes first and the data second: fit('y ~ x', df).")
    model = fit_spec(
        Spec(formula, family, link, zero, dispersion, exposure, trials, weights, thresholds, quadrature, errors),
        as_frame(data),
    )
    # With a path there is no frame on which the user could look up what the reader inferred.
    reading = reading_summary(model.frame) if isinstance(data, str | os.PathLike) else ""
    return replace(model, remarks=(*model.remarks, reading)) if reading else model


@with_progress("Fitting")
@within_memory(SMALLER_MODEL)
def fit_spec(spec: Spec, frame: pd.DataFrame, positions: Array | None = None, near: Model | None = None) -> Model:
    """Fit `spec` to the rows of `frame` at `positions`. The model keeps `frame` itself.

    `near` is a model of the same data to start from. Smoothness is then chosen only roughly.
    """
    with single_threaded_blas():
        spec, rewriting = as_counts(spec, frame, positions)
        problem, response, positions, notes = prepare(spec, frame, positions)
        fitted = estimate_any(problem, response.values, _start_from(near, positions))
        refuse_crossing(fitted, response.levels, frame.index[positions])
        bounds = find_bounds(fitted, response, frame.index[positions])
        if spec.error_request is not None:
            rows = frame[spec.other_columns].iloc[positions]
            fitted, remarks = with_robust_errors(fitted, spec.error_request, rows)
            notes += remarks
    notes += bounds.notes + success_note(problem.family, response)
    if not fitted.converged:
        notes.append(
            "The fit did not converge: its numbers are not to be trusted, and it is left out of rankings. "
            "Try fewer terms or a simpler family."
        )
    return Model(spec, frame, positions, response, OwnFit(fitted, bounds), (*rewriting, *notes))


def _start_from(near: Model | None, positions: Array) -> Estimate | None:
    """Its estimates, on those rows, if it has them all."""
    if near is None or not near.converged:
        return None
    if np.array_equal(near.positions, positions):
        return near.estimate
    kept = np.isin(near.positions, positions)
    if near.strata or not np.array_equal(near.positions[kept], positions):
        return None
    return replace(near.estimate, problem=near.estimate.problem.rows(np.flatnonzero(kept)))


def success_note(family: Family, response: Response) -> list[str]:
    """Which label counts as a success, unless that is plain."""
    labelled = family.kind.response == "binomial" and response.levels not in ((), ("0", "1"))
    return [f"A success is {response.name} = {response.levels[1]}."] if labelled else []


@dataclass(frozen=True, eq=False)
class OwnFit(Refits):
    """The source of the models that `fit` makes."""

    estimate: Estimate
    bounds: Bounds

    origin = "fit"
    follows_spec = True

    @classmethod
    def restore(cls, saved: Saved) -> Model:
        return fit_spec(saved.spec, saved.frame, saved.positions)

    def on_rows(self, model: Fitted, positions: Array) -> Model:
        return fit_spec(model.spec, model.frame, positions)

    def obstacle(self, ability: type[Source]) -> str:
        if issubclass(ability, Refits) and not self.estimate.converged:
            return "the fit did not converge. Try a simpler model."
        return super().obstacle(ability)
