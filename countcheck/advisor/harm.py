"""Ways in which a change can lower the AIC and still spoil the analysis."""

import math
from collections.abc import Sequence

import numpy as np

from ..diagnostics.variables import variable
from ..model import Model
from ..models.abilities import Estimates
from ..support.wording import counted, quoted

_EVENTS_FOR_EACH_PARAMETER = 10
_ROWS_FOR_EACH_PARAMETER = 3
_MOST_CELLS = 200
# A column restates the response if it halves the squared errors and leaves this share of the noise of counting, which
# a true model does only by a rare chance. Without such a floor, if it leaves these shares of the squared errors.
_BELOW_THE_NOISE, _LEFT_OF_A_RATING, _LEFT_OF_A_MEASUREMENT = 0.4, 0.2, 0.02
_LEAST_NOISE = 0.1  # keeps rows that are predicted to be next to nothing from deciding it


def breaks_the_model(base: Model, model: Model) -> bool:
    """Whether some coefficient of the mean has become infinite, or can no longer be told from the others."""

    def lost(each: Model) -> int:
        problem = each.estimate.problem
        block = problem.blocks[0]
        in_smooths = {name for smooth in block.smooths for name in smooth.columns}
        infinite = sum(
            each.need(Estimates, "Advice").bounds.unbounded[where].sum()
            for part, where in zip(problem.blocks, problem.slices)
            if part.name in ("mean", "threshold")
        )
        return int(infinite) + len(set(block.aliased) - in_smooths)

    return lost(model) > lost(base)


def cautions(base: Model, model: Model, unvouched: Sequence[str] = ()) -> list[str]:
    """Why the change needs the analyst's judgement. `unvouched` are its columns of which the analyst said nothing."""
    found = [*(each.cause for each in model.doubts), _too_many_parameters(base, model)]
    if (base.family, base.response.name) == (model.family, model.response.name) and not model.mixed:
        found.append(_explains_too_much(base, model, [name for name in unvouched if name not in base.covariates]))
    return [text for text in found if text]


def _terms_parameters(model: Model) -> float:
    """Those that describe covariates, in any part."""
    problem = model.estimate.problem
    variances = len(model.mixed.theta) if model.mixed else 0
    return (
        model.n_params
        - variances
        - sum(min(block.width, 1) for block in problem.blocks[bool(model.kind.threshold_sign) :])
    )


def _too_many_parameters(base: Model, model: Model) -> str:
    y, trials, weights = model.response.values, model.response.trials, model.weights
    events = {
        "count": lambda: weights @ y,
        "binomial": lambda: min(weights @ y, weights @ (trials - y)),
        "ordinal": lambda: weights.sum() - np.bincount(np.unique(y, return_inverse=True)[1], weights).max(),
    }.get(model.kind.response, lambda: np.inf)()
    wanted = _terms_parameters(model)
    if wanted < _terms_parameters(base) + 0.5:
        return ""
    if wanted > max(events / _EVENTS_FOR_EACH_PARAMETER, 1):
        return f"That makes {wanted:.0f} parameters for {counted(events, 'event')}, more than they support."
    if wanted > model.n_obs / _ROWS_FOR_EACH_PARAMETER and not (is_a_table(base) and is_a_table(model)):
        return f"That makes {wanted:.0f} parameters for {counted(model.n_obs, 'row')}, more than they support."
    return ""


def is_a_table(model: Model) -> bool:
    """Whether the rows are the cells of a contingency table, whose usual models have about a parameter for each."""
    names, block = model.covariates, model.estimate.problem.blocks[0]
    if model.family != "poisson" or model.spec.weights or model.mixed or block.offset is not None or len(names) < 2:
        return False
    factors = [variable(model, name) for name in names]
    complete = math.prod(len(each.distinct) for each in factors) == model.n_obs <= _MOST_CELLS
    distinct = complete and not model.frame[names].iloc[model.positions].duplicated().any()
    return distinct and all(each.levels is not None for each in factors)


def _explains_too_much(base: Model, model: Model, new: Sequence[str]) -> str:
    """A true cause leaves the noise of counting, or of a yes and a no; a restatement of the response does not."""
    if not new:
        return ""
    y, weights, trials = model.y[0], model.weights, model.response.trials
    before, after = (np.average((y - each.distribution.mean[0]) ** 2, weights=weights) for each in (base, model))
    if model.kind.response == "count" or (trials is not None and not model.response.levels):
        mean = model.distribution.mean[0]
        noise = mean if trials is None else mean * (1 - mean / trials)
        left, least = (weights @ (each / (noise + _LEAST_NOISE)) for each in ((y - mean) ** 2, noise))
        suspect = after < before / 2 and left < _BELOW_THE_NOISE * least
    else:
        suspect = after < (_LEFT_OF_A_RATING if model.kind.support.countable else _LEFT_OF_A_MEASUREMENT) * before
    warning = f"{quoted(new)} explains {model.response.name} suspiciously well: make sure that it is no outcome itself."
    return warning if suspect else ""
