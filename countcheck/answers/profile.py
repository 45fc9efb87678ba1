"""A bound for an estimate at infinity, such as that of an arm with no events, from the profile likelihood."""

from dataclasses import replace

import numpy as np
from scipy import linalg, optimize, special

from ..models.estimation import Estimate
from ..models.mixed.fitting import estimate_any
from ..support.arrays import Array

# On a log-like scale, a difference this large is as good as infinite.
_FAR = 12.0


class Profile:
    """The best fit at each value of `direction @ beta`, which concerns the block `a` alone."""

    def __init__(self, fit: Estimate, a: int, direction: Array) -> None:
        self.fit, self.a, self.where = fit, a, fit.problem.slices[a]
        self.along = direction / (direction @ direction)
        self.across = linalg.null_space(direction[None])
        self.estimate = float(direction @ fit.beta[self.where])

    def at(self, value: float) -> Estimate:
        """With its coefficients in the coordinates of the whole fit."""
        fit, where, problem = self.fit, self.where, self.fit.problem
        block, width = problem.blocks[self.a], self.across.shape[1]
        offset = block.basis @ self.along * value + (0 if block.offset is None else block.offset)
        names = [str(j) for j in range(width)]
        held = replace(
            block,
            basis=block.basis @ self.across,
            offset=offset,
            smooths=[],
            to_user=np.eye(width),
            centre=np.zeros(width),
            columns=names,
            terms=names,
        )
        back = linalg.block_diag(np.eye(where.start), self.across, np.eye(problem.n_coefficients - where.stop))
        blocks = tuple(held if each is block else replace(each, smooths=[]) for each in problem.blocks)
        penalty = None if problem.penalty is None else back.T @ problem.penalty @ back
        found = estimate_any(replace(problem, blocks=blocks, penalty=penalty), fit.y)
        beta = back @ found.beta
        beta[where] += self.along * value
        return replace(found, problem=problem, beta=beta)

    def loss(self, value: float) -> float:
        """Twice the log-likelihood that is lost there."""
        return max(2 * (self.fit.loglik - self.at(value).loglik) / self.fit.scale, 0.0)

    def bound(self, level: float) -> Estimate | None:
        """The fit at the finite limit of the interval; None if there is none."""
        cut, inner = special.chdtri(1, 1 - level), float(np.clip(self.estimate, -_FAR, _FAR))
        outer = -np.sign(inner) * _FAR
        if not self.loss(inner) < cut < self.loss(outer):
            return None
        return self.at(optimize.brentq(lambda value: self.loss(value) - cut, inner, outer, xtol=1e-4))

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(1, self.loss(0.0)))
