"""What a model predicts for some rows, and how uncertain that is, by the delta method."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..families.base import Distribution, Family
from ..families.links import predictor, probability
from ..families.mixture import Mixture
from ..families.ordinal import OrdinalDistribution
from ..families.support import Support
from ..models.estimation import Estimate
from ..models.grouping import Slot
from ..models.mixed.estimation import MixedEstimate
from ..support.arrays import Array
from .new_rows import NewRows

Measure = Callable[[Distribution], Array]
"""Some numbers for each row of a distribution, shaped (numbers, rows)."""

_STEP = 1e-4


class Scale(NamedTuple):
    """A scale on which an estimate is near normal, and cannot leave its range."""

    forth: Callable[[Array], Array]
    back: Callable[[Array], Array]


PLAIN = Scale(np.asarray, np.asarray)
LOG = Scale(np.log, np.exp)
LOGIT = Scale(special.logit, special.expit)


def scale_of_mean(family: Family) -> Scale:
    """For binomial families, that of the mean of one trial."""
    if family.kind.response == "binomial":
        return Scale(
            partial(predictor, family.link),
            lambda value: np.exp(probability(family.link, np.clip(value, -700, 700)).log_p),
        )
    support = Support(family.values[0], family.values[-1]) if family.values else family.kind.support
    return Scale(support.opened, support.closed) if np.isfinite(support.lowest) else PLAIN


def mean_of(distribution: Distribution) -> Array:
    return distribution.mean


def first_predictor(distribution: Distribution) -> Array:
    return distribution.eta[0]


def level_probabilities(distribution: Distribution) -> Array:
    assert isinstance(distribution, OrdinalDistribution)
    return distribution.probabilities[:, 0]


class Estimated(NamedTuple):
    """Values, their standard errors, whether an infinite coefficient decides them, and their degrees of freedom."""

    value: Array
    error: Array
    unbounded: Array
    df: Array

    @classmethod
    def of(cls, fit: Estimate, values: Array, gradients: Array, from_groups: Array | float = 0.0) -> "Estimated":
        """`from_groups` is the variance that the doubt about seen groups' effects adds."""
        variances = np.einsum("ij,ij->i", gradients @ fit.interval_covariance, gradients) + from_groups
        return cls(values, np.sqrt(np.maximum(variances, 0)), fit.along_flat(gradients), fit.freedom(gradients))

    def limits(self, scale: Scale, level: float) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            centre = scale.forth(self.value)
            slope = 2 * _STEP / (scale.back(centre + _STEP) - scale.back(centre - _STEP)) if scale is not PLAIN else 1.0
            margin = special.stdtrit(self.df, (1 + level) / 2) * self.error * slope
            # No data bound an estimate at the very end of its range.
            free = ~np.isfinite(margin) | (self.unbounded * slope > 1e-2)
            return scale.back(np.where(free, -np.inf, centre - margin)), scale.back(
                np.where(free, np.inf, centre + margin)
            )


class Average(NamedTuple):
    values: Array
    gradients: Array  # in the parameters, a row for each value


