"""The likelihood with the group effects integrated out."""

from typing import Any, NamedTuple

import numpy as np

from ...families.special import normal_rule
from ...support.arrays import Array
from ..problem import Problem
from .modes import Mode, find_mode


class Evaluation(NamedTuple):
    value: Array  # NaN where no mode was found
    gradient: Array
    effects: Array


def integrated(problem: Problem, y: Array, parameters: Array, start: Array, tolerance: float) -> Evaluation:
    """The Laplace approximation of the penalised log-likelihood (less constants), and its gradient.

    With A = Z L, the mode u, and the observed curvature W of the rows' log-likelihoods l::

        value = sum l(X beta + A u) - u'u / 2 - log det(I + A' W A) / 2

    The log determinant moves with the mode too. That is taken in by one more solve, in which whatever is left of
    Newton's step rides along, so a loose `tolerance` costs little accuracy.
    """
    mode, found = find_mode(problem, y, parameters, start, tolerance)
    grouping, blocked, loadings = mode.grouping, mode.blocked, mode.loadings
    rule = _gauss_hermite(mode) if grouping.quadrature > 1 else None
    share = 1.0 if rule is None else rule.curvature_share
    half_variance = blocked.variance * (share / 2)
    bends = {a: half_variance * slope for a, slope in mode.curvature_slopes.items()}
    pull = (mode.slope if rule is None else rule.slope) - grouping.gather(loadings, mode.counted(bends[0]))
    carry = blocked.solve(pull)
    moved = grouping.spread(loadings, carry)
    indirect = {a: bend + mode.derivatives.curvature[0, a] * moved for a, bend in bends.items()}
    direct = mode.derivatives.scores if rule is None else rule.scores
    scores = [score - indirect[a] if a in indirect else score for a, score in enumerate(direct)]
    by_slot = {}
    for slot, covariance in zip(grouping.slots, blocked.pulls):
        effect, carried = (each.take(slot.cells, axis=1) for each in (mode.effects, carry))
        own = scores[0] * effect if rule is None else rule.score_times_effect - indirect[0] * effect
        by_slot[slot.factor, slot.column] = own + mode.score * carried - share * mode.curvature * covariance
    by_theta = [
        _against(problem, by_slot[f, column], grouping.factors[f].z[row]) for f, row, column in grouping.entries
    ]
    gradient = np.column_stack([problem.gradient(scores), *by_theta])
    value = (mode.height if rule is None else rule.height) - blocked.log_determinant / 2
    value += (mode.step * (pull - (mode.slope / 2 if rule is None else 0))).sum(axis=1)
    if problem.penalty is not None:
        beta = parameters[:, : problem.n_coefficients]
        value -= (beta @ problem.penalty * beta).sum(axis=1) / 2
        gradient[:, : problem.n_coefficients] -= beta @ problem.penalty
    return Evaluation(np.where(found, value, np.nan), gradient, mode.effects + mode.step)


def _against(problem: Problem, values: Array, column: Array) -> Array:
    return values @ (problem.frequencies * column)


class _Rule(NamedTuple):
    """What adaptive quadrature puts in place of the values at the mode: means over its nodes."""

    height: Array
    slope: Array
    curvature_share: Array
    scores: list[Array]
    score_times_effect: Array


def _gauss_hermite(mode: Mode) -> _Rule:
    """For one scalar term: nodes about each group's mode, scaled by its curvature."""
    grouping, lead = mode.grouping, mode.grouping.lead
    deviation = np.sqrt(mode.blocked.lead_inverse[..., 0, 0])
    peak = lead.totals(mode.counted(mode.derivatives.kernel)) - mode.effects**2 / 2
    mass: Any = 0.0
    means: list[Any] = [0.0] * (3 + len(mode.fixed))
    for node, weight in zip(*normal_rule(grouping.quadrature)):
        effects = mode.effects + deviation * node
        kernel, scores, _ = mode.at(mode.fixed[0] + grouping.spread(mode.loadings, effects)).derivatives(mode.y)
        share = weight * np.exp(lead.totals(mode.counted(kernel)) - effects**2 / 2 - peak + node**2 / 2)
        slope = share * (grouping.gather(mode.loadings, mode.counted(scores[0])) - effects)
        by_row = [share.take(lead.codes, axis=1) * score for score in scores]
        terms = [slope, slope * deviation * node, by_row[0] * effects.take(lead.codes, axis=1), *by_row]
        # A far node's probability can vanish while its score overflows.
        mass, means = mass + np.nan_to_num(share), [total + np.nan_to_num(term) for total, term in zip(means, terms)]
    slope, stretch = means[0] / mass, means[1] / mass
    score_times_effect, *scores = (each / mass.take(lead.codes, axis=1) for each in means[2:])
    height = (peak + np.log(mass)).sum(axis=1)
    return _Rule(height, slope, 1 + stretch.take(lead.codes, axis=1), scores, score_times_effect)
