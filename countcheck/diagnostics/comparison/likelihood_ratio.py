"""Likelihood-ratio tests between nested models."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ...families import FAMILIES, Distribution
from ...models.abilities import Estimates
from ...models.model import Model
from ...models.parts import Block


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
    if removed is None or df < 0.5 or replace(inner.family, kind=outer.family.kind) != outer.family:
        return None
    wider = {block.name: block for block in outer.blocks}
    free_level = bool(large.kind.threshold_sign)
    if not all(_spans(wider[block.name], block, inner.n_rows, free_level) for block in inner.blocks):
        return None
    statistic = max(2 * (large.loglik - small.loglik), 0.0)
    bounds = [name for name in removed if name in large.kind.vanishing]
    remark = "is approximate, as the smooths are penalised" if outer.penalty is not None else ""
    if any(wider[name].width > 1 for name in bounds):
        return RatioTest(
            statistic,
            df,
            _chi_squared(df, statistic),
            "is approximate, as the added terms vanish under the simpler model",
        )
    # At a bound the statistic is a mixture of chi-squares (Self and Liang, 1987).
    shares = [[1.0], [0.5, 0.5], [0.25, 0.5, 0.25]][len(bounds)]
    p_value = sum(share * _chi_squared(df - k, statistic) for k, share in enumerate(shares))
    return RatioTest(statistic, df, p_value, remark or ("allows for the boundary" if bounds else ""))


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


def _spans(outer: Block, inner: Block, n_rows: int, free_level: bool) -> bool:
    """Whether `outer` can reproduce every predictor that `inner` can."""
    shift = (
        np.zeros(n_rows) + (0 if inner.offset is None else inner.offset) - (0 if outer.offset is None else outer.offset)
    )
    wanted = np.column_stack([np.broadcast_to(inner.basis, (n_rows, inner.width)), shift - free_level * shift.mean()])
    basis = np.broadcast_to(outer.basis, (n_rows, outer.width))
    return bool(np.abs(wanted - basis @ (basis.T @ wanted) / n_rows).max() < 1e-5)
