"""The linear predictors of a model for ratings: xb, the thresholds, and perhaps a scale."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..data.columns import refuse_rows
from ..data.formula import Formula
from ..families.cumulative import Cumulative
from ..support.errors import CountcheckError
from ..support.wording import quoted, short_number
from .estimation import Estimate
from .parts import Part, constant_part, orthonormal_block, part_from_formula

# A scale of 1 this many SDs away from the data would make every other coefficient astronomical.
_FAR_FROM_ZERO = 10


def ordinal_parts(
    formulas: dict[str, Formula], rows: pd.DataFrame, levels: Sequence[str]
) -> tuple[list[Part], list[str]]:
    """The parts, and notes for the user."""
    notes: list[str] = []
    if not all(formula.intercept for formula in formulas.values()):
        notes.append("The thresholds are this model's intercepts, so '0 +' has no effect.")
    built = {
        name: part_from_formula(name, replace(formula, intercept=True), rows, notes)
        for name, formula in formulas.items()
    }
    mean, thresholds = built["mean"].only(range(1, len(built["mean"].columns))), threshold_parts(levels)
    if "thresholds" in built and not built["thresholds"].is_constant:
        shared = built["thresholds"]
        if shared.smooths or shared.offset is not None:
            raise CountcheckError("thresholds= takes no s() or offset(). For a curve there, use ns(x, df=3).")
        mean = _without_span_of(mean, shared, notes)
        thresholds = [
            replace(
                shared,
                name=part.name,
                columns=[*part.columns, *(f"{part.columns[0]}:{name}" for name in shared.columns[1:])],
            )
            for part in thresholds
        ]
    scale = [] if "dispersion" not in built or built["dispersion"].is_constant else [_scale(built["dispersion"], notes)]
    return [mean, *thresholds, *scale], notes


def threshold_parts(levels: Sequence[str]) -> list[Part]:
    return [constant_part("threshold", f"{low}|{high}") for low, high in pairwise(levels)]


def _without_span_of(mean: Part, shared: Part, notes: list[str]) -> Part:
    """An effect on every threshold includes a shift of them all, so the mean cannot have it too."""
    names = [""] * len(shared.columns) + mean.columns
    both = Part("mean", np.hstack([shared.matrix, mean.matrix]), names, names)
    absorbed = set(orthonormal_block(both).aliased) - {"", *orthonormal_block(mean, implicit_intercept=True).aliased}
    if absorbed:
        terms = dict.fromkeys(term for name, term in zip(mean.columns, mean.terms) if name in absorbed)
        notes.append(f"The effect of {quoted(terms)} differs by threshold, and is listed there.")
    return mean.only([j for j, name in enumerate(mean.columns) if name not in absorbed])


def _scale(part: Part, notes: list[str]) -> Part:
    """The scale is 1 where its columns are zero, so it has no intercept."""
    aliased = orthonormal_block(part).aliased
    # A column of zeros is reported as aliased, in the usual place.
    matrix = part.matrix * [name not in aliased for name in part.columns]
    for j, name in enumerate(part.columns[1:], 1):
        values = matrix[:, j]
        if abs(values.mean()) > _FAR_FROM_ZERO * values.std() and not np.isin(values, (0, 1)).all():
            notes.append(f"The scale is 1 where '{name}' has its mean, {short_number(values.mean(), 6)}.")
            values -= values.mean()
    return replace(part, matrix=matrix).only(range(1, len(part.columns)))


def refuse_crossing(fit: Estimate, levels: Sequence[str], index: pd.Index) -> None:
    """Thresholds out of order would give a level a negative probability."""
    distribution = fit.problem.distribution(fit.beta)
    if isinstance(distribution, Cumulative) and not distribution.is_proper.all():
        crossed = np.broadcast_to(distribution.crossed[:, 0], (len(levels) - 2, len(index)))
        squeezed = quoted(level for level, where in zip(levels[1:], crossed) if where.any())
        remedy = (
            f"The level {squeezed} is too rare there. Merge it with a neighbour, take that term out of "
            "thresholds=, or use family='adjacent', whose thresholds need no order."
        )
        refuse_rows(crossed.max(axis=0), index, "The fitted thresholds cross", remedy)
