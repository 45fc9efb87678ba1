"""Ratios and differences of average predictions. They mean the same in every family, part and link."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..adapters import as_model
from ..model import Model
from ..models.abilities import Estimates
from ..predictions.delta_method import LOG, Average, Estimated, scale_of_mean
from ..predictions.predicting import checked_level
from ..support.arrays import Array
from ..support.caching import memoised
from ..support.display import Table
from ..support.errors import CountcheckError, one_of
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.progress import with_progress
from .averaging import Averager, Panel, RelativeAverager, check_columns, not_estimable, panels_of, quietly
from .comparisons import Comparison, comparison_of
from .measures import MEASURES, ContrastScale, checked_measure, is_a_share
from .profile import Profile
from .simultaneous import LargestT

CONTRAST_COLUMNS = ["label", "by", "measure", "estimate", "lower", "upper", "p_value"]
_MOST_CONTRASTS = 500
_NEXT_TO_NOTHING = 4.0  # an unbounded average this far out on the link's scale has run off towards an end


class Contrast(NamedTuple):
    label: str
    by: Any
    measure: str
    estimate: float
    lower: float
    upper: float
    p_value: float
    averages: tuple[float, float] = (np.nan, np.nan)  # the one that is compared, and the one that it is compared with
    texts: tuple[str, str] = ("", "")  # the column's two values
    gradient: Array | None = None  # of the first of `differences`, in the model's parameters

    @property
    def scale(self) -> ContrastScale:
        return MEASURES[self.measure]

    @property
    def differences(self) -> tuple[float, float, float]:
        """The estimate and its limits on the scale where no effect is 0."""
        estimate, lower, upper = map(self.scale.as_difference, (self.estimate, self.lower, self.upper))
        return estimate, lower, upper

    @property
    def sign(self) -> int:
        """+1 or -1 if the interval leaves out no effect, and otherwise 0."""
        _, lower, upper = self.differences
        return int(lower > 0) - int(upper < 0)


@with_progress("Comparing")
@within_memory(SMALLER_MODEL)
def contrasts(
    model: Any,
    x: str,
    by: str | None = None,
    measure: str | None = None,
    pairs: str = "reference",
    at: Any = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Compare the average predictions at two values of a column.

    Every row of the data gets each value in turn, and the predictions are averaged, also over the distribution of any
    group effects. Counts are per unit of exposure, and successes per trial. A normal model of a column's logarithm or
    power is taken back to the mean of that column, or to its median if the power is negative.

    Parameters
    ----------
    model : Model or statsmodels result
    x : str
        A column of the model.
    by : str, optional
        A second column, within whose values to compare. It is handled as in `effects`.
    measure : {"ratio", "difference", "odds ratio"}, optional
        The default is the ratio for counts, amounts, yes/no outcomes and proportions, and otherwise the difference.
    pairs : {"reference", "all"}
        Compare each level of a factor with the reference, or with every other.
    at : pair, optional
        The two values, as (low, high). The default for a measurement is its quartiles, rounded.
    level : float
        Of the intervals. Within each value of `by`, the intervals and p-values are simultaneous.

    Returns
    -------
    pandas.DataFrame
        label, by (if given), measure, estimate, lower, upper and p_value. An arm with no events gets a limit on one
        side, from the profile likelihood.

    Examples
    --------
    >>> import countcheck as cc
    >>> model = cc.fit("count ~ spp + mined + (1 | site)", cc.datasets.load("salamanders"), "negbin1")
    >>> round(cc.contrasts(model, "mined")["estimate"].item(), 2)
    0.14
    """
    model, level = as_model(model), checked_level(level)
    model.need(Estimates, "A contrast")
    check_columns(model, x, by)
    comparison = comparison_of(model, x, by, one_of("pairs", pairs, ("reference", "all")), at)
    found = contrasts_for(model, comparison, checked_measure(model, measure), level)
    if all(np.isnan(each.estimate) for each in found):
        if measure == "ratio" and any(min(each.averages) <= 0 for each in found):
            raise CountcheckError("A ratio needs averages above zero, and these are not. Use measure='difference'.")
        raise not_estimable(x)
    return contrast_table(model, found, level, len(comparison.pairs) > 1)


def contrast_table(model: Model, found: Sequence[Contrast], level: float, simultaneous: bool) -> pd.DataFrame:
    rows = pd.DataFrame([each[: len(CONTRAST_COLUMNS)] for each in found], columns=CONTRAST_COLUMNS)
    table = Table(rows if any(each.by is not None for each in found) else rows.drop(columns="by"))
    errors = model.estimate.reported_errors.label
    table.attrs["notes"] = [f"{100 * level:g}% {'simultaneous ' * simultaneous}intervals{errors and f' ({errors})'}."]
    if table["estimate"].isna().any():
        table.attrs["notes"].append("An estimate is missing where it needs a combination of values that the data lack.")
    return table


@memoised
def contrasts_for(model: Model, comparison: Comparison, measure: str, level: float) -> list[Contrast]:
    with quietly():
        panels = panels_of(model, comparison.by)
        scale = MEASURES["ratio"]._replace(name=measure) if model.strata else MEASURES[measure]
        if (count := len(panels) * len(comparison.pairs)) > _MOST_CONTRASTS:
            raise CountcheckError(f"That would be {count:,} contrasts. Choose two levels with at=, or merge some.")
        return [each for panel in panels for each in _Panel(model, comparison, panel, scale).contrasts(level)]


