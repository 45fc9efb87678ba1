"""From ``strata(g)`` to checked strata, and the rows and columns that say something within them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.encoding import INTERCEPT
from ...data.formula import Formula
from ...data.group_levels import group_levels
from ...data.response import Response
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ...support.wording import counted, quoted, with_rows
from ..parts import Part, orthonormal_block
from ..spec import Spec
from .base import Strata
from .counts import CountStrata
from .matched import MatchedSets

_KINDS: dict[str, type[Strata]] = {"binomial": MatchedSets, "poisson": CountStrata}


def strata_name(formula: Formula) -> str:
    return ":".join(each.variables[0] if each.is_factor_call else each.label for each in formula.strata)


def check_options(spec: Spec, formula: Formula, response: Response) -> None:
    fixed = ":".join(each.text if each.is_factor_call else f"C({each.text})" for each in formula.strata)
    instead = f"or write {fixed} in place of strata()"
    if spec.family not in _KINDS:
        better = (
            "family='poisson', with robust errors for extra spread"
            if spec.resolve_family().kind.response == "count"
            else ""
        )
        remedy = f"Use {better}, {instead}" if better else f"Write {fixed} or a group term in its place"
        raise CountcheckError(f"strata() is for the families binomial and poisson, not '{spec.family}'. {remedy}.")
    if spec.link not in (None, "logit", "log"):
        raise CountcheckError(f"Only the logit link lets strata() eliminate each level. Remove link=, {instead}.")
    if formula.groups:
        raise CountcheckError(
            f"strata() takes no group terms. Remove {formula.groups[0].text}, and cluster the errors instead."
        )
    if spec.weights is not None or (response.trials is not None and response.trials.max() > 1):
        raise CountcheckError(
            f"strata() needs a row for each observation, without weights or trials. Repeat the rows, {instead}."
        )


def informative_rows(spec: Spec, formula: Formula, rows: pd.DataFrame, y: Array) -> tuple[Array, list[str]]:
    """The rows of strata whose total leaves a choice, and a note on the others."""
    codes, _ = group_levels(formula.strata, rows)
    sizes, totals = np.bincount(codes), np.bincount(codes, y)
    is_matched = _KINDS[spec.family].is_conditional
    useful = (sizes > 1) & (totals > 0) & ((totals < sizes) | (not is_matched))
    lack, name = "one outcome only" if is_matched else "one row, or only zeros", strata_name(formula)
    if not useful.any():
        raise CountcheckError(f"Every stratum of '{name}' has {lack}, so nothing varies within one. Check that column.")
    note = (
        f"Left out {counted((~useful[codes]).sum(), 'row')} in {(~useful).sum():,} of the {len(sizes):,} strata of "
        f"'{name}', which have {lack} and so say nothing about the terms."
    )
    return useful[codes], [] if useful.all() else [with_rows(note, rows.index[~useful[codes]])]


def within_strata(
    spec: Spec, formula: Formula, rows: pd.DataFrame, y: Array, mean: Part
) -> tuple[Strata, Part, list[str]]:
    """The strata, and the mean without its intercept and what they absorb."""
    codes, _ = group_levels(formula.strata, rows)
    strata = _KINDS[spec.family](strata_name(formula), codes, np.bincount(codes, y))
    centred = strata.centred(mean.matrix, np.ones(len(codes)))
    centred *= np.abs(centred).max(axis=0) > 1e-12 * np.abs(mean.matrix).max(axis=0)
    absorbed = orthonormal_block(replace(mean, matrix=centred)).aliased
    if len(absorbed) == len(mean.columns):
        raise CountcheckError(
            f"No term varies within the strata of '{strata.name}'. Add one that does, or remove strata()."
        )
    named = [name for name in absorbed if name != INTERCEPT and not any(name in each.columns for each in mean.smooths)]
    notes = (
        [f"Dropped {quoted(named, 30)}, which the strata and the earlier terms already account for."] if named else []
    )
    return strata, mean.only([j for j, name in enumerate(mean.columns) if name not in absorbed]), notes
