"""The adjacent-category logit model."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from .base import Derivatives, Family, RowMatrix
from .ordinal import OrdinalDistribution


class Adjacent(OrdinalDistribution):
    """log P(j) / P(j + 1) = a_j + xb."""

    name = "adjacent"
    label = "adjacent-category"
    links = ("logit",)
    threshold_sign = 1
    direction = -1

    @classmethod
    def thresholds_for(cls, family: Family, shares: Array) -> Array:
        return -np.diff(np.log(shares))

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        return {
            "mean": f"log P(j) / P(j + 1) = threshold + xb: a positive coefficient favours lower {response}.",
            "threshold": "Log odds of each level against the next higher one, where xb is 0.",
            **(
                {"dispersion": "Log of a scale that divides all log odds: higher evens the levels out."}
                if family.scaled
                else {}
            ),
        }

    @cached_property
    def log_probabilities(self) -> Array:
        logs = np.zeros((len(self.unscaled), *np.broadcast_shapes(*(each.shape for each in self.unscaled))))
        for j, threshold in enumerate(self.unscaled[1:]):
            logs[j + 1] = logs[j] - threshold - self.unscaled[0]
        logs -= logs.max(axis=0)
        return logs - np.log(np.exp(logs).sum(axis=0))

    @cached_property
    def _tails(self) -> tuple[Array, Array]:
        """P(Y <= j) and P(Y > j) at each boundary."""
        return np.cumsum(self.probabilities[:-1], axis=0), np.cumsum(self.probabilities[:0:-1], axis=0)[::-1]

    def unscaled_derivatives(self, y: Array) -> Derivatives:
        codes, (below, above) = self.codes(y), self._tails
        scores = [np.where(codes <= j, above[j], -below[j]) for j in range(len(below))]
        kernel = self.at_level(self.log_probabilities, codes)
        return Derivatives(kernel, [sum(scores[1:], scores[0]), *scores], self.unscaled_information())

    def unscaled_information(self) -> RowMatrix:
        below, above = self._tails
        count = len(below)
        pairs = {(j + 1, k + 1): below[j] * above[k] for j in range(count) for k in range(j, count)}
        earlier, later = np.cumsum(below, axis=0), np.cumsum(above[::-1], axis=0)[::-1] - above
        with_mean = above * earlier + below * later
        return {(0, 0): with_mean.sum(axis=0), **{(0, j + 1): with_mean[j] for j in range(count)}, **pairs}
