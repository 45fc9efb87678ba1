"""Other scales for a measurement: a family that keeps to its range, or a plain power of it."""

from dataclasses import replace

import numpy as np

from ..data.expressions import parse_expression
from ..families.support import POSITIVE, PROPORTIONS
from ..model import Model
from ..models.powers import PLAIN_POWERS, box_cox, written_power
from .options import Option, as_family

# A root is harder to read than a reciprocal or a logarithm, and must be better than those at the 5% level.
_WHOLE_PREFERRED = 3.84


def can_change_scale(model: Model) -> bool:
    """An offset holds on one scale only, and a response that is some other formula is the analyst's own choice."""
    formula = model.formulas["mean"]
    is_a_column = bool(model.power or (formula.response and formula.response.is_column))
    return is_a_column and not model.kind.support.countable and not formula.offsets and model.spec.exposure is None


def on_the_outcome(model: Model, family: str, exponent: float = 1.0) -> Option:
    """That family, for that power of the outcome."""
    title, spec = as_family(model, family)
    name = model.outcome.name
    if model.power or exponent != 1:
        response = parse_expression(written_power(name, exponent))
        spec = replace(spec, formula=replace(model.formulas["mean"], response=response).text)
    if family == "gaussian":
        title = f"Use a normal model of the {PLAIN_POWERS[exponent][0]} of {name}"
    return Option(title, spec)


def power_gains(model: Model) -> dict[float, float]:
    """For each plain power, twice its gain in log-likelihood over the present one, by least squares on the terms."""
    weights, present = model.weights, model.power.exponent if model.power else 1.0
    exponents, logs = [*PLAIN_POWERS, present], np.log(model.outcome.values)
    # With a geometric mean of 1, the Jacobian leaves only the power's own factor.
    values = np.exp(logs - np.average(logs, weights=weights))
    responses = np.column_stack([box_cox(values, each) / (each or 1) for each in exponents])
    both = np.hstack([responses, model.estimate.problem.span(0)])
    if model.mixed and model.mixed.grouping.lead.count < len(values) / 2:
        lead = model.mixed.grouping.lead
        both = both - (lead.totals(both.T * weights) / lead.totals(weights[None])).T[lead.codes]
    responses, terms = np.split(both * np.sqrt(weights)[:, None], [len(exponents)], axis=1)
    rest = responses - terms @ np.linalg.lstsq(terms.T @ terms, terms.T @ responses, rcond=1e-10)[0]
    *deviances, own = model.n_obs * np.log(np.square(rest).sum(axis=0) + 1e-300)
    return {exponent: float(own - each) for exponent, each in zip(PLAIN_POWERS, deviances)}


def other_scales(model: Model) -> list[Option]:
    """For an outcome above zero: the best plain power, and the families whose range holds it."""
    y = model.outcome.values
    if not can_change_scale(model) or not y.min() > 0:
        return []
    gains = power_gains(model)
    present = (model.power.exponent if model.power else 1.0) if model.kind.least_squares else None
    others = {each: gain - _WHOLE_PREFERRED * (each % 1 > 0) for each, gain in gains.items() if each != present}
    best = max(others, key=others.__getitem__)
    options = [on_the_outcome(model, "gaussian", best)]
    for name, support in (("gamma", POSITIVE), ("beta", PROPORTIONS)):
        if name != model.family and support.holds(y).all():
            options.append(on_the_outcome(model, name))
    # A proportion keeps a family that knows its upper end.
    return [] if model.kind.support.highest == 1 else options
