"""New rows under draws of a mixed model's estimates and group effects."""

import numpy as np

from ..families.base import Distribution
from ..models.mixed.estimation import MixedEstimate
from ..support.arrays import Array
from .delta_method import Predicted


def plausible(predicted: Predicted, rng: np.random.Generator, count: int) -> Distribution:
    """The rows' distributions under `count` draws of a mixed model's estimates and group effects."""
    fit, problem, groups = predicted.fit, predicted.problem, predicted.groups
    assert isinstance(fit, MixedEstimate) and groups is not None
    errors = rng.multivariate_normal(
        np.zeros(len(fit.joint_covariance)), fit.joint_covariance, count, check_valid="ignore", method="eigh"
    )
    theta = _plausible_theta(fit, errors[:, len(fit.beta) :])
    # With the SDs in doubt, the coefficients' errors are Student's.
    fewest = max(min(len(factor.labels) for factor in fit.grouping.factors), 6)
    errors *= np.sqrt(fewest / rng.chisquare(fewest - 2, (count, 1)))
    errors[:, len(fit.beta) :] = theta - fit.theta
    eta, ones = problem.predictors(fit.beta + errors[:, : len(fit.beta)]), np.ones(problem.n_rows)
    if problem.family.values:
        # Thresholds that cross give no distribution, so those draws keep the estimates.
        errors *= problem.family.at(eta).is_proper[:, None]
        eta = problem.predictors(fit.beta + errors[:, : len(fit.beta)])
    eta[0] = predicted.eta[0] + errors @ predicted.gradients([ones, *[0 * ones] * (len(eta) - 1)], 0 * ones).T
    roots = fit.grouping.roots(theta)
    # H = Q + A'WA, so H^-1 (Qu + A' sqrt(W) f) has the covariance H^-1, for u from the prior and standard normal f.
    mode, grouping = fit.posterior.mode, fit.grouping
    root = np.sqrt(np.maximum(fit.posterior.information, 0) * fit.problem.frequencies)
    to_mean = (fit.posterior.mean_effects - fit.posterior.effects)[0]
    # The less the data say about a seen group, the more the spread of its effect follows the drawn SD.
    unknown = [mode.blocked.between(s, s, each.cells, each.cells) for s, each in enumerate(predicted.slots)]
    for k in range(count):
        noise = grouping.to_effects(mode.loadings, root * rng.standard_normal((1, fit.problem.n_rows)))
        effects = (
            to_mean
            + mode.blocked.solve(noise + mode.prior.precision_times(mode.prior.draw(rng.standard_normal(noise.shape))))[
                0
            ]
        )
        for each, share in zip(predicted.slots, unknown):
            f, column = each.slot.factor, each.slot.column
            drawn = roots[f][k, :, column] @ groups.z[f]
            fresh = grouping.factors[f].covariance.unknown_part(
                rng, groups.located[f], theta[k, len(grouping.entries) :]
            )
            eta[0][k] += (
                each.seen * (each.loading + share * (drawn - each.loading)) * effects[each.cells] + drawn * fresh
            )
    return problem.family.at(eta, problem.trials)


def _plausible_theta(fit: MixedEstimate, errors: Array) -> Array:
    """From few groups, maximum likelihood gives too small an SD, whose likelihood falls slowly to the right."""
    levels = np.array([len(fit.grouping.factors[f].labels) for f, _, _ in fit.grouping.entries])
    levels = np.append(levels, np.full(len(fit.theta) - len(levels), 1))  # a correlation is not scaled
    reach = np.hypot(fit.theta, np.sqrt(np.diag(fit.joint_covariance)[len(fit.beta) :])) + 1e-12
    outward = errors * np.where(fit.theta < 0, -1, 1)
    skewed = fit.theta + errors * (1 + np.clip(outward / reach, -1, 2) / 2)
    return np.where(fit.grouping.is_diagonal, skewed, fit.theta + errors) * np.sqrt(levels / np.maximum(levels - 2, 1))
