"""What dependence between rows does to the standard errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.encoding import INTERCEPT
from ...model import Model
from ...support.arrays import Array
from ..score_columns import Projector
from .pairs import Pairs

_MOST_COLUMNS = 60


class Inflation(NamedTuple):
    term: str  # in words
    by_dependence: float  # the factor on its standard error that the pairs alone account for
    over_the_model: float  # the factor on the model's own standard error
    reported: float  # the factor by which the errors that the user chose exceed the model's own


def inflation(
    model: Model, projector: Projector, scores: Array, rows: Array | slice, pairs: Sequence[Pairs], enough: float
) -> Inflation:
    """For the coefficient of the mean that suffers most, or else the overall level, under the worst set of `pairs`.

    A slope is preferred to the level once its factor is `enough`.
    """
    weights, terms, slopes = projector.weights, *_slopes(model, projector.basis.shape[1])
    directions = np.vstack([weights @ projector.basis / weights.sum(), slopes]) @ projector.inverse
    information = np.linalg.pinv(projector.inverse, hermitian=True)
    by_model = np.einsum("ij,ij->i", directions @ information, directions)
    found = []
    for direction, variance in zip(directions, by_model * (1 if model.given else model.estimate.scale)):
        pulls = (projector.basis @ direction)[rows] * scores
        alone = variance if model.mixed or model.strata else float(np.square(pulls).sum())
        total = max(alone + 2 * max(each.sums(pulls)[0] for each in pairs), 1e-4 * alone)
        found.append((float(np.sqrt(total / max(alone, 1e-300))), float(np.sqrt(total / max(variance, 1e-300)))))
    worst = 1 + int(np.argmax([round(min(each), 7) for each in found[1:]])) if terms else 0
    worst = worst if min(found[worst]) >= min(enough, *found[0]) else 0
    return Inflation(
        terms[worst - 1] if worst else "the overall level",
        *found[worst],
        _reported(model, directions[worst] @ information),
    )


def _slopes(model: Model, width: int) -> tuple[list[str], Array]:
    """The terms of the mean's plain coefficients, and each as a direction among the projector's columns."""
    if model.given:
        return [], np.zeros((0, width))
    block = model.estimate.problem.blocks[0]
    in_smooth = {name for smooth in block.smooths for name in smooth.columns}
    own = [j for j, name in enumerate(block.columns) if name != INTERCEPT and name not in in_smooth][:_MOST_COLUMNS]
    return [block.terms[j] for j in own], np.pad(block.to_user[own], ((0, 0), (width - block.width, 0)))


def _reported(model: Model, combination: Array) -> float:
    if model.given:
        return 1.0
    fit = model.estimate
    gradient = np.linalg.pinv(fit.problem.span_directions).T @ combination
    chosen, own = (gradient @ each @ gradient for each in (fit.reported_errors.covariance, fit.covariance))
    return float(np.sqrt(chosen / own)) if own > 0 else 1.0
