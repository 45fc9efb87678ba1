"""From a spec and data to a checked problem for the solver."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..data.design import INTERCEPT, build_design, complete_rows
from ..data.expressions import quote_name
from ..data.formula import Formula, parse_formula
from ..data.response import Response, encode_response, frequency_weights, log_exposure
from ..families.base import Family
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, quoted, with_rows
from .parts import Part, constant_part, part_from_design
from .problem import Problem
from .spec import Spec


def prepare(
    spec: Spec, frame: pd.DataFrame, positions: Array | None = None
) -> tuple[Problem, Response, Array, list[str]]:
    """Check the data, and build everything that the solver needs."""
    family = spec.resolve_family()
    formulas = spec.formulas(frame.columns)
    rows, positions, weights, notes = usable_rows(spec, formulas, frame, positions)
    expression = formulas["mean"].response
    assert expression is not None
    for formula in formulas.values():
        if expression.function is None and len(expression.names) == 1 and expression.label in formula.covariates:
            raise CountcheckError(f"The response '{expression.label}' is also among the terms. Remove it there.")
    response = encode_response(expression, rows, family.kind.response, spec.trials)
    if family.kind.threshold_sign:
        family = replace(family, values=tuple(np.unique(response.values).tolist()))
    parts, remarks = build_parts(spec, family, formulas, rows, response.levels)
    problem = Problem.build(family, parts, weights, response.trials)
    return problem, response, positions, notes + remarks + check_problem(problem)


def usable_rows(
    spec: Spec, formulas: dict[str, Formula], frame: pd.DataFrame, positions: Array | None
) -> tuple[pd.DataFrame, Array, Array | None, list[str]]:
    """The needed columns of the rows that count, their positions and weights, and notes on the others."""
    needed = [name for formula in formulas.values() for name in formula.variables]
    needed = list(dict.fromkeys([*needed, *spec.role_columns]))
    positions, notes = complete_rows(frame, needed, np.arange(len(frame)) if positions is None else positions)
    rows = frame[needed].iloc[positions]
    if spec.weights is None:
        return rows, positions, None, notes
    weights = frequency_weights(rows, spec.weights)
    kept = weights > 0
    if not kept.any():
        raise CountcheckError(f"Every weight in '{spec.weights}' is zero. Choose another column.")
    if not kept.all():
        notes.append(with_rows(f"Dropped {counted((~kept).sum(), 'row')} of weight zero.", rows.index[~kept]))
    return rows[kept], positions[kept], weights[kept], notes


def build_parts(
    spec: Spec, family: Family, formulas: dict[str, Formula], rows: pd.DataFrame, levels: Sequence[str] = ()
) -> tuple[list[Part], list[str]]:
    """The linear predictors of `family`, in its order."""
    parts: list[Part] = []
    notes: list[str] = []
    ordinal = bool(family.kind.threshold_sign)
    for name in family.kind.parts:
        if name not in formulas:
            parts.append(constant_part(name))
            continue
        formula = _with_group_means(formulas[name], notes)
        if ordinal and not formula.intercept:
            notes.append("The thresholds are this model's intercepts, so '0 +' has no effect.")
        part, remarks = part_from_design(
            name, build_design(replace(formula, intercept=formula.intercept or ordinal), rows)
        )
        parts.append(part)
        notes += [remark for remark in remarks if remark not in notes]
    mean = parts[0]
    if spec.exposure is not None:
        offset = log_exposure(rows, spec.exposure)
        parts[0] = replace(mean, offset=offset if mean.offset is None else offset + mean.offset)
    if ordinal:
        parts[0] = replace(mean, matrix=mean.matrix[:, 1:], columns=mean.columns[1:], terms=mean.terms[1:])
        parts += threshold_parts(levels)
    return parts, notes


def threshold_parts(levels: Sequence[str]) -> list[Part]:
    return [constant_part("threshold", f"{low}|{high}") for low, high in pairwise(levels)]


def _with_group_means(formula: Formula, notes: list[str]) -> Formula:
    """Curves by group are each centred, so the groups' own means must be in the model."""
    for term in formula.terms:
        group = term.factors[0].keyword_variable("by") if term.is_smooth else None
        if group is not None and not any(other.variables == (group,) for other in formula.terms):
            notes.append(f"Added C({group}), so that each curve of '{term.label}' has its own level.")
            added = parse_formula(f"~ C({quote_name(group)})", sides=1).terms
            formula = replace(formula, terms=(*formula.terms, *added))
    return formula


def check_problem(problem: Problem) -> list[str]:
    """Refuse a problem that the rows cannot support, and name its aliased columns."""
    wanted = problem.n_coefficients + sum(len(block.aliased) for block in problem.blocks)
    replicated = problem.n_obs if problem.trials is None else problem.trials @ problem.frequencies
    if problem.n_coefficients >= replicated or (wanted > problem.n_obs and problem.blocks[0].width >= problem.n_obs):
        terms = [term for block in problem.blocks for term in block.terms if term != INTERCEPT] or [INTERCEPT]
        raise CountcheckError(
            f"The model has {wanted:,} parameters for {counted(problem.n_obs, 'row')}, and needs more rows than "
            f"parameters. Remove terms, starting with '{max(terms, key=terms.count)}', or add rows."
        )
    notes = []
    for block in problem.blocks:
        hidden = {name for smooth in block.smooths for name in smooth.columns}
        aliased = [name for name in block.aliased if name not in hidden]
        if aliased:
            where = "" if block.name == "mean" else f" from the {block.name} part"
            notes.append(
                f"Dropped as aliased{where} (constant, or a combination of earlier columns): {quoted(aliased, 30)}."
            )
    return notes
