"""The predictors of a measurement whose mean is given, with the weights and exposures that actuaries use."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..data.columns import refuse_rows
from ..data.response import Response
from ..families import Family
from ..models.estimation import estimate
from ..models.parts import Part, constant_part, fixed_part
from ..models.preparing import refuse_outside_support
from ..models.problem import Problem
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.parallel import single_threaded_blas
from .rows import Rows

_MOST_ROUNDS, _SETTLED = 50, 1e-6
_REACH, _HALVINGS = 40.0, 45  # of a search on the logit scale


def given_parts(family: Family, eta: Array, others: dict[str, Array], spread_offset: Array | None = None) -> list[Part]:
    """A part that is not among `others` is a constant to be estimated."""
    parts = [fixed_part("mean", eta)]
    for name in family.kind.parts[1:]:
        offset = spread_offset if name == "dispersion" else None
        if name in others:
            parts.append(fixed_part(name, others[name] + (0 if offset is None else offset)))
        else:
            own = constant_part(name)
            parts.append(own if offset is None else replace(own, matrix=np.ones((len(eta), 1)), offset=offset))
    return parts


def best_predictors(family: Family, parts: list[Part], y: Array, weights: Array | None = None) -> list[Array]:
    """Each part's, with what is free at its maximum likelihood."""
    problem = Problem.build(family, parts, weights, None)
    with single_threaded_blas():
        beta = estimate(problem, y).beta if problem.n_coefficients else np.zeros(0)
    return [each[0] for each in problem.predictors(beta[None])]


def measurement_parts(
    rows: Rows,
    family: Family,
    mean: Array,
    response: Response,
    others: dict[str, Array],
    weights: Array | None,
    exposure: Array | None,
) -> list[Part]:
    """With `weights` the response is an average, and with `exposure` a total whose predicted mean is per unit."""
    kind, index, y = family.kind, rows.index, response.values
    refuse_outside_support(kind, response, index)
    inside = (mean > kind.support.lowest) & (mean < kind.support.highest)
    remedy = f"Give the mean of the response, which is {replace(kind.support, masses=()).text}, not its link."
    refuse_rows(~inside, index, "predicted is out of range", remedy)
    if weights is not None and exposure is not None:
        raise CountcheckError(
            "weights= is for a response that is an average, and exposure= for a total. Give only one."
        )
    eta, sizes = kind.support.opened(mean), weights if exposure is None else exposure
    if sizes is None:
        return given_parts(family, _with_ends(family, mean, y, others) if "ones" in kind.parts else eta, others)
    what = "weights" if exposure is None else "exposure"
    refuse_rows(sizes <= 0, index, f"{what} is zero or negative", "Leave those rows out: they say nothing.")
    logs = np.log(sizes)
    of_averages = given_parts(family, eta, others, kind.per_log_weight * logs)
    if exposure is None:
        return of_averages
    if "power" not in kind.parts:
        return given_parts(family, eta + logs, others, kind.per_log_weight * logs)
    # A total's phi is that of a unit times exposure**(1 - power), so the power is found first, from the averages.
    if "power" not in others:
        others = {**others, "power": best_predictors(family, of_averages, y / sizes)[2]}
        rows.notes.append(
            f"The power, {1 + special.expit(others['power'][0]):.2f}, was estimated from these rows and is then held."
        )
    return given_parts(family, eta + logs, others, -special.expit(others["power"]) * logs)


def _with_ends(family: Family, mean: Array, y: Array, others: dict[str, Array]) -> Array:
    """An ordered beta's mean includes its zeros and ones, so its first predictor and its cutoffs are found in turn."""
    eta = special.logit(mean)
    for _ in range(_MOST_ROUNDS):
        rest = [each[None] for each in best_predictors(family, given_parts(family, eta, others), y)[1:]]
        low, high = np.full((2, 1, len(y)), [[[-_REACH]], [[_REACH]]])
        for _ in range(_HALVINGS):
            short = family.at([middle := (low + high) / 2, *rest]).mean < mean
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        eta, moved = high[0], np.abs(high[0] - eta).max()
        if moved < _SETTLED:
            break
    return eta
