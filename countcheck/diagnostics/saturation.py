"""Models with a parameter for everything that the data could show."""

import numpy as np

from ..model import Model

NOTHING_LEFT = "The model is saturated: it reproduces the data by construction, so nothing is left to check."


def fits_each_row(model: Model) -> bool:
    if model.given:
        return False
    problem = model.estimate.problem
    return model.converged and problem.penalty is None and problem.blocks[0].width >= model.n_obs


def fits_each_pattern(model: Model) -> bool:
    """Whether a yes/no or rating model has a free probability for each level, at each combination of its terms."""
    levels = len(model.response.levels)
    if (
        not levels
        or model.given
        or model.mixed
        or model.strata
        or not model.converged
        or model.estimate.problem.penalty is not None
    ):
        return False
    problem = model.estimate.problem
    # Rows with the same terms, and no others, share this sum with irrational weights.
    keys = np.zeros(problem.n_rows)
    for j, block in enumerate(problem.blocks):
        keys += block.basis @ np.cos(100 * j + np.arange(block.width)) + (0 if block.offset is None else block.offset)
    patterns = 1 + int((np.diff(np.sort(keys)) > 1e-9).sum())
    return patterns * (levels - 1) <= problem.n_coefficients
