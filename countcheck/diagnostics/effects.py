"""How large each misfit is, in the user's terms."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..families.links import normal_quantile
from ..models.model import Model
from ..support.arrays import Array
from ..support.wording import counted, number
from .battery import Battery, Probe, Signals
from .functional import observed
from .variables import FITTED, Groups, Variable

# The sizes from which a significant finding is serious. docs/methods.md gives the reasons.
SERIOUS = {
    "distribution": 0.02,
    "dispersion": 1.1,
    "zeros": 0.1,
    "skewness": 0.25,
    "tails": 0.5,
    "trend": 0.1,
    "local trend": 0.15,
    "spread": 1.5,
    "correlation": 0.1,
}
_FINE_GRID = np.linspace(0.005, 0.995, 199)


class Effect(NamedTuple):
    text: str
    size: float
    large: bool
    advice: str


def outlying_rows(model: Model) -> Array:
    """Positions of the rows whose two-sided tail probability is below 5% / n, most extreme first."""
    log_tail = observed(model).log_tail[0]
    flagged = np.flatnonzero(log_tail < np.log(0.025 / model.n_obs))
    return flagged[np.argsort(log_tail[flagged], kind="stable")]


def _where(subject: Variable, label: str) -> str:
    return f"where {'the fitted value' if subject.name == FITTED else subject.name} is {label}"


class Effects:
    """Measures the effect behind each probe on the model's own data."""

    def __init__(self, model: Model, battery: Battery, signals: Signals, sums: dict[Probe, Array]) -> None:
        self.model, self.battery, self.signals, self.sums = model, battery, signals, sums
        self.y, self.mean = model.y[0], model.distribution.mean[0]
        self.variance = np.maximum(np.broadcast_to(model.distribution.variance[0], self.y.shape), 1e-300)

    def of(self, probe: Probe) -> Effect:
        weights = self.model.weights
        if probe.level is not None:
            assert isinstance(probe.subject, Groups)
            weights = weights * (probe.subject.codes == probe.level)
        if probe.check in ("autocorrelation", "group mean", "group spread"):
            return self._correlation(probe)
        if isinstance(probe.subject, Variable):
            return getattr(self, f"_{probe.check}_along")(probe.subject)
        return getattr(self, f"_{probe.check}")(weights)

    @cached_property
    def _squared_pearson(self) -> Array:
        assert self.model.estimate is not None
        # A dispersion estimated by maximum likelihood has already shrunk to match the residuals.
        shrunk = "dispersion" in self.model.kind.parts and self.model.kind.has_likelihood
        used = 0 if shrunk else self.model.estimate.n_mean_parameters
        return (self.y - self.mean) ** 2 / self.variance * self.model.n_obs / max(self.model.n_obs - used, 1)

    def _distribution(self, weights: Array) -> Effect:
        gap = np.abs(observed(self.model).sums(_FINE_GRID, weights)[0, 0] / weights.sum() - _FINE_GRID).max()
        advice = "The residuals are not distributed as the model says; the other findings show how."
        return Effect(f"largest Fn-Fn gap {number(gap, 2)}", gap, gap >= SERIOUS["distribution"], advice)

    def _dispersion(self, weights: Array) -> Effect:
        ratio = float(np.average(self._squared_pearson, weights=weights))
        advice = "Standard errors are too large; a family that allows less variance would sharpen them."
        if ratio > 1:
            advice = "Standard errors are too small. Look for a missing covariate, then a family with more spread."
        shown = number(ratio, 3 if 0.95 < ratio < 1.25 else 2)
        large = not 1 / SERIOUS["dispersion"] < ratio < SERIOUS["dispersion"]
        return Effect(f"variance {shown} times what the model allows", ratio, large, advice)

    def _zeros(self, weights: Array) -> Effect:
        seen, expected, total = weights @ (self.y == 0), weights @ self.model.distribution.zero_chance[0], weights.sum()
        size = (seen - expected) / max(min(expected, total - expected), 1e-9)
        large = abs(size) >= SERIOUS["zeros"] and abs(seen - expected) >= 0.005 * total
        advice = "Too many zeros: overdispersion, or a separate process, can give them."
        shown = f"{expected:,.0f}" if expected >= 10 else f"{expected:.1f}"
        text = f"{counted(seen, 'zero')} where {shown} are expected"
        return Effect(text, size, large, advice if size > 0 else "Too few zeros: a hurdle model allows that.")

    def _shape(self, weights: Array) -> tuple[float, float]:
        """The skewness and excess kurtosis that the quantile residuals have on average."""
        h1, h2, h3, h4 = (np.average(values[0], weights=weights) for values in observed(self.model).hermite)
        m2, m3, m4 = h2 + 1, h3 + 3 * h1, h4 + 6 * h2 + 3
        variance = max(m2 - h1**2, 1e-12)
        fourth = m4 - 4 * h1 * m3 + 6 * h1**2 * m2 - 3 * h1**4
        return (m3 - 3 * h1 * m2 + 2 * h1**3) / variance**1.5, fourth / variance**2 - 3

    def _skewness(self, weights: Array) -> Effect:
        skew = self._shape(weights)[0]
        advice = f"The {'upper' if skew > 0 else 'lower'} tail is longer than the model allows; try another family."
        return Effect(
            f"residual skewness {round(skew, 2) + 0:.2f}, against 0", skew, abs(skew) >= SERIOUS["skewness"], advice
        )

    def _tails(self, weights: Array) -> Effect:
        excess = self._shape(weights)[1]
        advice = "The tails differ from the model's; review the outlying rows, or try another family."
        text = f"residual excess kurtosis {round(excess, 2) + 0:.2f}, against 0"
        return Effect(text, excess, abs(excess) >= SERIOUS["tails"], advice)

    def _outliers(self, weights: Array) -> Effect:
        count, log_tail = weights[outlying_rows(self.model)].sum(), observed(self.model).log_tail.min()
        furthest = float(-normal_quantile(log_tail, np.zeros(())))
        text = f"{counted(count, 'outlying row') if count else 'no clear outlier'}, the furthest {furthest:.1f} SD out"
        large = count >= 0.001 * weights.sum() or furthest > 8
        return Effect(text, furthest, large, "Check those rows for errors; many of them point to the wrong family.")

    def _compared(self, weights: Array) -> str:
        seen, expected = np.average(self.y, weights=weights), np.average(self.mean, weights=weights)
        digits = next((d for d in (3, 4, 5) if number(seen, d) != number(expected, d)), 3)
        return f"mean {number(seen, digits)} against {number(expected, digits)} fitted"

    def _mean(self, weights: Array) -> Effect:
        shift = weights @ (self.y - self.mean) / weights.sum() / np.sqrt(np.average(self.variance, weights=weights))
        advice = "The level is off here: add a term for it, or check the offset and the family."
        return Effect(self._compared(weights), shift, abs(shift) >= SERIOUS["trend"], advice)

    def _worst_group(self, subject: Variable, groups: Groups, gap: Array, variance: Array) -> tuple[Array, str]:
        """The weights of the group in which `gap` is most clearly not zero, and where that is."""
        weights = self.model.weights
        totals, spreads = (np.bincount(groups.codes, weights * each, groups.count) for each in (gap, variance))
        worst = int(np.argmax(np.round(np.abs(totals) / np.sqrt(spreads + 1e-300), 5)))
        return weights * (groups.codes == worst), _where(subject, groups.labels[worst])

    def _trend_along(self, subject: Variable) -> Effect:
        # The root mean square of the fitted departure, less what noise alone gives.
        score, weights, strongest = self.signals["score"][0], self.battery.weights, 0.0
        for probe, sums in self.sums.items():
            if probe.check == "trend" and probe.subject is subject:
                strongest = max(strongest, float(np.square(sums).sum()) - probe.width)
        in_deviations = np.sqrt(strongest / weights.sum())
        on_link_scale = np.sqrt(strongest * (weights @ score**2)) / (weights @ self.battery.information)
        size = float(max(in_deviations, on_link_scale * self.model.kind.discrete))
        if subject.levels is not None or len(subject.distinct) == 2:
            text = f"the other terms' effects differ between levels by about {in_deviations:.2f} SD"
            return Effect(text, size, size >= SERIOUS["trend"], f"Try an interaction with {subject.name}.")
        groups = subject.groups(int(np.clip(self.model.n_obs // 15, 3, 8)))
        chosen, where = self._worst_group(subject, groups, self.y - self.mean, self.variance)
        advice = f"Try a curve in {subject.name}."
        if subject.name not in self.model.frame.columns:
            advice = "Try a curve, an interaction or another link."
        large = size >= SERIOUS["trend"] or self._local_departure(chosen) >= SERIOUS["local trend"]
        return Effect(f"{self._compared(chosen)} {where}", size, large, advice)

    def _local_departure(self, weights: Array) -> float:
        """How far one group's mean is off: in the residuals' own SDs or, for counts, as a share."""
        gap = self.y - self.mean
        shift = abs(np.average(gap, weights=weights))
        scale = np.sqrt(np.average(gap**2, weights=weights))
        if self.model.kind.response == "count":
            scale = min(scale, np.average(self.mean, weights=weights))
        return float(shift / max(scale, 1e-300))

    def _spread_along(self, subject: Variable) -> Effect:
        groups, weights = subject.groups(3 if subject.levels is None else 12), self.model.weights
        ratios = np.bincount(groups.codes, weights * self._squared_pearson) / np.bincount(groups.codes, weights)
        low, high = int(np.argmin(ratios.round(7))), int(np.argmax(ratios.round(7)))
        size = float(ratios[high] / max(ratios[low], 1e-9))
        text = (
            f"variance {number(ratios[high], 2)} times the model's {_where(subject, groups.labels[high])}, "
            f"and {number(ratios[low], 2)} times where it is {groups.labels[low]}"
        )
        return Effect(text, size, size >= SERIOUS["spread"], "Try dispersion terms, or another variance function.")

    def _zeros_along(self, subject: Variable) -> Effect:
        chance, groups = self.model.distribution.zero_chance[0], subject.groups(3 if subject.levels is None else 12)
        chosen, where = self._worst_group(subject, groups, (self.y == 0) - chance, chance * (1 - chance))
        effect = self._zeros(chosen)
        return effect._replace(text=f"{effect.text} among the rows {where}", advice="Try terms in the zero part.")

    def _correlation(self, probe: Probe) -> Effect:
        values, weights = (
            self.signals["spread" if probe.check == "group spread" else "residual"],
            self.battery.weights,
        )
        pairs = self.battery.neighbours[probe.signal].products(np.ones_like(values)).sum()
        size = float(self.signals[probe.signal].sum() / max(pairs, 1) / np.average(values[0] ** 2, weights=weights))
        between = {"autocorrelation": "successive residuals", "group mean": "residuals of one group"}
        text = (
            f"correlation {round(size, 2) + 0:.2f} between {between.get(probe.check, 'squared residuals of one group')}"
        )
        advice = (
            f"Rows are not independent, so standard errors are wrong. Add terms for {probe.variable}, "
            "or use a mixed model."
        )
        return Effect(
            text, size, abs(size) >= SERIOUS["correlation"] / (1 + (probe.check != "autocorrelation")), advice
        )
