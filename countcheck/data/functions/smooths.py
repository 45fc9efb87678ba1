"""The arguments of ``s()``."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import CountcheckError, one_of
from ..columns import Factor
from .arguments import as_vector, checked_size
from .factors import make_factor


@dataclass(frozen=True, eq=False)
class SmoothRequest:
    """The arguments of ``s(...)``."""

    x: Array  # one column for a curve, and two for a surface
    size: int | None
    cyclic: bool
    period: float | None
    by: Factor | None
    slope_of: Array | None = None  # a measurement whose slope the smooth describes
    by_numbers: bool = False  # whether the levels of `by` were plain numbers


class Measurement(NamedTuple):
    """Numbers that must not be taken for the labels of groups."""

    values: Array


def is_measurement(by: Array, x: Array) -> bool:
    """Whether numbers in ``by=`` measure something. A few are labels; so are whole ones that each carry a curve."""
    values, codes = np.unique(by, return_inverse=True)
    if len(values) <= MOST_NUMBERED_CURVES:
        return False
    owners = np.unique(np.column_stack([codes, x]), axis=0)[:, 0].astype(np.intp)
    return bool((values != np.rint(values)).any() or np.bincount(owners).min() < 3)


MOST_NUMBERED_CURVES = 12


def _points(x: Any, others: tuple[Any, ...]) -> tuple[Array, tuple[Any, ...]]:
    """The one or two variables, and the positional arguments after them."""
    columns = [x, *itertools.takewhile(lambda value: isinstance(value, np.ndarray | Factor), others)]
    if len(columns) > 2 or (isinstance(columns[-1], Factor) and len(columns) > 1):
        raise CountcheckError(
            "s() takes one variable, or two numeric ones. Write s(x) + s(z), or s(x, by=g) for a factor g."
        )
    points = as_vector(x) if len(columns) == 1 else np.column_stack([as_vector(each) for each in columns])
    return points, others[len(columns) - 1 :]


def learn_smooth(name: str, x: Any, *others: Any, **options: Any) -> Callable[..., SmoothRequest]:
    points, rest = _points(x, others)
    fitted = _request(points, *rest, **options)

    def request(x: Any, *others: Any, **options: Any) -> SmoothRequest:
        points, rest = _points(x, others)
        by = rest[3] if len(rest) > 3 else options.get("by")
        by = by.values if isinstance(by, Measurement) else by
        levels = fitted.by and fitted.by.recoded(make_factor(by), name)
        return replace(fitted, x=points, by=levels, slope_of=None if fitted.slope_of is None else as_vector(by))

    return request


def _request(
    x: Array, k: Any = None, cyclic: Any = False, period: Any = None, by: Any = None, bs: str = "tp"
) -> SmoothRequest:
    if period is not None and not 0 < float(period) < np.inf:
        raise ValueError("period must be above zero")
    cyclic = bool(cyclic) or one_of("basis", bs, ["tp", "cc"]) == "cc" or period is not None
    if cyclic and x.ndim > 1:
        raise CountcheckError("A surface cannot be cyclic. Write s(x, cyclic=True) + s(z), or remove that option.")
    if isinstance(by, np.ndarray) and by.dtype.kind == "f" and is_measurement(as_vector(by), x):
        by = Measurement(by)
    return SmoothRequest(
        x=x,
        size=None if k is None else checked_size("k, the basis size of s(),", k, 3 if x.ndim == 1 else 4),
        cyclic=cyclic,
        period=None if period is None else float(period),
        by=None if by is None or isinstance(by, Measurement) else make_factor(by),
        slope_of=as_vector(by.values) if isinstance(by, Measurement) else None,
        by_numbers=isinstance(by, np.ndarray),
    )
