"""Poisson counts with a level for each stratum. Given its total, a stratum is multinomial."""

import numpy as np
from scipy import special

from ...families.base import Distribution
from ...support.arrays import Array
from ...support.caching import cached_property
from .base import Strata, padded, unpad


class CountStrata(Strata):
    """The estimates and the log-likelihood are those of the model with the strata as a factor."""

    is_conditional = False
    measure = "ratio"

    @cached_property
    def trials(self) -> Array:
        return self.totals[self.codes]

    def _log_chances(self, eta: Array) -> Array:
        logs = np.empty_like(eta)
        for stack in self.stacks:
            unpad(logs, stack, special.log_softmax(padded(eta, stack, -np.inf), axis=-1))
        return logs

    def chances(self, eta: Array) -> Array:
        return np.exp(self._log_chances(eta))

    def evaluate(self, eta: Array, basis: Array, y: Array) -> tuple[Array, Array, Array]:
        logs = self._log_chances(eta)
        means = self.trials * np.exp(logs)
        hessians = np.array([(centred := self.centred(basis, each)).T * each @ centred for each in means])
        return (y * logs).sum(axis=1), (y - means) @ basis, np.broadcast_to(hessians, (len(y), *hessians.shape[1:]))

    def log_constant(self, y: Array) -> float:
        return float(np.sum(special.xlogy(self.totals, self.totals) - self.totals) - special.gammaln(y + 1).sum())

    def sample(self, rng: np.random.Generator, eta: Array) -> Array:
        y = np.empty(eta.shape)
        for stack in self.stacks:
            # The padding goes first, as rounding leaves the remainder to the last place.
            chances = special.softmax(padded(eta, stack, -np.inf), axis=-1)[..., ::-1]
            unpad(y, stack, rng.multinomial(stack.totals, chances)[..., ::-1])
        return y

    def covariance_weights(self, distribution: Distribution) -> Array:
        return distribution.mean[0]