class Predicted:
    """A fit's predictors for some rows. A seen group has its fitted effects, and an unseen one their distribution."""

    def __init__(self, fit: Estimate, rows: NewRows) -> None:
        self.fit, self.problem, self.groups = fit, rows.problem, rows.groups
        self.eta = rows.problem.predictors(fit.beta[None])
        self.eta_variance = np.zeros((1, rows.problem.n_rows))
        self.slots: list[_RowSlot] = []
        if isinstance(fit, MixedEstimate) and rows.groups is not None:
            roots = fit.grouping.roots(fit.theta[None])
            for slot in fit.grouping.slots:
                located, shape = rows.groups.located[slot.factor], fit.theta[len(fit.grouping.entries) :]
                seen = fit.grouping.factors[slot.factor].covariance.correlation_at(located.distances, shape)
                loading = roots[slot.factor][0, :, slot.column] @ rows.groups.z[slot.factor]
                cells = slot.places[np.maximum(located.codes, 0)]
                self.slots.append(_RowSlot(slot, cells, seen, loading))
                self.eta[0] = self.eta[0] + loading * seen * fit.effects[cells]
                self.eta_variance += np.square(loading) * (1 - seen**2)

    def distribution(self, extra_eta_variance: Array | float = 0.0) -> Distribution:
        eta_variance, problem = self.eta_variance + extra_eta_variance, self.problem
        return (
            Mixture(problem.family, self.eta, problem.trials, eta_variance)
            if eta_variance.any()
            else problem.family.at(self.eta, problem.trials)
        )

    def _measured(self, measure: Measure, eta: list[Array], eta_variance: Array) -> Array:
        problem = self.problem
        if eta_variance.any():
            return Mixture(problem.family, eta, problem.trials, eta_variance).average(measure)
        return measure(problem.family.at(eta, problem.trials))

    def values(self, measure: Measure) -> Array:
        return self._measured(measure, self.eta, self.eta_variance)

    def _slopes(self, measure: Measure) -> tuple[list[Array], Array | float]:
        """The derivatives of the measure in each predictor, and in the variance of the first."""
        slopes = []
        for a, eta in enumerate(self.eta):
            step = _STEP if a or self.problem.family.is_unitless else _STEP * (np.abs(eta).max() + 1e-100)
            up, down = (
                self._measured(measure, [*self.eta[:a], eta + side, *self.eta[a + 1 :]], self.eta_variance)
                for side in (step, -step)
            )
            slopes.append((up - down) / (2 * step))
        if not self.eta_variance.any():
            return slopes, 0.0
        up, down = (self._measured(measure, self.eta, self.eta_variance * (1 + side)) for side in (_STEP, -_STEP))
        return slopes, (up - down) / np.maximum(2 * _STEP * self.eta_variance, 1e-300)

    def gradients(self, slopes: list[Array], by_eta_variance: Array) -> Array:
        """One number's derivative in every parameter, for each row."""
        fit = self.fit
        gradients = self.problem.row_scores([slope[None] for slope in slopes], slice(None))
        if not isinstance(fit, MixedEstimate) or self.groups is None:
            return gradients
        by_theta = np.zeros((self.problem.n_rows, len(fit.theta)))
        for j, (f, row, column) in enumerate(fit.grouping.entries):
            own = next(each for each in self.slots if (each.slot.factor, each.slot.column) == (f, column))
            pull = own.seen * slopes[0] * fit.effects[own.cells] + (1 - own.seen**2) * 2 * by_eta_variance * own.loading
            by_theta[:, j] = pull * self.groups.z[f][row]
        gradients = np.hstack([gradients, by_theta])
        for each in self.slots:
            gradients += (slopes[0] * each.loading * each.seen)[:, None] * fit.effect_slopes.T[each.cells]
        return gradients

    def _each_number(self, measure: Measure) -> Iterator[tuple[Array, Array, Array]]:
        """Its values, its derivatives in the parameters, and those in the first predictor."""
        values = self.values(measure)
        slopes, by_eta_variance = self._slopes(measure)
        for k, row in enumerate(values):
            yield (
                row,
                self.gradients([slope[k] for slope in slopes], np.broadcast_to(by_eta_variance, values.shape)[k]),
                slopes[0][k],
            )

    def each_row(self, measure: Measure) -> Estimated:
        """For a measure of one number."""
        ((values, gradients, slope),) = self._each_number(measure)
        variance: Any = 0.0
        if isinstance(self.fit, MixedEstimate):
            blocked = self.fit.posterior.mode.blocked
            for (s, first), (t, second) in itertools.product(enumerate(self.slots), repeat=2):
                both = first.loading * first.seen * second.loading * second.seen
                variance = variance + both * (
                    blocked.between(s, t, first.cells, second.cells)
                    if s <= t
                    else blocked.between(t, s, second.cells, first.cells)
                )
        return Estimated.of(self.fit, values, gradients, slope**2 * variance)

    def averaged(self, measure: Measure, weights: Array) -> Average:
        """The weighted sum of each number over rows whose groups are unknown."""
        values, gradients = zip(*((row @ weights, weights @ each) for row, each, _ in self._each_number(measure)))
        return Average(np.array(values), np.array(gradients))


class _RowSlot(NamedTuple):
    slot: Slot
    cells: Array
    seen: Array  # the correlation with the fitted effect in `cells`: 1 for a seen group, and 0 for an unseen one
    loading: Array
