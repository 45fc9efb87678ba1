"""Explaining estimates that lie at infinity: parts that have switched off, and separation."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.encoding import INTERCEPT
from ..data.response import Response
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, quoted, with_rows
from .doubts import Doubt, Flaw
from .estimation import Estimate
from .mixed.estimation import MixedEstimate
from .mixed.flaws import mixed_doubts, spread_note, zero_notes

# A quantity is unbounded if a flat direction of the likelihood has more than this share in it.
UNBOUNDED_LOADING = 1e-3


class Bounds(NamedTuple):
    vanished: tuple[str, ...]  # parts at their bound
    unbounded: Array  # for each coefficient, whether the data put no limit on it
    notes: list[str]
    doubts: tuple[Doubt, ...] = ()


def find_bounds(fit: Estimate, response: Response, index: pd.Index, refuse: bool = True) -> Bounds:
    """Say which parts and coefficients are at a bound. Complete separation is refused."""
    problem = fit.problem
    unbounded = _unbounded_coefficients(fit)
    vanished = tuple(name for name in problem.family.kind.vanishing if _has_vanished(fit, name, response.values))
    notes = [f"The {name} part is at its bound: {problem.family.kind.vanishing[name]}." for name in vanished]
    for a, (block, where) in enumerate(zip(problem.blocks, problem.slices)):
        if block.name in vanished:
            unbounded[where] = True
        elif unbounded[where].any() and not (block.name == "threshold" and block.is_constant):
            culprits = [name for name, flagged in zip(block.columns, unbounded[where]) if flagged]
            named = quoted([name for name in culprits if name != INTERCEPT] or culprits)
            shifts = block.basis @ fit.flat[where]
            # In an ordinal model the thresholds move along, which leaves most rows where they were.
            moves = np.abs(shifts - np.median(shifts, axis=0) * abs(problem.family.kind.threshold_sign)).max(axis=1)
            rows = np.broadcast_to(moves > 1e-3 * moves.max(), len(index))
            if a == 0 and refuse and fit.loglik > -1e-4:
                raise CountcheckError(
                    with_rows(
                        f"Complete separation: {named} predicts '{response.name}' perfectly in all "
                        f"{counted(len(index), 'row')}, so no finite estimates exist. Remove that term if it "
                        "restates the response; otherwise use a penalised (Firth or Bayesian) fit.",
                        index,
                    )
                )
            if block.name == "dispersion" and isinstance(fit, MixedEstimate) and fit.spread_has_vanished:
                notes.append(spread_note(fit))
            else:
                notes.append(_bound_note(block.name, named, response, index, rows))
    doubts = mixed_doubts(fit) if isinstance(fit, MixedEstimate) else []
    notes += [*(zero_notes(fit) if isinstance(fit, MixedEstimate) else []), *(each.note for each in doubts)]
    if not fit.converged:
        doubts.append(
            Doubt(Flaw.UNCONVERGED, "", "The fit did not reach its maximum.", "Try fewer terms or a simpler family.")
        )
    return Bounds(vanished, unbounded, notes, tuple(doubts))


def _bound_note(part: str, named: str, response: Response, index: pd.Index, rows: Array) -> str:
    if rows.all():
        return (
            f"The data put no limit on {named} in the {part} part: the estimate is at a bound and has no "
            "standard error. The fitted distribution is still valid; a simpler model may do as well."
        )
    cause = f"predicts '{response.name}' perfectly" if part == "mean" else f"puts the {part} part at its bound"
    return with_rows(
        f"Separation: {named} {cause} in {counted(rows.sum(), 'row')}, so its estimate is infinite in "
        "truth and has no standard error. Merge sparse levels or remove the term.",
        index[rows],
    )


def _unbounded_coefficients(fit: Estimate) -> Array:
    if not fit.flat.shape[1]:
        return np.zeros(len(fit.beta), dtype=bool)
    to_user = fit.problem.to_user
    loadings = np.abs(to_user @ (fit.flat / np.linalg.norm(fit.flat, axis=0)))
    return (loadings / np.linalg.norm(to_user, axis=1, keepdims=True)).max(axis=1) > UNBOUNDED_LOADING


def _has_vanished(fit: Estimate, name: str, y: Array) -> bool:
    """Whether pushing the part further towards minus infinity changes nothing."""
    problem = fit.problem
    a = problem.index_of(name)
    eta = problem.predictors(fit.beta[None])
    if not problem.blocks[a].width or eta[a].max() > -8:
        return False
    with np.errstate(all="ignore"):
        here = problem.family.at(eta, problem.trials).logpmf(y[None])
        eta[a] = eta[a] - 5
        further = problem.family.at(eta, problem.trials).logpmf(y[None])
    return bool(problem.total(np.abs(further - here))[0] < 1e-4 + 1e-13 * problem.total(y[None])[0])
