"""Summaries of a fit that papers report."""

import numpy as np

from .estimation import Estimate
from .mixed.estimation import MixedEstimate

# The variance of the latent error behind each link.
_LATENT_VARIANCE = {"logit": np.pi**2 / 3, "probit": 1.0, "cloglog": np.pi**2 / 6}


def fit_indices(fit: Estimate, aic: float) -> dict[str, float]:
    """Each where it is defined."""
    spare = fit.problem.n_obs - fit.n_params - 1
    indices = {"AICc": aic + 2 * fit.n_params * (fit.n_params + 1) / spare if spare > 0 else np.nan}
    if not fit.problem.strata:  # The strata's own totals would count as explained.
        indices |= _by_variances(fit) if isinstance(fit, MixedEstimate) else {"R2": _explained(fit)}
    return {name: float(value) for name, value in indices.items() if np.isfinite(value)}


def _explained(fit: Estimate) -> float:
    """One less the residual sum of squares over the total; with trials, of the proportions."""
    trials = 1.0 if fit.problem.trials is None else fit.problem.trials
    y, mean, weights = fit.y / trials, fit.distribution.mean[0] / trials, fit.problem.frequencies * trials
    return 1 - weights @ np.square(y - mean) / (weights @ np.square(y - np.average(y, weights=weights)))


def _by_variances(fit: MixedEstimate) -> dict[str, float]:
    """After Nakagawa, Johnson and Schielzeth (2017), on the scale of the link."""
    problem, weights = fit.problem, fit.problem.frequencies
    eta = problem.blocks[0].basis @ fit.beta[problem.slices[0]]
    fixed = np.average(np.square(eta - np.average(eta, weights=weights)), weights=weights)
    groups = np.average(np.broadcast_to(fit.posterior.prior_variance[0], eta.shape), weights=weights)
    own = _own_variance(fit)
    total = fixed + groups + own
    return {"R2_marginal": fixed / total, "R2_conditional": (fixed + groups) / total, "ICC": groups / (groups + own)}


def _own_variance(fit: MixedEstimate) -> float:
    """That of one observation, given its predictor. For a log link it is the lognormal approximation."""
    family, weights, given = fit.problem.family, fit.problem.frequencies, fit.conditional
    if not family.is_unitless:
        return float(np.average(np.broadcast_to(given.variance[0], weights.shape), weights=weights))
    if family.link != "log":
        has_latent = given.latent(np.log([0.5]), np.log([0.5])) is not None or family.kind.linear_in_y
        return _LATENT_VARIANCE[family.link] if has_latent else np.nan
    # A typical row: the mean of the data, in the family's own variance function.
    scale = np.average(fit.y, weights=weights) / np.exp(np.average(given.eta[0][0], weights=weights))
    typical = family.at(
        [np.mean(eta, axis=1, keepdims=True) + np.log(scale) * (not a) for a, eta in enumerate(given.eta)]
    )
    return float(np.log1p(typical.variance / typical.mean**2).item())
