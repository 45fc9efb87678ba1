"""The rows, or the group, on which the answer rests most."""

from typing import NamedTuple

import numpy as np

from ..advisor.refits import sound_fit
from ..diagnostics.score_columns import Projector
from ..model import Model
from ..study.structure import Clustering, structure_of
from ..support.arrays import Array, chunks
from ..support.wording import counted

_SHARE_OF_THE_ROWS, _MOST_ROWS = 0.01, 5
_HIGHEST_LEVERAGE = 0.99
_ROWS_AT_ONCE = 50_000
# Of G groups that all follow the model, the most influential moves an estimate by up to about this over the root of
# G, in standard errors. Only a larger move says that the group is unusual.
_MOVE_BY_CHANCE = 4.0


class Deletion(NamedTuple):
    what: str
    model: Model
    by_chance: float  # the move, in standard errors, that leaving out the most extreme units gives anyway


def deletions(model: Model, gradient: Array) -> list[Deletion]:
    """Chosen by one Newton step in the direction of the answer's `gradient`, and then really refitted."""
    influence, found = _influence(model, gradient), []
    if model.strata:
        groupings = [Clustering(model.strata.name, model.strata.codes, True)]
    else:
        names = [*model.formulas["mean"].group_variables, *model.estimate.reported_errors.columns]
        groupings = [each for each in structure_of(model).groups if each.name in names and each.count < len(influence)]
        rows = _strongest_rows(influence / (1 - _leverage(model)), model)
        what = f"the {counted(len(rows), 'most influential row')}" if len(rows) > 1 else "the most influential row"
        found += _without(model, rows, what, 1.0)
    for groups in sorted(groupings, key=lambda each: each.count)[:1]:
        strongest = np.argmax(np.abs(np.bincount(groups.codes, influence * model.weights)))
        rows, what = np.flatnonzero(groups.codes == strongest), f"the most influential group of {groups.name}"
        found += _without(model, rows, what, _MOVE_BY_CHANCE / np.sqrt(groups.count))
    return found


def _influence(model: Model, gradient: Array) -> Array:
    """Each row's pull on the answer. Group effects stay at their modes, and variances at their estimates."""
    fit = model.estimate
    problem, direction = fit.problem.scoring, (fit.interval_covariance @ gradient)[: fit.problem.scoring.n_coefficients]
    distribution = fit.conditional if problem is fit.problem else problem.distribution(fit.beta[: len(direction)])
    scores = distribution.derivatives(fit.y[None]).scores
    pulls = (problem.row_scores(scores, rows) @ direction for rows in chunks(problem.n_rows, _ROWS_AT_ONCE))
    return np.nan_to_num(np.concatenate(list(pulls)))


def _leverage(model: Model) -> Array | float:
    return 0.0 if model.mixed else np.minimum(Projector(model).leverage, _HIGHEST_LEVERAGE)


def _strongest_rows(influence: Array, model: Model) -> Array:
    """Those that pull the same way. A row that stands for many observations is no single case."""
    influence = np.where(model.weights == 1, influence, 0.0)
    order, count = np.argsort(influence), int(np.clip(_SHARE_OF_THE_ROWS * len(influence), 1, _MOST_ROWS))
    rows = max(order[:count], order[-count:], key=lambda rows: abs(influence[rows].sum()))
    return rows[influence[rows] != 0]


def _without(model: Model, rows: Array, what: str, by_chance: float) -> list[Deletion]:
    fitted = sound_fit(model.spec, model, np.delete(model.positions, rows)) if len(rows) else None
    return [Deletion(what, fitted, by_chance)] if fitted else []
