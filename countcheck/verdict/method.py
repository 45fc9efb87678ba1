"""How a verdict was reached, in words."""

import numpy as np

from ..diagnostics.saturation import NOTHING_LEFT, fits_each_pattern, fits_each_row
from ..model import Model
from ..study.structure import Structure
from ..support.wording import counted
from .routes import Calibration, Replicated, Route

NO_TEST = "No test was made. The intervals hold only if the family's variance does, and the rows are independent."


def nothing_to_check(model: Model) -> str:
    """The verdict where no check applies."""
    if fits_each_row(model):
        return NOTHING_LEFT
    shares = "proportions" if len(model.response.levels) == 2 else "shares of the ratings"
    return (
        f"The model gives each combination of its terms its own {shares}, so it needs only independent rows. No "
        "column groups or orders the rows, so nothing is left to check."
    )


def calibration_text(model: Model, calibration: Calibration) -> str:
    given = model.given
    if calibration.replicates is None:
        allowing = "" if given else " that accounts for the estimated parameters"
        return f"Calibrated by a large-sample approximation{allowing}."
    return f"Calibrated by {'' if given else 'parametric bootstrap, with '}{calibration.replicates.description}."


def remarks_on(model: Model, route: Route) -> str:
    given, sentences = model.given, [model.source.replication.remark]
    if model.mixed and isinstance(route, Replicated) and route.for_want_of_a_limit:
        sentences.append("Group terms have no large-sample shortcut; raise n_boot for a finer p-value.")
    if fits_each_pattern(model):
        sentences.append("Its own terms are matched exactly and need only independent rows, so only that was tested.")
    if given:
        sentences.append(given.method)
    elif model.estimate.problem.penalty is not None:
        sentences.append("The smoothness of the smooths is held fixed.")
    sentences += [f"Dependence along time was not tested. {reason}" for reason in route.structure.untested]
    return " ".join(filter(None, [*sentences, *_missing_notes(route.structure)]))


def _missing_notes(structure: Structure) -> list[str]:
    """Rows without a time or a place have no partners."""
    lacking = {structure.time.name: np.isnan(structure.time.values)} if structure.time else {}
    lacking |= {structure.space.name: np.isnan(structure.space.points).max(axis=1)} if structure.space else {}
    return [
        f"Dependence was tested without the {counted(rows.sum(), 'row')} missing in {name}."
        for name, rows in lacking.items()
        if rows.any()
    ]
