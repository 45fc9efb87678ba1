"""The matrix H = Q + A' W A for a batch of replicates, by blocks.

The lead factor's block D is sparse, and is eliminated first. What is left of the other factors' block E is the
Schur complement E - B' inv(D) B, which is dense within each cluster.
"""

from typing import Any

import numpy as np

from ...support.arrays import Array
from ...support.caching import cached_property
from ..covariance.base import Prior
from ..grouping import GroupFactor, Grouping, weighted_totals
from ..small_matrices import inverted, stacked_product


class Blocked:
    """H, factorised. `curvature` is the diagonal of W, shaped (replicates, rows)."""

    def __init__(self, grouping: Grouping, loadings: list[Array], prior: Prior, curvature: Array) -> None:
        self.grouping, self.loadings = grouping, loadings
        lead, size, count = grouping.lead, grouping.cluster_size, len(curvature)
        own = np.empty((count, lead.count, lead.width, lead.width))
        for t in range(lead.width):
            for s in range(t + 1):
                own[..., s, t] = own[..., t, s] = weighted_totals(lead.totals, curvature, loadings[s] * loadings[t])
        self.lead = prior.factorise(own)
        self.log_determinant = self.lead.log_determinant
        if not size:
            return
        links = np.zeros((count, lead.count, lead.width, size))
        rest = np.zeros((count, grouping.n_clusters, size, size)) + np.eye(size)
        for (s, t), (_, totals) in grouping.pairs.items():
            sums = weighted_totals(totals, curvature, loadings[s] * loadings[t])
            if s < lead.width:
                links[:, :, s] += sums.reshape(count, lead.count, size)
            else:
                square = sums.reshape(rest.shape)
                rest += square if s == t else square + square.swapaxes(2, 3)
        self.regression = self.lead.solve(links)
        self.rest_inverse, logs = inverted(rest - self._by_cluster(links, self.regression))
        self.log_determinant = self.log_determinant + logs

    def _by_cluster(self, left: Array, right: Array) -> Array:
        """The sum of left' right over each cluster's lead levels."""
        if self.grouping.n_clusters == 1:
            return (_stacked(left).swapaxes(1, 2) @ _stacked(right))[:, None]
        products = np.moveaxis(stacked_product(left.swapaxes(2, 3), right), 1, -1)
        sums = self.grouping.cluster_totals(products.reshape(-1, products.shape[-1]))
        return np.moveaxis(sums.reshape(*products.shape[:-1], -1), -1, 1)

    def _by_level(self, matrices: Array) -> Array:
        """inv(D) B, times each lead level's own cluster's matrix."""
        if self.grouping.n_clusters == 1:
            products = _stacked(self.regression) @ matrices[:, 0]
            return products.reshape(len(products), *self.regression.shape[1:3], -1)
        return stacked_product(self.regression, matrices[:, self.grouping.cluster_of_level])

    def solve(self, values: Array) -> Array:
        """inv(H) values, for (replicates, effects). A factorisation of one replicate serves any number."""
        grouping, count = self.grouping, len(values)
        first = values[:, : grouping.n_lead].reshape(count, grouping.lead.count, -1, 1)
        lead = self.lead.solve(first)
        if not grouping.cluster_size:
            return lead.reshape(count, -1)
        second = values[:, grouping.n_lead :].reshape(count, grouping.n_clusters, -1, 1)
        rest = stacked_product(self.rest_inverse, second - self._by_cluster(self.regression, first))
        return np.hstack([(lead - self._by_level(rest)).reshape(count, -1), rest.reshape(count, -1)])

    @cached_property
    def _links_inverse(self) -> Array:
        return -self._by_level(self.rest_inverse)

    @cached_property
    def _lead_covariance(self) -> Array:
        if not self.grouping.cluster_size:
            return self.lead.blocks
        return self.lead.blocks - np.einsum("rgkm,rgjm->rgkj", self._links_inverse, self.regression)

    def beside(self, apart: int) -> Any:
        """For a lead factor of one column: what the other factors add to inv(H) between its levels so far apart."""
        if not self.grouping.cluster_size:
            return 0.0
        count = self.grouping.lead.count
        return -np.einsum("rgm,rgm->rg", self._links_inverse[:, apart:, 0], self.regression[:, : count - apart, 0])

    def covariance(self, factor: GroupFactor) -> Array:
        """The block of inv(H) for each level of a factor, shaped (replicates, levels, width, width)."""
        grouping = self.grouping
        if factor is grouping.lead:
            return self._lead_covariance
        places = np.column_stack([slot.places for slot in grouping.slots_of(factor)]) - grouping.n_lead
        cluster, seat = np.divmod(places, grouping.cluster_size)
        return self.rest_inverse[:, cluster[:, :, None], seat[:, :, None], seat[:, None, :]]

    def between(self, s: int, t: int, first: Array, second: Array) -> Array:
        """For one replicate: inv(H) between any effects of slots s <= t. Two of the lead must be of one level."""
        grouping, width = self.grouping, self.grouping.lead.width
        if t < width:
            return self._lead_covariance[0, first // width, s, t]
        cluster, seat = np.divmod(second - grouping.n_lead, grouping.cluster_size)
        if s < width:
            return self._links_inverse[0, first // width, s, seat] * (
                grouping.cluster_of_level[first // width] == cluster
            )
        own_cluster, own_seat = np.divmod(first - grouping.n_lead, grouping.cluster_size)
        return self.rest_inverse[0, cluster, own_seat, seat] * (own_cluster == cluster)

    def _entries(self, s: int, t: int) -> Array:
        """Each row's entry of inv(H) between its effects in slots s <= t."""
        lead = self.grouping.lead
        if t < lead.width:
            return self._lead_covariance[..., s, t].take(lead.codes, axis=1)
        block = self._links_inverse[:, :, s] if s < lead.width else self.rest_inverse
        return block.reshape(len(block), -1).take(self.grouping.pairs[s, t][0], axis=1)

    @cached_property
    def with_predictor(self) -> list[Array]:
        """For each slot, the covariance of each row's effect with that row's predictor."""
        covariances: list[Any] = [0.0] * len(self.loadings)
        for t in range(len(covariances)):
            for s in range(t + 1):
                entries = self._entries(s, t)
                covariances[s] = covariances[s] + entries * self.loadings[t]
                if s != t:
                    covariances[t] = covariances[t] + entries * self.loadings[s]
        return covariances

    @cached_property
    def variance(self) -> Array:
        """The variance of each row's predictor: the diagonal of A inv(H) A'."""
        pieces = [each * loading for each, loading in zip(self.with_predictor, self.loadings)]
        return sum(pieces[1:], pieces[0])


def _stacked(blocks: Array) -> Array:
    return blocks.reshape(len(blocks), -1, blocks.shape[-1])
