"""From a problem and a response to estimates: starting values, smoothness and uncertainty."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..families import FAMILIES
from ..families.base import Distribution, Family
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from ..support.randomness import generator
from .problem import Problem
from .smoothness import choose_smoothness, penalty_roots
from .solver import evaluate, maximise

# So many rows are fitted from the estimates of a sample, which leaves two or three steps on all of them.
_SAMPLE_FIRST_FROM, _SAMPLED_ROWS = 200_000, 30_000


class Errors(NamedTuple):
    """The uncertainty that tables and intervals show."""

    covariance: Array
    df: float  # of the t distribution
    label: str = ""  # empty for the model's own
    kind: str = ""  # as in `ErrorRequest`
    columns: tuple[str, ...] = ()  # of the clusters, or the time
    doubt: str = ""  # why they may still be too small
    fragile: tuple[str, ...] = ()  # the terms that rest on a few clusters


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted problem, in its orthonormal coordinates."""

    problem: Problem
    y: Array
    beta: Array
    covariance: Array
    flat: Array  # columns are directions along which the likelihood no longer changes
    influence: Array  # trace over a term's coefficients = its effective degrees of freedom
    n_params: float
    scale: float  # the factor on variances of a family without a likelihood
    loglik: float  # of the scoring family
    converged: bool
    errors: Errors | None = field(default=None, kw_only=True)  # in place of the model's own

    @property
    def unbiasing(self) -> float:
        """As in R's lm: the factor that makes an estimated normal variance unbiased."""
        problem = self.problem
        if not problem.family.kind.least_squares or problem.grouping is not None or problem.blocks[1].width != 1:
            return 1.0
        return problem.n_obs / (problem.n_obs - self.n_mean_parameters)

    @cached_property
    def reported_errors(self) -> Errors:
        """As in R's lm and glm, an estimated scale gives t intervals."""
        if self.errors is not None:
            return self.errors
        covariance, where = self.covariance.copy(), self.problem.slices[0]
        covariance[where, where] *= self.unbiasing
        with_t = self.unbiasing != 1 or not self.problem.family.kind.has_likelihood
        return Errors(covariance, self.problem.n_obs - self.n_mean_parameters if with_t else np.inf)

    @property
    def interval_covariance(self) -> Array:
        """That of all parameters, as intervals and p-values use it."""
        return self.reported_errors.covariance

    def freedom(self, gradients: Array) -> Array:
        """The degrees of freedom of each quantity, given its derivatives in the parameters as a row."""
        return np.full(len(gradients), self.reported_errors.df)

    def along_flat(self, gradients: Array) -> Array:
        """How fast each quantity moves in a direction that the data do not bound."""
        directions = self.flat / np.linalg.norm(self.flat, axis=0)
        return np.abs(gradients[:, : len(self.flat)] @ directions).max(axis=1, initial=0)

    @property
    def n_mean_parameters(self) -> float:
        where = self.problem.slices[0]
        return float(np.trace(self.influence[where, where]))

    @cached_property
    def distribution(self) -> Distribution:
        """What the model predicts for each row; the residuals come from it."""
        return self.problem.distribution(self.beta)

    @property
    def expanded_distribution(self) -> Distribution:
        """As `distribution`, with one row for each observation."""
        return self.problem.expanded.distribution(self.beta)

    @property
    def conditional(self) -> Distribution:
        """As `distribution`, but at the fitted group effects if there are any."""
        return self.distribution

    @property
    def from_covariates(self) -> Distribution:
        """As `distribution`, but knowing nothing of the rows' groups."""
        return self.distribution


def _coordinates(problem: Problem, a: int, values: Array | float) -> Array:
    """The coefficients of block `a` whose predictor is nearest to `values`."""
    block = problem.blocks[a]
    target = np.broadcast_to(values - (0.0 if block.offset is None else block.offset), problem.n_rows)
    return block.basis[0] * target.mean() if block.is_constant else target @ block.basis / problem.n_rows