class _Panel:
    """The contrasts within one value of ``by=``."""

    def __init__(self, model: Model, comparison: Comparison, panel: Panel, scale: ContrastScale) -> None:
        self.model, self.fit, self.comparison, self.by, self.scale = (
            model,
            model.estimate,
            comparison,
            panel.label,
            scale,
        )
        self.averager = (RelativeAverager if model.strata else Averager)(
            model, [comparison.column, *panel.setting], panel.kept
        )
        self.settings = [{comparison.column: value, **panel.setting} for value in comparison.values]
        unknown = Average(np.full(1, np.nan), np.zeros((1, len(self.fit.interval_covariance))))
        found = [each or unknown for each in self.averager(self.settings, self.averager.mean_outcome)]
        self.averages = np.concatenate([each.values for each in found])
        self.gradients = np.vstack([each.gradients for each in found])
        link = LOG if model.strata or model.power else scale_of_mean(model.source.family)
        lower, upper = Estimated.of(self.fit, self.averages, self.gradients).limits(link, 0.95)
        ends = link.back(np.array([-np.inf, np.inf]))
        self.is_unbounded = (lower <= ends[0]) & (upper >= ends[1]) & ~np.isnan(self.averages)
        self.at_an_end = self.is_unbounded & (np.abs(link.forth(self.averages)) > _NEXT_TO_NOTHING)
        # Where the fit only stopped on its way to an end of the range, the estimate is that end.
        self.averages = np.where(self.at_an_end, link.back(np.inf * link.forth(self.averages)), self.averages)

    def contrasts(self, level: float) -> list[Contrast]:
        high, low = np.array(self.comparison.pairs).T
        scaled = self.scale.scale(self.averages)
        slopes = np.where(self.is_unbounded[:, None], 0.0, self.scale.slope(self.averages)[:, None] * self.gradients)
        differences, gradients = scaled[high] - scaled[low], slopes[high] - slopes[low]
        covariance, df = gradients @ self.fit.interval_covariance @ gradients.T, self.fit.freedom(gradients)
        errors = np.sqrt(np.maximum(np.diag(covariance), 0))
        critical, p_values = _calibrated(differences / errors, covariance, df, level)
        found = []
        for k, pair in enumerate(self.comparison.pairs):
            limits, p_value = differences[k] + np.array([-1, 1]) * critical[k] * errors[k], p_values[k]
            if self.is_unbounded[list(pair)].any():
                each_level = 1 - (1 - level) / len(high)
                limits, p_value = self._by_profile(pair, differences[k], critical[k] * errors[k], each_level)
                p_value = min(p_value * len(high), 1.0)
            if is_a_share(self.model) and not self.scale.is_ratio:
                limits = limits.clip(-1, 1)
            estimate, lower, upper = self.scale.shown(np.array([differences[k], *limits])).tolist()
            averages = (np.nan, np.nan) if self.model.strata else (self.averages[pair[0]], self.averages[pair[1]])
            texts = self.comparison.texts[pair[0]], self.comparison.texts[pair[1]]
            label = self.comparison.label(pair)
            found.append(
                Contrast(
                    label, self.by, self.scale.name, estimate, lower, upper, p_value, averages, texts, gradients[k]
                )
            )
        return found

    def _by_profile(self, pair: tuple[int, int], difference: float, margin: float, level: float) -> tuple[Array, float]:
        """For an average at the end of its range. `margin` is what the doubt about the other average gives."""
        unbounded, settings = np.array([-np.inf, np.inf]), [self.settings[j] for j in pair]
        if self.at_an_end[list(pair)].sum() != 1:
            return unbounded, np.nan
        weights = np.concatenate([self.averager.weights, -self.averager.weights])
        blocks, flat = self.averager.stacked(settings).problem.blocks, self.fit.flat
        directions = {a: weights @ block.basis for a, block in enumerate(blocks) if not block.is_constant}
        runs_off = {a: np.abs(each @ flat[self.fit.problem.slices[a]]).max() for a, each in directions.items()}
        a = max(runs_off, key=runs_off.__getitem__)
        profile = Profile(self.fit, a, directions[a])
        if (bound := profile.bound(level)) is None:
            return unbounded, np.nan
        there = self.scale.scale(self.averager.under(bound, settings))
        if np.isinf(difference):
            return np.sort([difference, there[0] - there[1]]), profile.p_value
        # The limits of two independent averages add in squares (Newcombe, 1998).
        j = int(self.at_an_end[pair[1]])
        move = (there[j] - self.scale.scale(self.averages[pair[j]])) * (1 - 2 * j)
        limits = difference + np.sign(move) * np.array([-margin, np.hypot(margin, move)])
        return np.sort(limits), profile.p_value


def _calibrated(t: Array, covariance: Array, df: Array, level: float) -> tuple[Array, Array]:
    """Critical values and p-values that hold for all the contrasts together."""
    critical, p_values = special.stdtrit(df, (1 + level) / 2), 2 * special.stdtr(df, -np.abs(t))
    usable = np.flatnonzero(np.isfinite(t))
    if len(usable) > 1:
        largest = LargestT(covariance[np.ix_(usable, usable)], float(df[usable].min()))
        critical[:], p_values[usable] = largest.critical(level), [largest.tail(each) for each in t[usable]]
    return critical, p_values
