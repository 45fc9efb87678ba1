"""From the group terms of a formula to a checked `Grouping`."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg

from ...data.columns import as_factor, level_warnings
from ...data.design import Design, build_design
from ...data.encoding import INTERCEPT
from ...data.formula import GroupTerm
from ...data.group_levels import group_levels
from ...support import limits
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ...support.wording import counted, quoted
from ..grouping import GroupFactor, Grouping
from ..parts import Part, orthonormal_block
from .series import series_factor

_FEWEST_LEVELS = 3
_ENOUGH_LEVELS = 5


def build_grouping(
    terms: Sequence[GroupTerm], rows: pd.DataFrame, quadrature: int | None, weights: Array | None, own_spread: bool
) -> tuple[Grouping, list[str]]:
    """The grouping, and notes for the user.

    `own_spread` says whether a single row can show more spread than its family allows.
    """
    by_group: dict[frozenset[object], list[GroupTerm]] = {}
    for term in terms:
        by_group.setdefault(term.key, []).append(term)
    notes: list[str] = []
    n_obs = len(rows) if weights is None else weights.sum()
    if len(series := [term for term in terms if term.time is not None]) > 1:
        raise CountcheckError(
            f"A model takes one ar1() term. Remove {series[0].text}; (1 | t) gives all groups an effect for each time."
        )
    factors = tuple(
        _factor(alike, rows, notes) if alike[0].time is None else series_factor(alike[0], rows)
        for alike in by_group.values()
    )
    grouping = Grouping(factors, quadrature or 1)
    for factor in grouping.plain_factors:
        if not own_spread and factor.count * factor.width >= n_obs:
            raise CountcheckError(
                f"'{factor.name}' has {counted(factor.count * factor.width, 'group effect')} for "
                f"{counted(n_obs, 'row')}, and in this family they cannot be told from the rows' own noise. "
                f"Remove {'its slopes' if factor.count < n_obs else 'that term'}, or group by a column that repeats."
            )
    for first, second in combinations(grouping.plain_factors, 2):
        alike = first.count == second.count == len(np.unique(first.codes * second.count + second.codes))
        if alike and set(first.columns) & set(second.columns):
            raise CountcheckError(
                f"'{first.name}' and '{second.name}' make the same groups. Keep one of the two terms."
            )
    if grouping.quadrature > 1 and not grouping.takes_quadrature:
        raise CountcheckError(
            "quadrature= needs a single group term of one column, such as (1 | g). "
            "Remove quadrature= to use the Laplace approximation."
        )
    _check_size(grouping)
    return grouping, notes


def _factor(terms: list[GroupTerm], rows: pd.DataFrame, notes: list[str]) -> GroupFactor:
    first = terms[0]
    codes, keys = group_levels(first.factors, rows)
    labels = [":".join(each) for each in keys]
    fixed = ":".join(each.text if each.is_factor_call else f"C({each.text})" for each in first.factors)
    if len(labels) < _FEWEST_LEVELS:
        remedy = f"Write {fixed} in place of {first.text}." if len(labels) > 1 else f"Remove {first.text}."
        raise CountcheckError(
            f"'{first.group}' has {counted(len(labels), 'level')} in these rows, too few for a group term. {remedy}"
        )
    if len(labels) < _ENOUGH_LEVELS:
        notes.append(
            f"'{first.group}' has only {len(labels)} levels, so its SD is poorly known. {fixed} may serve better."
        )
    for expression in first.factors:
        if expression.is_column:
            notes += level_warnings(expression.label, as_factor(rows[expression.label], expression.label))
    columns: list[str] = []
    matrices, scalings, patterns = [], [], []
    for term in terms:
        design = build_design(term.effects, rows)
        notes += [note for note in design.notes if note not in notes]
        if repeated := [name for name in design.columns if name in columns]:
            raise CountcheckError(
                f"{quoted(repeated)} varies by '{term.group}' in two terms. A term has an intercept unless it starts "
                f"with '0 +': write (1 | {term.group_text}) + (0 + x | {term.group_text}), or (x | {term.group_text})."
            )
        scaling = _scaling(term, design, codes)
        columns += design.columns
        matrices.append(design.matrix @ scaling)
        scalings.append(scaling)
        patterns.append(np.tri(len(scaling)) if term.correlated else np.eye(len(scaling)))
    z = np.ones((1, 1)) if columns == [INTERCEPT] else np.ascontiguousarray(np.hstack(matrices).T)
    variables = tuple(dict.fromkeys(name for each in first.factors for name in each.variables))
    free = linalg.block_diag(*patterns) > 0
    return GroupFactor(
        first.group, first.key, variables, labels, codes, columns, z, linalg.block_diag(*scalings), free, keys
    )


def _scaling(term: GroupTerm, design: Design, codes: Array) -> Array:
    """The matrix that makes the term's columns well scaled, and leaves its model the same."""
    if len(design.columns) > limits.GROUP_COLUMNS:
        raise CountcheckError(
            f"{term.text} has {len(design.columns)} columns, and the limit is {limits.GROUP_COLUMNS}. For a factor f "
            f"whose effect varies, write (1 | {term.group_text}) + (1 | {term.group_text}:f)."
        )
    block = orthonormal_block(Part("mean", design.matrix, design.columns, design.terms))
    if block.aliased:
        raise CountcheckError(
            f"In {term.text}, {quoted(block.aliased)} is constant or follows from the other columns. Remove it there."
        )
    if len(design.columns) > 1 and term.correlated:
        firsts = np.unique(codes, return_index=True)[1]
        if (design.matrix == design.matrix[firsts][codes]).all():
            raise CountcheckError(
                f"The columns of {term.text} do not vary within the groups, so their slopes cannot. "
                f"Keep them as plain terms, and write (1 | {term.group_text})."
            )
        return block.to_user
    return np.diag(1 / np.sqrt(np.square(design.matrix).mean(axis=0)))


def _check_size(grouping: Grouping) -> None:
    size = grouping.cluster_size
    cells = grouping.n_lead * size * (size if grouping.n_clusters > 1 else 1)
    if size > limits.CROSSED_EFFECTS or cells > limits.CROSSED_CELLS:
        other = max(grouping.rest, key=lambda factor: factor.count * factor.width)
        raise CountcheckError(
            f"The {grouping.n_lead:,} effects of '{grouping.lead.name}' are crossed with {size:,} others. The limits "
            f"are {limits.CROSSED_EFFECTS:,} others, and {limits.CROSSED_CELLS:,} for the product of the two. "
            f"Remove the term for '{other.name}', merge its levels, or fit a subset of them."
        )