def starting_values(problem: Problem, y: Array, mean_beta: Array | None = None) -> Array:
    """One or more starts, as rows."""
    family, kind = problem.family, problem.family.kind
    if problem.strata:
        return np.zeros((1, problem.n_coefficients))
    pilot = kind.pilot
    simple = problem.mean_only(Family(FAMILIES[pilot], family.link)) if pilot else problem
    if mean_beta is None:
        mean_beta = _coordinates(problem, 0, kind.working_response(family, y, problem.trials))
        if pilot and len(problem.blocks) > 1:
            mean_beta = maximise(simple, y[None], mean_beta, tolerance=1.0).beta[0]
    if len(problem.blocks) == 1:
        return mean_beta[None]
    eta = problem.mean_only(family).predictors(mean_beta[None])[0]
    mean = np.maximum(simple.family.at([eta], problem.trials).mean[0], 1e-8) if pilot else kind.support.closed(eta[0])
    starts = kind.starts(family, y, mean, problem.frequencies, problem.trials)
    return np.array(
        [
            np.concatenate([mean_beta, *(_coordinates(problem, a + 1, value) for a, value in enumerate(start))])
            for start in starts
        ]
    )


def _best_of(problem: Problem, y: Array, starts: Array) -> tuple[Array, bool]:
    solution = maximise(problem, np.broadcast_to(y, (len(starts), len(y))), starts)
    best = int(np.argmax(solution.objective + 1e-6 * solution.converged))
    return solution.beta[best], bool(solution.converged[best])


def _maximum(problem: Problem, y: Array, carried: Array | None = None) -> tuple[Array, bool]:
    varying = [a for a, block in enumerate(problem.blocks) if a and not block.is_constant]
    if (
        carried is not None
        and "zero" not in problem.family.kind.vanishing
        and (found := _best_of(problem, y, carried[None]))[1]
    ):
        return found
    if (
        problem.n_rows >= _SAMPLE_FIRST_FROM
        and not problem.strata
        and problem.family.kind.cost > 1
        and (found := _from_a_sample(problem, y))[1]
    ):
        return found
    starts = starting_values(problem, y)
    if len(starts) > 1 and varying:
        # A mixture with terms in its zero part has local maxima: also start from where the zeros are.
        extra = starts[:1].copy()
        extra[0, problem.slices[-1]] = _coordinates(problem, len(problem.blocks) - 1, np.where(y == 0, 2.0, -3.0))
        starts = np.vstack([starts, extra])
    return _best_of(problem, y, starts)


def _from_a_sample(problem: Problem, y: Array) -> tuple[Array, bool]:
    rows = np.sort(generator(0, "first rows").choice(problem.n_rows, _SAMPLED_ROWS, replace=False))
    sample = replace(problem.rows(rows), last_evaluation=None)
    with suppress(CountcheckError), np.errstate(all="ignore"):
        beta, converged = _maximum(sample, y[rows])
        _, flat, saddle = invert_curvature(sample, evaluate(sample, y[None, rows], beta[None])[2][0])
        # From a bound that only the sample reaches, there is no way back.
        if converged and not saddle and not flat.size:
            return _best_of(problem, y, beta[None])
    return np.zeros(problem.n_coefficients), False


def carried_start(problem: Problem, near: Estimate | None) -> Array | None:
    """The coefficients whose predictors are closest to those of another fit to the same rows, in the same family."""
    if (
        near is None
        or near.flat.shape[1]
        or near.problem.family != problem.family
        or near.problem.strata
        or problem.strata
    ):
        return None
    old, new = near.problem.scoring, problem.scoring
    predictors = old.predictors(near.beta[None, : old.n_coefficients])
    return np.concatenate([_coordinates(new, a, eta[0]) for a, eta in enumerate(predictors)])


