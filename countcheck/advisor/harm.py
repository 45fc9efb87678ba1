"""Ways in which a change can lower the AIC and still spoil the analysis."""

import math
from collections.abc import Sequence

import numpy as np

from ..diagnostics.variables import variable
from ..model import Model
from ..support.caching import memoised
from ..support.wording import counted, quoted

_EVENTS_FOR_EACH_PARAMETER = 10
_ROWS_FOR_EACH_PARAMETER = 3
# The factor on a standard error from which a term counts as absorbed.
_ABSORBED = 3.0
_MOST_CELLS = 200


def breaks_the_model(base: Model, model: Model) -> bool:
    """Whether some coefficient of the mean has become infinite, or can no longer be told from the others."""

    def lost(each: Model) -> int:
        block, table = each.estimate.problem.blocks[0], each.coefficients
        in_smooths = {name for smooth in block.smooths for name in smooth.columns}
        infinite = np.isinf(table.loc[table["part"].isin(["mean", "threshold"]), "std_error"]).sum()
        return int(infinite) + len(set(block.aliased) - in_smooths)

    return lost(model) > lost(base)


def cautions(base: Model, model: Model, changed: Sequence[str], focus: Sequence[str]) -> list[str]:
    """Why the change needs the analyst's judgement. `changed` are the columns whose terms it adds or alters."""
    same_kind = base.family == model.family and (base.mixed is None) == (model.mixed is None)
    found = [_too_many_parameters(base, model), _changes_the_focus(base, model, focus)]
    if same_kind and changed:
        found += [_absorbs(base, model, changed), _explains_too_much(base, model, changed)]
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


def _changes_the_focus(base: Model, model: Model, focus: Sequence[str]) -> str:
    def interacting(each: Model) -> set[str]:
        return {name for term in each.formulas["mean"].terms if len(term.variables) > 1 for name in term.variables}

    split = (interacting(model) - interacting(base)) & set(focus)
    return f"The focus {quoted(sorted(split))} would no longer have one effect." if split else ""


def _absorbs(base: Model, model: Model, changed: Sequence[str]) -> str:
    before, after = (_standard_errors(each) for each in (base, model))
    block = base.estimate.problem.blocks[0]
    untouched = {term.label for term in base.formulas["mean"].terms if not set(term.variables) & set(changed)}
    growths = [
        (after[name] / before[name], term)
        for name, term in zip(block.columns, block.terms)
        if term in untouched and name in after and 0 < before.get(name, 0) < np.inf
    ]
    growth, term = max(growths, default=(0.0, ""))
    return f"It overlaps with {term}, whose standard error grows {growth:.0f}-fold." if growth >= _ABSORBED else ""


@memoised
def _standard_errors(model: Model) -> dict[str, float]:
    table = model.coefficients.query("part == 'mean'")
    return dict(zip(table["term"], table["std_error"]))


def _explains_too_much(base: Model, model: Model, changed: Sequence[str]) -> str:
    """A true cause leaves the noise of counting, or of a yes and a no; a restatement of the response does not."""
    new = [name for name in changed if name not in base.covariates]
    if not new or model.mixed:
        return ""
    y, weights = model.y[0], model.weights
    before, after = (np.average((y - each.distribution.mean[0]) ** 2, weights=weights) for each in (base, model))
    if model.kind.response == "count" or (model.response.trials is not None and not model.response.levels):
        mean = model.distribution.mean[0]
        noise = mean if model.response.trials is None else mean * (1 - mean / model.response.trials)
        suspect = after < 0.5 * before and np.average(
            (y - mean) ** 2 / (noise + 0.1), weights=weights
        ) < 0.4 * np.average(noise / (noise + 0.1), weights=weights)
    else:
        suspect = after < (0.2 if model.kind.support.countable else 0.02) * before
    return (
        f"{quoted(new)} explains {model.response.name} suspiciously well: make sure that it is no outcome itself."
        if suspect
        else ""
    )
