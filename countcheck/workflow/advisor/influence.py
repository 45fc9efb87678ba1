"""Rows to review: those far out in the tail, and those that bend the fit towards themselves."""

import numpy as np
from scipy import special

from ...diagnostics.directions import Projector
from ...diagnostics.functional import Functional, observed
from ...models.model import Model
from ...support.arrays import Array
from ...support.wording import number

_MOST_LEVERAGED = 10


def suspect_rows(model: Model, level: float) -> Array:
    """Positions among the model's rows, with about a chance `level` of any under a true model."""
    far = observed(model).log_tail[0] < np.log(level / 4 / model.n_obs)
    projector = Projector(model)
    leverage = np.einsum("ij,ij->i", projector.basis @ projector.inverse, projector.basis) * projector.weights
    high = np.argsort(-leverage, kind="stable")[:_MOST_LEVERAGED]
    high = high[(leverage[high] > 5 * leverage.mean()) & (leverage[high] < 0.999) & (model.weights[high] == 1)]
    if len(high):
        # Such a row hides its own residual, so judge it by the fit to the other rows, one Newton step away.
        cut = level / 2 / len(high)
        mask = np.isin(np.arange(len(leverage)), high)
        own, y, share = model.distribution.select(mask[None]), model.y[:, mask].T, leverage[mask, None]
        score, information = own.estimating_functions(y)[0], projector.information[mask, None]
        shift = np.clip(
            share / (1 - share) * score / information, *((-20, 20) if model.kind.discrete else (None, np.inf))
        )
        without = own.family.at([own.eta[0] - shift, *own.eta[1:]], own.trials)
        unlikely = Functional(without.interval(y)).log_tail < np.log(cut / 2)
        noise = 1.0 if model.estimate is None else max(model.estimate.scale, 1.0)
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
