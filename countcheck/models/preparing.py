"""From a spec and data to a checked problem for the solver."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data.codes import is_named_code
from ..data.columns import refuse_rows
from ..data.design import complete_rows, gaps_in
from ..data.encoding import INTERCEPT
from ..data.expressions import quote_name, tokenise
from ..data.formula import Formula
from ..data.frames import need_column
from ..data.missing_codes import missing_code_note
from ..data.response import Response, encode_response, family_for_range, frequency_weights, log_exposure
from ..data.unlike_r import computed_after_dropping, other_differences
from ..families import FAMILIES
from ..families.base import Distribution, Family
from ..families.zero_modified import Hurdle
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, quoted, with_rows
from .grouping import Grouping
from .idioms import empty_rows
from .mixed.terms import build_grouping
from .ordinal_parts import ordinal_parts
from .parts import Part, constant_part, part_from_formula
from .problem import Problem
from .spec import Spec
from .strata.terms import check_options, informative_rows, within_strata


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
        used = {*formula.covariates, *(name for term in formula.groups for name in term.variables)}
        if expression.function is None and len(expression.names) == 1 and expression.label in used:
            raise CountcheckError(f"The response '{expression.label}' is also among the terms. Remove it there.")
    response = encode_response(expression, rows, family.kind.response, spec.trials)
    refuse_outside_support(family.kind, response, rows.index)
    if formulas["mean"].strata:
        check_options(spec, formulas["mean"], response)
        kept, remarks = informative_rows(spec, formulas["mean"], rows, response.values)
        rows, positions, response, notes = rows[kept], positions[kept], response.take(kept), notes + remarks
        formulas = {"mean": replace(formulas["mean"], intercept=True)}
    if family.kind.threshold_sign:
        family = replace(family, values=tuple(np.unique(response.values).tolist()))
        parts, remarks = ordinal_parts(formulas, rows, response.levels)
        family = replace(family, scaled=parts[-1].name == "dispersion")
    else:
        parts, remarks = _parts(spec, family, formulas, rows)
    strata = None
    if formulas["mean"].strata:
        strata, parts[0], absorbed = within_strata(spec, formulas["mean"], rows, response.values, parts[0])
        remarks += absorbed
    problem = Problem.build(family, parts, weights, response.trials, strata)
    notes += (
        remarks
        + check_problem(problem)
        + _likely_slips(spec, formulas, rows)
        + other_differences(formulas.values(), rows)
    )
    grouping, remarks = _grouping(spec, formulas["mean"], problem, rows)
    return replace(problem, grouping=grouping), response, positions, list(dict.fromkeys(notes + remarks))


def refuse_outside_support(kind: type[Distribution], response: Response, index: pd.Index) -> None:
    """Name the rows, and the narrowest family that would take them."""
    outside = ~kind.support.holds(response.values)
    if not outside.any():
        return
    if kind.support.is_truncated:
        remedy = "A truncated family is for counts that cannot be zero: use a hurdle family, or remove those rows."
        refuse_rows(outside, index, f"The response '{response.name}' is zero", remedy)
    y = response.values
    remedy = f"The {kind.label} family is for values {kind.support.text}. "
    if kind.support.highest == 1 and y.min() >= 0 and 1 < y.max() <= 100:
        remedy += (
            f"For percentages write I({quote_name(response.name)} / 100), with family='{family_for_range(y / 100)}'. "
        )
    remedy += f"Use family='{family_for_range(y)}', or correct those rows."
    refuse_rows(outside, index, f"The response '{response.name}' is out of range", remedy)


def _likely_slips(spec: Spec, formulas: dict[str, Formula], rows: pd.DataFrame) -> list[str]:
    """Notes on what is fitted as asked, but was probably meant otherwise."""
    notes = [
        missing_code_note(rows[name], "replace {} with NaN, or read the file with na_values=")
        for name in rows
        if name not in (*formulas["mean"].group_variables, *formulas["mean"].strata_variables)
    ]
    plain = {term.label for term in formulas["mean"].terms if term.factors[0].is_column and len(term.factors) == 1}
    notes += [
        f"'{name}' looks like the code of a group, and is fitted as a number. "
        f"For groups, write (1 | {quote_name(name)}) in its place."
        for name in rows
        if name in plain and name not in formulas["mean"].group_variables and is_named_code(name, rows)
    ]
    named = {token.text.strip("`") for token in tokenise(spec.formula)}
    for name in formulas["mean"].covariates if "." in named else ():
        values = rows[name]
        numbered = (
            pd.api.types.is_integer_dtype(values)
            and values.is_unique
            and values.is_monotonic_increasing
            and values.max() - values.min() < 2 * len(rows)
        )
        if name not in named and (
            re.fullmatch(r"(?i)unnamed[:_] ?\d+|\.\.\.1|rownames", name)
            or (numbered and values.iloc[0] <= 1 and len(rows) > 9)
        ):
            notes.append(
                f"The dot includes '{name}', which looks like the row number. To leave it out, add - "
                f"{quote_name(name)}."
            )
    if issubclass(spec.resolve_family().kind, Hurdle) and "zero" in formulas and formulas["zero"].offsets:
        notes.append(
            "The zero part models the chance of a zero, where pscl::hurdle models that of a positive count. "
            "To match pscl, or for an exposure, negate its offset: offset(-log(e))."
        )
    return list(filter(None, notes))


def _grouping(spec: Spec, formula: Formula, problem: Problem, rows: pd.DataFrame) -> tuple[Grouping | None, list[str]]:
    kind = problem.family.kind
    if not formula.groups:
        if spec.quadrature is not None:
            raise CountcheckError("quadrature= is for a group term such as (1 | g). Add one, or remove quadrature=.")
        return None, []
    if spec.errors is not None:
        raise CountcheckError(
            "errors= is for models without group terms, which already allow for their groups. "
            "Remove errors=, or remove the group terms and cluster by their groups."
        )
    if problem.family.link == "inverse":
        raise CountcheckError("A normal group effect could leave the inverse link without a mean. Use link='log'.")
    if not kind.has_likelihood:
        raise CountcheckError(
            f"'{spec.family}' has no likelihood, so it takes no group terms. "
            "Use family='negbin1', which has the same variance."
        )
    own_spread = kind.response == "count" or (problem.trials is not None and problem.trials.max() > 1)
    return build_grouping(formula.groups, rows, spec.quadrature, problem.weights, bool(own_spread))


def gaps_of(spec: Spec, formulas: dict[str, Formula], rows: pd.DataFrame) -> dict[str, Array]:
    """The rows that each column keeps out of the model."""
    expressions = (each for one in formulas.values() for each in (one.response, *one.expressions, *one.labelling))
    return gaps_in(rows, filter(None, expressions), spec.other_columns)


def usable_rows(
    spec: Spec, formulas: dict[str, Formula], frame: pd.DataFrame, positions: Array | None
) -> tuple[pd.DataFrame, Array, Array | None, list[str]]:
    """The needed columns of the rows that count, their positions and weights, and notes on the others."""
    needed = [name for formula in formulas.values() for name in formula.variables]
    needed = list(dict.fromkeys([*needed, *spec.other_columns]))
    for name in needed:
        need_column(frame, name)
    every = np.arange(len(frame))
    positions = every if positions is None else positions
    rows = frame[needed] if np.array_equal(positions, every) else frame[needed].iloc[positions]
    complete, notes = complete_rows(rows, gaps_of(spec, formulas, rows))
    if not complete.all():
        notes += computed_after_dropping(formulas.values(), rows[~complete])
        rows, positions = rows[complete], positions[complete]
    empty, lack = empty_rows(spec, formulas["mean"], rows)
    if empty.all():
        raise CountcheckError(f"Every row has {lack}. Check the columns.")
    if empty.any():
        note = f"Left out {counted(empty.sum(), 'row')} with {lack}, which can say nothing about the model."
        notes.append(with_rows(note, rows.index[empty]))
        rows, positions = rows[~empty], positions[~empty]
    if spec.weights is None:
        return rows, positions, None, notes
    advice = _for_averages(spec)
    weights = frequency_weights(rows, spec.weights, advice)
    if advice and not FAMILIES[spec.family].least_squares:
        notes.append(f"Each row counts as so many equal observations as '{spec.weights}' says. {advice}")
    kept = weights > 0
    if not kept.any():
        raise CountcheckError(f"Every weight in '{spec.weights}' is zero. Choose another column.")
    if not kept.all():
        notes.append(with_rows(f"Dropped {counted((~kept).sum(), 'row')} of weight zero.", rows.index[~kept]))
    return rows[kept], positions[kept], weights[kept], notes


def weight_offset(factor: float, weights: str) -> str:
    """The dispersion's term for weights that divide a row's variance."""
    return f"offset({'' if factor == 1 else '-' if factor == -1 else f'{factor:g} * '}log({quote_name(weights)}))"


def _for_averages(spec: Spec) -> str:
    factor = FAMILIES[spec.family].per_log_weight
    term = weight_offset(factor, str(spec.weights))
    return f"If a row is an average over that many, use dispersion='~ {term}' instead." if factor else ""


def _parts(
    spec: Spec, family: Family, formulas: dict[str, Formula], rows: pd.DataFrame
) -> tuple[list[Part], list[str]]:
    """The linear predictors of `family`, in its order."""
    notes: list[str] = []
    parts = [
        part_from_formula(name, formulas[name], rows, notes) if name in formulas else constant_part(name)
        for name in family.kind.parts
    ]
    if spec.exposure is not None:
        mean, offset = parts[0], log_exposure(rows, spec.exposure)
        parts[0] = replace(mean, offset=offset if mean.offset is None else offset + mean.offset)
    return parts, notes


def check_problem(problem: Problem) -> list[str]:
    """Refuse a problem that the rows cannot support, and name its aliased columns."""
    wanted = problem.n_coefficients + sum(len(block.aliased) for block in problem.blocks)
    replicated = problem.n_obs if problem.trials is None else problem.trials @ problem.frequencies
    # A table of Poisson counts may have a parameter for each cell, as none is needed for its variance.
    saturated = problem.family.kind.name == "poisson" and wanted == problem.n_coefficients == problem.n_obs
    if (problem.n_coefficients >= replicated and not saturated) or (
        wanted > problem.n_obs and problem.blocks[0].width >= problem.n_obs
    ):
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
