"""The components of a smooth test for independent rows, corrected for every estimated parameter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...families.base import Distribution
from ...model import Model
from ...models.abilities import Refits
from ...models.problem import Problem
from ...support.arrays import Array, chunks
from .polynomials import information_and_polynomials, polynomial_values

# A corrected variance below this means that estimation has used the component up.
_VANISHED = 1e-7


_ROWS_AT_ONCE = 100_000


class Components(NamedTuple):
    """Arrays with a row for each replicate."""

    raw: Array
    value: Array  # NaN where the component has vanished
    total: Array
    rank: Array
    carried: Array


def _sums(problem: Problem, distribution: Distribution, y: Array, order: int) -> tuple[Array, Array, Array, Array]:
    """The scores U, their variances, their covariance with the parameters' scores, and the information."""
    information, polynomials = information_and_polynomials(distribution, order)
    scores = np.column_stack([problem.total(values) for values in polynomial_values(polynomials, y)])
    counts = np.full((len(y), order), float(problem.n_obs))
    for j, carried in enumerate(polynomials.carried or []):
        counts[:, j] = problem.total(carried.astype(float))
    cross = np.zeros((len(y), order, problem.n_coefficients))
    for (j, a), loading in polynomials.loadings.items():
        kept = loading if polynomials.carried is None else np.where(polynomials.carried[j], loading, 0.0)
        cross[:, j, problem.slices[a]] = problem.against(a, kept)
    return scores, counts, cross, problem.hessian(information, len(y))


def _components(problem: Problem, scores: Array, counts: Array, cross: Array, information: Array) -> Components:
    broken = ~np.isfinite(scores.sum(axis=1) + cross.sum(axis=(1, 2)) + information.sum(axis=(1, 2)))
    identity = np.eye(problem.n_coefficients)
    cross[broken], information[broken] = 0.0, identity
    # The ridge takes a parameter at its bound, which has no information, out of the correction.
    curvature = information + 1e-9 * problem.family.is_unitless * identity + 1e-13 * information * identity
    if problem.penalty is not None:
        curvature = curvature + problem.penalty
    solved = np.linalg.solve(curvature, cross.swapaxes(1, 2))
    explained = cross @ solved
    if problem.penalty is not None:
        explained = explained + solved.swapaxes(1, 2) @ problem.penalty @ solved
    covariance = (counts[:, :, None] * np.eye(scores.shape[1]) - explained) / problem.n_obs
    raw, variance = scores / np.sqrt(problem.n_obs), np.einsum("bii->bi", covariance)
    kept = variance > _VANISHED
    value = np.where(kept, raw / np.sqrt(np.where(kept, variance, 1.0)), np.nan)
    eigenvalues, axes = np.linalg.eigh(covariance * kept[:, :, None] * kept[:, None, :])
    real = eigenvalues > _VANISHED
    along = np.einsum("bi,bij->bj", np.where(kept, raw, 0.0), axes)
    total = (real * along**2 / np.where(real, eigenvalues, 1.0)).sum(axis=1)
    return Components(raw, value, np.where(broken, np.nan, total), real.sum(axis=1), counts > 0)


@dataclass(frozen=True, eq=False)
class SmoothStatistic:
    """S and the components of each replicate. A vanished component is infinite, as NaN marks a failure."""

    problem: Problem
    order: int

    def __call__(self, distribution: Distribution, y: Array, rng: np.random.Generator) -> Array:
        parts = _components(self.problem, *_sums(self.problem, distribution, y, self.order))
        return np.column_stack([parts.total, np.where(np.isnan(parts.value), np.inf, parts.value)])


def observed_components(model: Model, order: int) -> Components:
    """The components of the model's own data."""
    fit = model.need(Refits, "The smooth test").estimate
    pieces = []
    with np.errstate(all="ignore"):
        for rows in chunks(fit.problem.n_rows, _ROWS_AT_ONCE):
            part = fit.problem.rows(rows)
            pieces.append(_sums(part, part.distribution(fit.beta), model.y[:, rows], order))
        return _components(fit.problem, *(np.sum(each, axis=0) for each in zip(*pieces)))
