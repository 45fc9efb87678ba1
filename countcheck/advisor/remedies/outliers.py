"""Rows to review: those far out in the tail, and those that bend the fit towards themselves."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ...charts.heatmap import residuals_spec
from ...diagnostics.residuals.functional import Functional, observed, outlying_rows
from ...diagnostics.score_columns import Projector
from ...model import Model
from ...support.arrays import Array
from ...support.wording import counted, number, with_rows
from ...verdict.findings import Fault
from ..refits import sound_fit
from ..suggestion import Suggestion
from .base import Candidate, Case, Remedy, Review, Trial

_MOST_LEVERAGED = 10
_HIGH_LEVERAGE = 5  # times the mean
_DECIDES_ALONE = 0.999  # the leverage of a row of which the others say nothing
_LONGEST_SHIFT = 20  # on a log-like scale, beyond which probabilities underflow
# A row still counts as outlying under the best remedy at this laxer level, so that a small change does not clear it.
_STILL_OUTLYING = 0.2
# More rows than these, and than this share, are a fault of the model and not of the rows.
_FEW_ROWS, _FEW_AS_A_SHARE = 5, 0.02


class ReviewRows(Remedy):
    name = kind = "outliers"
    problem = "Some rows lie far from what the others predict"
    action = "Review the rows"
    budget = 0.002

    def review(self, case: Case, trials: list[Trial], survives: Callable[[Candidate, Model], bool]) -> Review:
        """Rows that no remedy explains. If they alone cause the best remedy's evidence, they come first."""
        if not any(each.candidate.remedy.distributional for each in trials):
            return Review(trials, after=partial(self._unexplained, case, trials))
        if not (found := self._unexplained(case, trials)):
            return Review(trials)
        without = found[0].model
        kept = [
            each for each in trials if not each.candidate.remedy.distributional or survives(each.candidate, without)
        ]
        return Review(kept, after=found.copy) if trials[0] in kept else Review(kept, before=found)

    def _unexplained(self, case: Case, trials: list[Trial]) -> list[Suggestion]:
        rows = case.model.positions[suspect_rows(case.model, self.budget)]
        if trials and len(rows):
            best = trials[0].model
            still = best.positions[suspect_rows(best, _STILL_OUTLYING)]
            rows = rows[np.isin(rows, still) | ~np.isin(rows, best.positions)]
        return self._to_review(case, rows)

    def last_resort(self, case: Case, faults: list[Fault]) -> list[Suggestion]:
        has_outliers = any(each.check.name == "outliers" for each in faults)
        return self._to_review(case, np.sort(case.model.positions[outlying_rows(case.model)])) if has_outliers else []

    def _to_review(self, case: Case, rows: Array) -> list[Suggestion]:
        model = case.model
        few = 0 < len(rows) <= max(_FEW_ROWS, _FEW_AS_A_SHARE * len(model.index))
        without = sound_fit(model.spec, model, np.setdiff1d(model.positions, rows)) if few else None
        if without is None:
            return []
        caution = "Exclude a row only if it is an error or outside the population."
        reason = f"Far from what the other rows predict. {largest_shift(model, without)} {caution}"
        suggestion = Suggestion(
            kind=self.kind,
            variables=(),
            title=f"Review {counted(len(rows), 'outlying row')}",
            reason=with_rows(reason, model.frame.index[rows]),
            delta_aic=np.nan,
            base=case.original,
            model=without,
            chart_spec=partial(residuals_spec, model, None, kind="quantile"),
            caution=caution,
            automatic=False,
            positions=rows,
            plainly=self.plainly(()),
        )
        return [suggestion]


def suspect_rows(model: Model, level: float) -> Array:
    """Positions among the model's rows, with about a chance `level` of any under a true model."""
    far = observed(model).log_tail[0] < np.log(level / 4 / model.n_obs)
    if model.mixed:
        return np.flatnonzero(far)
    projector = Projector(model)
    leverage = projector.leverage
    high = np.argsort(-leverage, kind="stable")[:_MOST_LEVERAGED]
    high = high[
        (leverage[high] > _HIGH_LEVERAGE * leverage.mean())
        & (leverage[high] < _DECIDES_ALONE)
        & (model.weights[high] == 1)
    ]
    if len(high):
        # Such a row hides its own residual, so judge it by the fit to the other rows, one Newton step away.
        cut = level / 2 / len(high)
        mask = np.isin(np.arange(len(leverage)), high)
        own, y, share = model.distribution.select(mask[None]), model.y[:, mask].T, leverage[mask, None]
        score, information = own.estimating_functions(y)[0], projector.information[mask, None]
        shift = np.clip(
            share / (1 - share) * score / information,
            *((-_LONGEST_SHIFT, _LONGEST_SHIFT) if model.source.family.is_unitless else (None, np.inf)),
        )
        without = own.family.at([own.eta[0] - shift, *own.eta[1:]], own.trials)
        unlikely = Functional(without.interval(y)).log_tail < np.log(cut / 2)
        noise = max(model.estimate.scale, 1.0)
        certain = np.abs(score) / np.sqrt(information * (1 - share) * noise) > -special.ndtri(cut / 2)
        far[mask] |= (unlikely & certain)[:, 0]
    return np.flatnonzero(far)


def largest_shift(model: Model, without: Model) -> str:
    """The estimate that moves most, in standard errors, when rows are left out."""
    both = model.coefficients.merge(without.coefficients, on=["part", "term"], suffixes=("", "_without"))
    both["shift"] = (both["estimate_without"] - both["estimate"]).abs() / both["std_error"]
    slopes = both[(both["part"] == "mean") & (both["term"] != "Intercept")]
    both = (slopes if len(slopes) else both).dropna(subset="shift")
    if both.empty:
        return ""
    row = both.loc[both["shift"].idxmax()]
    return (
        f"Exclusion moves the estimate of {row['term']} from {number(row['estimate'])} to "
        f"{number(row['estimate_without'])} ({row['shift']:.1f} standard errors)."
    )