def estimate(problem: Problem, y: Array, near: Estimate | None = None) -> Estimate:
    """Find the maximum, choosing the smoothness of any smooths on the way. `near` is a fit to start from."""
    start = None if near and near.problem.grouping else carried_start(problem, near)
    if not penalty_roots(problem):
        return describe(problem, y, *_maximum(problem.scoring, y, start))

    def solve(penalised: Problem, previous: Estimate | None) -> Estimate:
        scoring = penalised.scoring
        if previous is None:
            return describe(penalised, y, *_maximum(scoring, y, start), expected=False)
        return describe(
            penalised, y, *_best_of(scoring, y, previous.beta[None, : scoring.n_coefficients]), expected=False
        )

    at = starting_values(problem.scoring, y)[0] if start is None else start
    known = near.problem.strengths if near else None
    fit = choose_smoothness(replace(problem, last_evaluation=[]), solve, at, known, rough=bool(near))
    final = describe(fit.problem, y, fit.beta, fit.converged)
    return replace(final, problem=replace(fit.problem, last_evaluation=None))


def describe(problem: Problem, y: Array, beta: Array, converged: bool, expected: bool | None = None) -> Estimate:
    """The uncertainty of the estimates `beta`, given for the scoring family."""
    scoring, kind = problem.scoring, problem.family.kind
    width, beta = scoring.n_coefficients, beta[: scoring.n_coefficients]
    penalty = np.zeros((width, width)) if scoring.penalty is None else scoring.penalty
    with np.errstate(all="ignore"):
        distribution = scoring.distribution(beta)
        (value,), _, (hessian,) = evaluate(scoring, y[None], beta[None])
        if problem.strata:
            loglik, expected = float(value + beta @ penalty @ beta / 2) + problem.strata.log_constant(y), False
        else:
            loglik = float(scoring.total(distribution.logpmf(y[None]))[0])
        inverse, flat, saddle = invert_curvature(scoring, hessian)
        if saddle or (kind.expected_errors if expected is None else expected):
            hessian = scoring.hessian(distribution.information(), 1)[0] + penalty
            inverse, flat, _ = invert_curvature(scoring, hessian)
    influence = np.eye(problem.n_coefficients)
    influence[:width, :width] -= inverse @ penalty
    covariance, scale = np.zeros_like(influence), 1.0
    if scoring is not problem:
        residual_df = problem.n_obs - np.trace(influence[:width, :width])
        last, phi = kind.completed(scoring.predictors(beta[None])[0], y, problem.frequencies, residual_df)
        beta, scale, flat = np.append(beta, last), float(phi[0]), np.pad(flat, ((0, 1), (0, 0)))
    covariance[:width, :width] = inverse * scale
    n_params = problem.n_coefficients if problem.penalty is None else float(np.trace(influence))
    n_params += problem.strata.count if problem.strata and not problem.strata.is_conditional else 0
    converged = converged and not saddle and bool(np.isfinite(loglik))
    return Estimate(problem, y, beta, covariance, flat, influence, n_params, scale, loglik, converged)


def invert_curvature(problem: Problem, hessian: Array) -> tuple[Array, Array, bool]:
    """The inverse on the directions that have curvature, the directions that have none, and whether
    any curves the wrong way."""
    if not np.isfinite(hessian).all():
        return np.full_like(hessian, np.nan), np.zeros((len(hessian), 0)), True
    floor = 1.0 if problem.family.is_unitless else 1e-300
    scale = 1 / np.sqrt(np.maximum(np.diag(hessian), floor))
    values, vectors = np.linalg.eigh(hessian * scale[:, None] * scale)
    directions = vectors * scale[:, None]
    flat = np.abs(values) < 1e-13
    if problem.family.is_unitless:
        for j in np.flatnonzero(np.abs(values) < 1e-5 * problem.n_rows * np.square(directions).sum(axis=0)):
            # Flat: some row's predictor could move by hundreds without the likelihood noticing.
            flat[j] |= abs(values[j]) < 1e-5 * max(np.max(move) for move in _movement(problem, directions[:, j])) ** 2
    kept = directions[:, ~flat]
    return kept / values[~flat] @ kept.T, directions[:, flat], bool((values[~flat] < 0).any())


def _movement(problem: Problem, direction: Array) -> list[Array]:
    """How far each row's predictors move along `direction`."""
    return [np.abs(block.basis @ direction[where]) for block, where in zip(problem.blocks, problem.slices)]
