"""Likelihood-ratio tests between nested models."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ...families import FAMILIES, Distribution
from ...model import Model
from ...models.abilities import Estimates
from ...models.grouping import Grouping
from ...models.parts import Block
from ...models.problem import Problem
from ...support.arrays import Array


class RatioTest(NamedTuple):
    statistic: float
    df: float
    p_value: float
    remark: str


def likelihood_ratio(small: Model, large: Model) -> RatioTest | None:
    """Test `small` within `large`, fitted to the same rows. None if it is not nested there."""
    if not (small.can(Estimates) and large.can(Estimates) and small.index.equals(large.index)):
        return None
    removed, df = _removed_parts(large.kind, small.kind), large.n_params - small.n_params
    inner, outer = small.estimate.problem, large.estimate.problem
    if (
        removed is None
        or df < 0.5
        or ((small.power or large.power) and not np.allclose(small.y, large.y, rtol=1e-12, atol=0))
        or (inner.strata and inner.strata.name) != (outer.strata and outer.strata.name)
        or replace(inner.family, kind=outer.family.kind, scaled=outer.family.scaled) != outer.family
    ):
        return None
    wider = {block.name: block for block in outer.blocks}
    added = _added_variances(inner.grouping, outer.grouping)
    if added is None or not all(block.name in wider and _spans(outer, block) for block in inner.blocks):
        return None
    statistic = max(2 * (large.loglik - small.loglik), 0.0)
    bounds = [name for name in removed if name in large.kind.vanishing]
    remark = "is approximate, as the smooths are penalised" if outer.penalty is not None else ""
    if (large.has_series and not small.has_series) or any(wider[name].width > 1 for name in bounds):
        return RatioTest(
            statistic,
            df,
            _chi_squared(df, statistic),
            "is approximate, as the added terms vanish under the simpler model",
        )
    # At a bound the statistic is a mixture of chi-squares (Self and Liang, 1987).
    count = len(bounds) + added
    shares = [math.comb(count, k) / 2**count for k in range(count + 1)]
    p_value = sum(share * _chi_squared(df - k, statistic) for k, share in enumerate(shares))
    return RatioTest(statistic, df, p_value, remark or ("allows for the boundary" if count else ""))


def _chi_squared(df: float, statistic: float) -> float:
    return float(special.chdtrc(df, statistic)) if df > 1e-6 else float(statistic < 1e-6)


def _removed_parts(large: type[Distribution], small: type[Distribution]) -> list[str] | None:
    if large is small:
        return []
    for part, name in large.reduces_to.items():
        rest = _removed_parts(FAMILIES[name], small)
        if rest is not None:
            return [part, *rest]
    return None


def _spans(outer: Problem, inner: Block) -> bool:
    """Whether `outer` can reproduce every predictor that `inner` can."""
    a, n_rows = outer.index_of(inner.name), outer.n_rows
    offsets = [np.zeros(n_rows) + (0 if each.offset is None else each.offset) for each in (inner, outer.blocks[a])]
    wanted = np.column_stack([np.broadcast_to(inner.basis, (n_rows, inner.width)), offsets[0] - offsets[1]])
    return _within(wanted, outer.span(a))


def _within(wanted: Array, basis: Array) -> bool:
    fitted = basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ wanted, rcond=None)[0]
    return bool(np.abs(wanted - fitted).max() < 1e-5)


def _added_variances(inner: Grouping | None, outer: Grouping | None) -> int | None:
    """How many variances `outer` has that are zero in `inner`. None if its group terms do not include those."""
    theirs, ours = (each.factors if each else () for each in (inner, outer))
    if inner and outer and inner.quadrature != outer.quadrature:
        return None
    for factor in theirs:
        same = (
            each
            for each in ours
            if each.count == factor.count == len(np.unique(each.codes * each.count + factor.codes))
        )
        wider = next((each for each in same if set(factor.columns) <= set(each.columns)), None)
        if wider is None:
            return None
        places = [wider.columns.index(name) for name in factor.columns]
        if (factor.free & ~(wider.free | wider.free.T)[np.ix_(places, places)]).any():
            return None
    return sum(factor.width for factor in ours) - sum(factor.width for factor in theirs)
