"""The likelihood with the group effects integrated out."""

from typing import Any, NamedTuple

import numpy as np

from ...families.special import normal_rule
from ...support.arrays import Array
from ..problem import Problem
from .modes import Mode, find_mode
from .row_spread import price_of_precision


class Evaluation(NamedTuple):
    value: Array  # NaN where no mode was found
    gradient: Array
    effects: Array
    mode: Mode


def integrated(problem: Problem, y: Array, parameters: Array, start: Array, tolerance: float) -> Evaluation:
    """The Laplace approximation of the penalised log-likelihood (less constants), and its gradient.

    Row i has the log-likelihood l[i], with score s[i, a] in its predictor a and curvature C[i, a, b] = -d2l. The
    first predictor is X beta + A u, with A = Z L and normal effects u of precision Q, which is I unless a
    factor has a covariance structure. Write W = C[:, 0, 0]. Then::

        H     = Q + A' W A
        value = sum(l) - u'Qu / 2 + log det(Q) / 2 - log det(H) / 2,  at the mode u, where  g = A' s[:, 0] - Qu = 0

    The parameters move the value directly, through W, and through the mode. With v = diag(A inv(H) A')::

        t[i, a] = v[i] / 2 * dW[i] / d eta[a]     the slope of log det(H) / 2 in predictor a
        r       = g - A' t[:, 0]                  the slope of the value in u
        z       = inv(H) r                        the mode moves by inv(H) dg, which adds z' dg to the value
        m       = A z

        d value / d eta[i, a] = s[i, a] - t[i, a] - C[i, 0, a] m[i]
        d value / d A[i, j]   = (d value / d eta[i, 0]) u[j] + s[i, 0] z[j] - W[i] (A inv(H))[i, j]
        d value               = -(u / 2 + z)' dQ u + tr((inv(Q) - inv(H)) dQ) / 2,  for a change dQ

    The chain rule to beta and L is linear. Where the search for the mode stopped early, g is not quite zero. It stays
    in r, and the value gains what the remaining Newton step would add, so a loose `tolerance` costs little accuracy.

    Adaptive quadrature replaces sum(l) - u'u / 2, g, s and s u by their means over the nodes. As H also sets the
    nodes' spacing, its terms are multiplied by `_Rule.curvature_share`.

    A price on sum(W), from `row_spread`, adds to v / 2 in t.
    """
    mode, found = find_mode(problem, y, parameters, start, tolerance)
    grouping, H, A, u = mode.grouping, mode.blocked, mode.loadings, mode.effects
    rule = _gauss_hermite(mode) if grouping.quadrature > 1 else None
    share = 1.0 if rule is None else rule.curvature_share
    g, s = (mode.slope, mode.derivatives.scores) if rule is None else (rule.slope, rule.scores)

    price = price_of_precision(problem)
    half_v = H.variance * (share / 2) + price
    t = {a: half_v * slope for a, slope in mode.curvature_slopes.items()}
    r = g - grouping.to_effects(A, mode.counted(t[0]))
    z = H.solve(r)
    m = grouping.to_rows(A, z)
    indirect = {a: t[a] + mode.derivatives.curvature[0, a] * m for a in t}
    by_eta = [score - indirect[a] if a in indirect else score for a, score in enumerate(s)]

    by_loading = {}
    for slot, covariance in zip(grouping.slots, H.with_predictor):
        own_u, own_z = (each.take(slot.cells, axis=1) for each in (u, z))
        direct = by_eta[0] * own_u if rule is None else rule.score_times_effect - indirect[0] * own_u
        by_loading[slot.factor, slot.column] = direct + mode.score * own_z - share * mode.curvature * covariance
    by_theta = [
        _against(problem, by_loading[f, column], grouping.factors[f].z[row]) for f, row, column in grouping.entries
    ]
    by_shape = [
        determinants / 2 - ((u / 2 + z) * dQu).sum(axis=1)
        for determinants, dQu in zip(
            mode.prior.determinant_slopes(H.lead, H.beside), mode.prior.precision_slopes_times(u)
        )
    ]
    gradient = np.column_stack([problem.gradient(by_eta), *by_theta, *by_shape])

    value = (mode.height if rule is None else rule.height) + (mode.prior.log_determinant - H.log_determinant) / 2
    value += (mode.step * (r - (g / 2 if rule is None else 0))).sum(axis=1)
    if price:
        value -= price * problem.total(mode.curvature)
    if problem.penalty is not None:
        beta = parameters[:, : problem.n_coefficients]
        value -= (beta @ problem.penalty * beta).sum(axis=1) / 2
        gradient[:, : problem.n_coefficients] -= beta @ problem.penalty
    return Evaluation(np.where(found, value, np.nan), gradient, u + mode.step, mode)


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
    deviation = np.sqrt(mode.blocked.lead.blocks[..., 0, 0])
    peak = lead.totals(mode.counted(mode.derivatives.kernel)) - mode.effects**2 / 2
    mass: Any = 0.0
    means: list[Any] = [0.0] * (3 + len(mode.fixed))
    at_the_mode = mode.fixed[0] + grouping.to_rows(mode.loadings, mode.effects)
    for_each_unit = grouping.to_rows(mode.loadings, deviation)
    for node, weight in zip(*normal_rule(grouping.quadrature)):
        effects = mode.effects + deviation * node
        kernel, scores, _ = mode.at(at_the_mode + node * for_each_unit).derivatives(mode.y)
        share = weight * np.exp(lead.totals(mode.counted(kernel)) - effects**2 / 2 - peak + node**2 / 2)
        slope = share * (grouping.to_effects(mode.loadings, mode.counted(scores[0])) - effects)
        by_row = [share.take(lead.codes, axis=1) * score for score in scores]
        terms = [slope, slope * deviation * node, by_row[0] * node, *by_row]
        if not np.isfinite(sum(term.sum() for term in terms)):
            # A far node's probability can vanish while its score overflows.
            share, terms = np.nan_to_num(share), [np.nan_to_num(term) for term in terms]
        mass, means = mass + share, [total + term for total, term in zip(means, terms)]
    slope, stretch = means[0] / mass, means[1] / mass
    score_times_node, *scores = (each / mass.take(lead.codes, axis=1) for each in means[2:])
    centre, spread = (each.take(lead.codes, axis=1) for each in (mode.effects, deviation))
    score_times_effect = scores[0] * centre + score_times_node * spread
    height = (peak + np.log(mass)).sum(axis=1)
    return _Rule(height, slope, 1 + stretch.take(lead.codes, axis=1), scores, score_times_effect)
