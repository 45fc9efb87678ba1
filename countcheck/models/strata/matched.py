"""Conditional logit: which rows of a matched set are its cases, given how many there are.

Let B[i, j] be the sum, over all ways to choose j of a set's first i rows, of exp(the sum of their predictors). Then
B[i, j] = B[i - 1, j] + exp(eta[i]) B[i - 1, j - 1], and the second term's share s[i, j] is the chance that row i is a
case if j of the first i are. Walking back from the last row with those chances gives each row's probability, and draws.
"""

from collections.abc import Iterator

import numpy as np

from ...families.base import Distribution
from ...support.arrays import Array, chunks
from ...support.caching import cached_property
from .base import Stack, Strata, padded, unpad

_CELLS_AT_ONCE = 2_000_000


def _forward(eta: Array, most: int) -> tuple[Array, Array]:
    """log B of the whole sets, and s[i] for j = 1 to `most`. `eta` is (replicates, sets, size)."""
    logs = np.full((*eta.shape[:2], most + 1), -np.inf)
    logs[..., 0], shares = 0.0, np.empty((eta.shape[-1], *eta.shape[:2], most))
    for i in range(len(shares)):
        taken = logs[..., :-1] + eta[..., i, None]
        logs[..., 1:] = np.logaddexp(logs[..., 1:], taken)
        shares[i] = np.exp(taken - np.maximum(logs[..., 1:], -1e300))
    return logs, shares


def _backward(shares: Array, totals: Array) -> Array:
    """For each i and j, the chance that row i is a case and j of the first i rows are."""
    state = np.zeros(shares.shape[1:]) + (np.arange(1, shares.shape[-1] + 1) == totals[:, None])
    cases = np.empty_like(shares)
    for i in reversed(range(len(shares))):
        cases[i] = state * shares[i]
        state -= cases[i]
        state[..., :-1] += cases[i][..., 1:]
    return cases


def _curvature(shares: Array, cases: Array, columns: Array) -> Array:
    """The covariance of the cases' summed columns: each step of the walk adds that of one yes or no."""
    replicates, width = shares.shape[1], columns.shape[-1]
    means, total = np.zeros((*shares.shape[1:3], shares.shape[-1] + 1, width)), np.zeros((replicates, width, width))
    for i, share in enumerate(shares):
        gain = means[:, :, :-1] + columns[:, i, None] - means[:, :, 1:]
        scaled = (gain * np.sqrt(np.maximum(cases[i] * (1 - share), 0))[..., None]).reshape(replicates, -1, width)
        total += scaled.swapaxes(1, 2) @ scaled
        means[:, :, 1:] += share[..., None] * gain
    return total


class MatchedSets(Strata):
    is_conditional = True
    measure = "odds ratio"

    @cached_property
    def trials(self) -> Array:
        return np.ones(len(self.codes))

    def _walks(self, eta: Array) -> Iterator[tuple[slice, Stack, Array, Array]]:
        """For some replicates and sets at a time: log B at the sets' totals, and the shares."""
        for whole in self.stacks:
            cells = whole.rows.shape[1] * int(whole.totals.max())
            for sets in chunks(len(whole.totals), _CELLS_AT_ONCE // cells):
                stack = Stack(whole.rows[sets], whole.totals[sets])
                for some in chunks(len(eta), _CELLS_AT_ONCE // (cells * len(stack.totals))):
                    logs, shares = _forward(padded(eta[some], stack, -np.inf), int(stack.totals.max()))
                    yield some, stack, logs[:, np.arange(len(stack.totals)), stack.totals], shares

    def chances(self, eta: Array) -> Array:
        chances = np.empty(eta.shape)
        for some, stack, _, shares in self._walks(eta):
            unpad(chances[some], stack, np.moveaxis(_backward(shares, stack.totals).sum(axis=-1), 0, -1))
        return chances

    def evaluate(self, eta: Array, basis: Array, y: Array) -> tuple[Array, Array, Array]:
        norms, chances, hessians = np.zeros(len(eta)), np.empty(eta.shape), np.zeros((len(eta), *basis.shape[1:] * 2))
        for some, stack, logs, shares in self._walks(eta):
            cases = _backward(shares, stack.totals)
            unpad(chances[some], stack, np.moveaxis(cases.sum(axis=-1), 0, -1))
            norms[some] += logs.sum(axis=1)
            hessians[some] += _curvature(shares, cases, basis[stack.rows])
        return (
            (y * eta).sum(axis=1) - norms,
            (y - chances) @ basis,
            np.broadcast_to(hessians, (len(y), *hessians.shape[1:])),
        )

    def sample(self, rng: np.random.Generator, eta: Array) -> Array:
        y = np.empty(eta.shape)
        for some, stack, logs, shares in self._walks(eta):
            left, drawn = np.tile(stack.totals, (len(logs), 1)), np.empty(shares.shape[:-1])
            for i in reversed(range(len(shares))):
                chance = np.take_along_axis(shares[i], np.maximum(left - 1, 0)[..., None], axis=-1)[..., 0]
                drawn[i] = case = (rng.random(left.shape) < chance) & (left > 0)
                left -= case
            unpad(y[some], stack, np.moveaxis(drawn, 0, -1))
        return y

    def covariance_weights(self, distribution: Distribution) -> Array:
        """Exact for a set with one case or one control, and otherwise Hájek's approximation."""
        chances, size, cases = distribution.mean[0], self.sizes[self.codes], self.totals[self.codes]
        return np.select(
            [cases == 1, cases == size - 1], [chances, 1 - chances], chances * (1 - chances) * size / (size - 1)
        )
