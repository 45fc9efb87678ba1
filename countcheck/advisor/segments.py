"""Where given predictions are off, and by how much. It stands in for remedies where nothing can be refitted."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from ..charts.heatmap import residuals_spec
from ..charts.linking import linked_spec, linked_view
from ..charts.theme import Spec as ChartSpec
from ..diagnostics.echo import is_only_an_echo
from ..diagnostics.replicates.large_sample import without_skew
from ..diagnostics.variables import FITTED, Variable, fitted_values
from ..model import Model
from ..models.abilities import Given
from ..study.subjects import columns_to_search, labels_to_search
from ..support.arrays import Array
from ..support.wording import apart, counted, p_phrase
from .suggestion import Suggestion

# A column says more than the fitted values that it drives, so their log p-value counts for less.
_DISCOUNT_FOR_FITTED = 0.8
# A stretch that holds nearly all rows keeps this share of its variance, or rounding would make it significant.
_LEAST_FREE = 0.1

# The chance of a false report: for the overall level, for all columns, and for all pairs of them.
_BUDGETS = (0.01, 0.025, 0.015)
_RANGES, _RANGES_IN_A_PAIR, _MOST_LEVELS = 10, 4, 12
_MOST_COLUMNS_REPORTED, _MOST_COLUMNS_PAIRED = 5, 15
_CAUTION = "Change the model where it was made, and check its predictions again."


class _Cut(NamedTuple):
    """A column in bins, and its stretches: each a level, or a run of neighbouring ranges."""

    x: Variable
    codes: Array
    member: Array  # (stretches, bins)

    @classmethod
    def of(cls, x: Variable, ranges: int) -> "_Cut":
        groups = x.groups(ranges if x.levels is None else _MOST_LEVELS)
        ordered = 0 if x.levels is not None else groups.count - bool(np.isnan(x.values).any())
        bins = np.arange(groups.count)
        runs = [
            (first <= bins) & (bins <= last)
            for first, last in combinations(range(ordered), 2)
            if last - first < groups.count - 1
        ]
        return cls(x, groups.codes, np.vstack([np.eye(groups.count), *runs]))

    def rows(self, stretch: int) -> Array:
        return self.member[stretch, self.codes] > 0

    def where(self, stretch: int) -> str:
        x, values = self.x, self.x.values[self.rows(stretch)]
        if np.isnan(values).all():
            return x.where("missing")
        if x.levels is not None:
            return x.where(x.groups(_MOST_LEVELS).labels[int(self.member[stretch].argmax())])
        return x.where(" to ".join(dict.fromkeys([x.text(values.min()), x.text(values.max())])))


class _Found(NamedTuple):
    log_p: float
    tried: int
    cuts: tuple[_Cut, ...]
    stretches: tuple[int, ...]

    def rows(self, count: int) -> Array:
        return np.logical_and.reduce([np.ones(count, dtype=bool), *map(_Cut.rows, self.cuts, self.stretches)])


class _Search:
    """Each error that is reported is taken out of the gaps, so that the next is no echo of it."""

    def __init__(self, model: Model, source: Given) -> None:
        # Averages over different sizes are taken back to totals, so that a tiny size has a tiny say.
        self.model, self.sizes = model, np.broadcast_to(source.precisions, len(model.index))
        self.y, self.mean = model.response.values * self.sizes, model.distribution.mean[0] * self.sizes
        _, _, self.variance, self.third = (
            np.broadcast_to(each, model.y.shape)[0] * self.sizes**k
            for k, each in enumerate(model.distribution.central_moments(3))
        )
        self.gaps, self.excess = self.y - self.mean, source.excess_variance
        # How far each row's mean moves with the level on the link's scale. For counts the variance is close enough.
        self.slopes = self.mean if model.link == "log" and not model.kind.support.countable else self.variance

    def take_out(self, codes: Array) -> None:
        shifts = np.bincount(codes, self.gaps) / np.maximum(np.bincount(codes, self.slopes), 1e-300)
        self.gaps = self.gaps - shifts[codes] * self.slopes

    def worst(self, *cuts: _Cut) -> _Found:
        shape = tuple(cut.member.shape[1] for cut in cuts)
        cells = (
            np.ravel_multi_index([cut.codes for cut in cuts], shape) if cuts else np.zeros(len(self.gaps), dtype=int)
        )

        def totals(values: Array) -> Array:
            table = np.bincount(cells, values, int(np.prod(shape))).reshape(shape or 1)
            for cut in cuts:
                table = np.tensordot(table, cut.member, (0, 1))
            return table

        gap, squares, variance, third = map(totals, (self.gaps, np.square(self.gaps), self.variance, self.third))
        share, of_variance = totals(self.slopes) / self.slopes.sum(), np.maximum(variance / self.variance.sum(), 1e-300)
        # Overdispersion must not pose as an error in the mean, and what was taken out no longer varies.
        ratio = max(np.square(self.gaps).sum() / self.variance.sum(), 1)
        free = 1 - 2 * share + share**2 / of_variance if cuts else 1.0
        noise = (
            np.maximum(variance * ratio, (variance * ratio + squares) / 2)
            * (1 + self.excess)
            * np.maximum(free, _LEAST_FREE)
            + 1e-300
        )
        z = without_skew(gap / np.sqrt(noise), third / (variance + 1e-100) ** 1.5 * np.sqrt(ratio))
        best = np.unravel_index(np.argmax(np.abs(z)), z.shape)
        return _Found(float(np.log(2) + special.log_ndtr(-abs(z[best]))), z.size, cuts, tuple(map(int, best)))

    def error(self, rows: Array) -> float:
        """How far the predictions of those rows are off as they stand, on about the scale of the link."""
        return float((self.y - self.mean)[rows].sum() / max(self.slopes[rows].sum(), 1e-300))

    def side_at_fault(self, found: _Found) -> _Found:
        """A stretch and all the other rows are equally far from their common level, but not from the predictions."""
        (cut,), (stretch,) = found.cuts, found.stretches
        sides = [stretch, *np.flatnonzero((cut.member + cut.member[stretch] == 1).all(axis=1))]
        return found._replace(stretches=(int(max(sides, key=lambda each: abs(self.error(cut.rows(each))))),))

    def level_is_an_echo(self, reported: list[_Found]) -> bool:
        """Whether the rows outside the reported stretches are about right."""
        rest = np.ones(len(self.mean), dtype=bool)
        overall = self.error(rest)
        for each in reported:
            rest &= ~each.rows(len(rest))
        left = self.error(rest)
        return bool(rest.any()) and is_only_an_echo(
            left / overall, left * self.slopes[rest].sum() / np.sqrt(self.variance[rest].sum())
        )

    def suggestion(self, found: _Found, tried: int) -> Suggestion:
        model, cuts = self.model, found.cuts
        rows = found.rows(len(self.gaps))
        seen, expected = (each[rows].sum() / self.sizes[rows].sum() for each in (self.y, self.mean))
        where = " and ".join(map(_Cut.where, cuts, found.stretches)).replace(" and where ", " and ") or "overall"
        text = "The mean is {} against {} predicted".format(*apart(seen, expected))
        if model.kind.support.lowest >= 0 and expected > 0 <= seen:
            text += f", or {apart(seen / expected, 1.0)[0]} times as much"
        p = p_phrase(min(np.exp(found.log_p) * tried, 1.0)) + (
            f", allowing for the {tried:,} that were searched" if cuts else ""
        )
        rest = self.gaps[rows].mean()
        # Beside a larger error, a stretch can be too low against the rest and yet too high outright.
        beside = " against the other rows" if rest * (seen - expected) <= 0 else ""
        title = f"Predictions are too {'low' if rest > 0 else 'high'}{beside} {where}"
        names = tuple(cut.x.name for cut in cuts)

        def chart() -> ChartSpec:
            return (
                linked_spec(linked_view(model, *names))
                if len(names) == 2
                else residuals_spec(model, names[0] if names else None)
            )

        reason = f"{text}, in {counted(rows.sum(), 'row')} ({p})."
        return Suggestion(
            ("level", "column", "segment")[len(cuts)],
            names,
            title,
            reason,
            np.nan,
            model,
            model,
            chart,
            _CAUTION,
            False,
        )


def where_off(model: Model, source: Given) -> list[Suggestion]:
    outright = _Search(model, source)
    level, errors = outright.worst(), list(_beyond_the_level(model, source, outright))
    suggestions = [suggestion for _, suggestion in errors]
    if level.log_p > np.log(_BUDGETS[0]) or outright.level_is_an_echo([found for found, _ in errors]):
        return suggestions
    return [outright.suggestion(level, 1), *suggestions]


def _beyond_the_level(model: Model, source: Given, outright: _Search) -> Iterator[tuple[_Found, Suggestion]]:
    search = _Search(model, source)
    search.take_out(np.zeros(len(search.gaps), dtype=int))
    columns = [*columns_to_search(model), fitted_values(model.distribution, model.weights)]
    # Draws may share an unknown effect within a group, which this search cannot allow for.
    columns = [x for x in (*columns, *(labels_to_search(model) if source.problem else ())) if len(x.distinct) > 1]
    cuts = [_Cut.of(x, _RANGES) for x in columns]
    tried, strength = sum(len(cut.member) for cut in cuts), dict.fromkeys((x.name for x in columns), 0.0)
    for _ in range(min(_MOST_COLUMNS_REPORTED, len(cuts))):
        found = [search.worst(cut) for cut in cuts]
        strength |= {each.cuts[0].x.name: min(each.log_p, strength[each.cuts[0].x.name]) for each in found}
        best = min(found, key=lambda each: each.log_p * (_DISCOUNT_FOR_FITTED if each.cuts[0].x.name == FITTED else 1))
        if best.log_p > np.log(_BUDGETS[1] / tried):
            break
        best = search.side_at_fault(best)
        yield best, search.suggestion(best, tried)
        search.take_out(best.cuts[0].codes)
        cuts = [cut for cut in cuts if cut is not best.cuts[0]]
    paired = sorted((x for x in columns if x.name != FITTED), key=lambda x: strength[x.name])
    coarse = [_Cut.of(x, _RANGES_IN_A_PAIR) for x in paired]
    pairs = [search.worst(*pair) for pair in combinations(coarse[:_MOST_COLUMNS_PAIRED], 2)]
    tried = sum(len(first.member) * len(second.member) for first, second in combinations(coarse, 2))
    if pairs and (best := min(pairs, key=lambda each: each.log_p)).log_p <= np.log(_BUDGETS[2] / tried):
        # The pair is found beyond its columns' own errors, but its worst segment is the one furthest off outright.
        best = outright.worst(*best.cuts)._replace(log_p=best.log_p)
        yield best, outright.suggestion(best, tried)
