"""What estimating the variances from few groups does to intervals.

At the fit, the model is a linear one with the rows' covariance V = inv(W) + Z G Z'. Write G = sum(s[j] D[j]) for its
variances and covariances s; a correlation's D[j] is the slope of G in it. With the mean's columns X::

    C       = inv(X' inv(V) X)                       the covariance of the coefficients
    P       = inv(V) - inv(V) X C X' inv(V)
    B       = Z' inv(V) X
    dC[j]   = C B' D[j] B C                          how C moves with s[j]
    bias[j] = tr(C B' D[j] B) / 2                    what the restricted likelihood adds to the score of s[j]
    I[j, k] = tr(Z'PZ D[j] Z'PZ D[k]) / 2            its information

One scoring step, inv(I) bias, takes the variances from maximum likelihood to REML, and C grows with them. The degrees
of freedom of g'beta are Satterthwaite's: 2 (g'Cg)**2 / (d' inv(I) d), where d[j] = g' dC[j] g. For a treatment of
whole groups of one size, that multiplies the variance by G / (G - 2) and gives G - 2 degrees of freedom.

That t is exact only if a variance may be estimated below zero. Holding it at zero instead makes the test too cautious,
by half with six groups. So where the free step would shrink g'Cg, the variance stays and the degrees of freedom rise,
until the 95% interval is the free one or they reach the number of groups.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ...support.arrays import Array, chunks
from ...support.randomness import generator
from .posterior import Posterior

# A trace is exact for a factor of up to so many effects, or while effects times rows stay below the second number.
_ALWAYS_EXACT, _EXACT_CELLS = 40, 2_000_000
_RANDOM_PROBES = 24  # otherwise; with so many effects, they give a trace to a few percent
_QUANTILE = 0.975
_MOST_GROWTH = 9.0  # of a variance; one step is not to be trusted further


class _Component(NamedTuple):
    factor: int
    times: Callable[[Array], Array]  # by D[j], for rows of effects
    size: float  # s[j]; zero for a correlation
    is_at_zero: bool


class FewGroups:
    def __init__(self, posterior: Posterior, theta: Array) -> None:
        self.posterior, self.problem, self.grouping = posterior, posterior.problem, posterior.grouping
        self.weights = posterior.mode.counted(posterior.information)
        self.columns = [self.grouping.factors[slot.factor].z[slot.column][None] for slot in self.grouping.slots]
        self.directions, self.weighted_x = self.problem.span_directions, self._weighted(self.problem.span(0).T)
        penalty = 0 if self.problem.penalty is None else self.directions.T @ self.problem.penalty @ self.directions
        self.covariance = np.linalg.pinv(self.weighted_x @ self.problem.span(0) + penalty, rcond=1e-10, hermitian=True)
        components, by_effects = self._components(theta), self.grouping.to_effects(self.columns, self.weighted_x)
        has_own_variance = not self.problem.family.kind.support.countable
        rows_as_effects = self._rows_as_effects() if has_own_variance else []
        components += rows_as_effects
        inner = [each.times(by_effects) @ by_effects.T for each in components]
        self.slopes = np.array([self.covariance @ each @ self.covariance for each in inner])
        bias = np.array([np.sum(self.covariance * each) / 2 for each in inner])
        traces, information = self._traces(components)
        at_zero = np.array([each.is_at_zero for each in components])
        # At a bound the ordinary score is not zero, and may hold the variance there.
        scores = self.grouping.to_effects(self.columns, posterior.mode.counted(posterior.mode.score))
        ordinary = np.array([np.sum(each.times(scores) * scores) / 2 for each in components]) - traces / 2 - bias
        score = bias + np.minimum(ordinary, 0) * at_zero
        if has_own_variance and not rows_as_effects:
            score, information = self._with_the_rows_variance(components, score, bias, traces, information)
        self.inverse = _balanced_inverse(information)
        moving = np.append(~at_zero | (score[: len(at_zero)] > 0), np.ones(len(score) - len(at_zero), dtype=bool))
        step = _balanced_inverse(information[np.ix_(moving, moving)]) @ score[moving]
        self.growth = self._tamed(np.tensordot(step, self.slopes[moving], 1))
        self.free_growth = self.growth if moving.all() else np.tensordot(self.inverse @ score, self.slopes, 1)
        held = (self.grouping.factors[each.factor].count for each, moves in zip(components, moving) if not moves)
        self.most_freedom = float(min(held, default=1))
        self.added_covariance = self.directions @ self.growth @ self.directions.T

    def _weighted(self, rows: Array) -> Array:
        """Times inv(V)."""
        grouping, loadings, weighted = self.grouping, self.posterior.mode.loadings, rows * self.weights
        return weighted - self.weights * grouping.to_rows(
            loadings, self.posterior.informed.solve(grouping.to_effects(loadings, weighted))
        )

    def _projected(self, effects: Array) -> Array:
        """Times Z'PZ."""
        rows = self.grouping.to_rows(self.columns, effects)
        explained = rows @ self.weighted_x.T @ self.covariance @ self.weighted_x
        return self.grouping.to_effects(self.columns, self._weighted(rows) - explained)

    def _components(self, theta: Array) -> list[_Component]:
        grouping, prior, roots = self.grouping, self.posterior.mode.prior, self.grouping.roots(theta[None])
        places = {(slot.factor, slot.column): slot.places for slot in grouping.slots}

        def swapped(first: Array, second: Array, effects: Array) -> Array:
            out = np.zeros_like(effects)
            out[:, first], out[:, second] = effects[:, second], effects[:, first]
            return prior.correlation_times(out)

        def by_shape(k: int, effects: Array) -> Array:
            return -prior.correlation_times(prior.precision_slopes_times(prior.correlation_times(effects))[k])

        components = []
        for f, row, column in grouping.entries:
            size = float(roots[f][0, row] @ roots[f][0, column])
            components.append(
                _Component(f, partial(swapped, places[f, row], places[f, column]), size, row == column and not size)
            )
        lead = grouping.factors.index(grouping.lead)
        shapes = range(grouping.lead.covariance.n_parameters if roots[lead].any() else 0)
        return components + [_Component(lead, partial(by_shape, k), 0.0, False) for k in shapes]

    def _rows_as_effects(self) -> list[_Component]:
        """Where a series has an effect for each row, a factor on inv(W) is one more variance of those effects.

        It can be nearly zero, and the differences in `_with_the_rows_variance` would then be only noise.
        """
        grouping, lead = self.grouping, self.grouping.lead
        if not grouping.has_series or grouping.n_lead != self.problem.n_obs:
            return []
        precisions = lead.totals(self.weights)[0]
        variances = np.zeros(grouping.n_effects)
        np.divide(1, precisions, out=variances[: grouping.n_lead], where=precisions > 0)
        return [_Component(grouping.factors.index(lead), partial(np.multiply, variances), 1.0, False)]

    def _traces(self, components: list[_Component]) -> tuple[Array, Array]:
        """tr(Z'PZ D[j]), and the information."""
        grouping, count = self.grouping, len(components)
        traces, products = np.zeros(count), np.zeros((count, count))
        for f, factor in enumerate(grouping.factors):
            places = np.concatenate([slot.places for slot in grouping.slots_of(factor)])
            if len(places) <= max(_ALWAYS_EXACT, _EXACT_CELLS // self.problem.n_rows):
                probes = np.eye(len(places))
            else:
                probes = generator(0, "traces").choice([-1, 1], (_RANDOM_PROBES, len(places))) / np.sqrt(_RANDOM_PROBES)
            for some in chunks(len(probes), _EXACT_CELLS // self.problem.n_rows):
                effects = np.zeros((some.stop - some.start, grouping.n_effects))
                effects[:, places] = probes[some]
                projected = self._projected(effects)
                left = [each.times(projected) for each in components]
                for k in (k for k, each in enumerate(components) if each.factor == f):
                    right = self._projected(components[k].times(effects))
                    traces[k] += np.sum(right * effects)
                    products[:, k] += [np.sum(each * right) for each in left]
        return traces, (products + products.T) / 4

    def _with_the_rows_variance(
        self, components: list[_Component], score: Array, bias: Array, traces: Array, information: Array
    ) -> tuple[Array, Array]:
        """A factor on inv(W) is one more variance. As that is V less Z G Z', and PVP = P, it needs no new trace."""
        sizes, rank = np.array([each.size for each in components]), np.linalg.matrix_rank(self.covariance)
        cross = traces / 2 - information @ sizes
        own = (self.problem.n_obs - rank) / 2 - sizes @ traces + sizes @ information @ sizes
        self.slopes = np.concatenate([self.slopes, [self.covariance - np.tensordot(sizes, self.slopes, 1)]])
        return np.append(score, rank / 2 - sizes @ bias), np.block(
            [[information, cross[:, None]], [cross, max(own, 0)]]
        )

    def _tamed(self, growth: Array) -> Array:
        """No variance shrinks, and none grows without bound."""
        variances, axes = np.linalg.eigh(self.covariance)
        real = variances > 1e-12 * variances.max(initial=0)
        root, inverse = (axes[:, real] * variances[real] ** power for power in (0.5, -0.5))
        factors, turned = np.linalg.eigh(np.nan_to_num(inverse.T @ growth @ inverse))
        return root @ turned * factors.clip(0, _MOST_GROWTH) @ (root @ turned).T

    def freedom(self, gradients: Array) -> Array:
        along = gradients @ self.directions
        variances = np.einsum("ij,ij->i", along @ self.covariance, along)
        moves = np.array([np.einsum("ij,ij->i", along @ each, along) for each in self.slopes])
        doubt = np.einsum("ji,jk,ki->i", moves, self.inverse, moves)
        with np.errstate(all="ignore"):
            freedom = np.where(doubt > 0, np.maximum(2 * variances**2 / doubt, 1), np.inf)
            held, free = (
                variances + np.einsum("ij,ij->i", along @ each, along) for each in (self.growth, self.free_growth)
            )
            shrinks = (free < held) & np.isfinite(freedom)
            wanted = special.stdtrit(freedom[shrinks], _QUANTILE) * np.sqrt((free / held)[shrinks].clip(0))
            raised = special.stdtridf(_QUANTILE, np.maximum(wanted, special.stdtrit(self.most_freedom, _QUANTILE)))
        freedom[shrinks] = np.maximum(raised, freedom[shrinks])
        return freedom


def _balanced_inverse(information: Array) -> Array:
    """What the data say nothing about counts as known."""
    scale = 1 / np.sqrt(np.maximum(np.nan_to_num(np.diag(information)), 1e-100))
    return np.linalg.pinv(np.nan_to_num(information * np.outer(scale, scale)), rcond=1e-8, hermitian=True) * np.outer(
        scale, scale
    )
