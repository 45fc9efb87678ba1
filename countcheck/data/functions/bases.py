"""Scaling, polynomials and fixed splines. New rows get the bases of the fitted ones."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from formulaic import transforms
from scipy.interpolate import BSpline

from ...support.arrays import Array
from ...support.errors import warn, whole_number
from ...support.wording import counted, short_number
from .arguments import as_numbers, as_vector, checked_size

Basis = Callable[..., Array]


def learn_centre(name: str, x: Any) -> Basis:
    mean = as_vector(x).mean()
    return lambda x: as_vector(x) - mean


def learn_scale(name: str, x: Any) -> Basis:
    mean, deviation = as_vector(x).mean(), as_vector(x).std(ddof=1)
    return lambda x: (as_vector(x) - mean) / deviation


def learn_poly(name: str, x: Any, degree: Any = 1.0, raw: bool = False) -> Basis:
    degree = whole_number("The degree of poly()", degree, 1, 20)
    if degree >= len(np.unique(as_vector(x))):
        raise ValueError("the degree must be below the number of distinct values")
    columns = partial(transforms.poly, degree=degree, raw=bool(raw), _state={})
    columns(as_vector(x))
    return lambda x, *_, **__: np.asarray(columns(as_vector(x)), dtype=float)


def learn_spline(
    transform: Callable[..., Any], name: str, x: Any, df: Any = None, knots: Any = None, **options: Any
) -> Basis:
    if df is not None:
        options["df"] = checked_size("df", df)
    if knots is not None:
        options["knots"] = sorted(np.atleast_1d(as_numbers(knots)).tolist())
    if "degree" in options:
        options["degree"] = whole_number("degree", options["degree"], 0, 10)
    state: dict[str, Any] = {}
    fitted = as_vector(x)
    transform(fitted, _state=state, **options)

    def columns(x: Any, *_: Any, **__: Any) -> Array:
        if transform is not transforms.cyclic_cubic_spline:
            warn_if_outside(f"the spline of {name}", as_vector(x), (fitted.min(), fitted.max()))
        built = transform(as_vector(x), _state=state, **{"extrapolation": "extend", **options})
        return np.column_stack([np.asarray(built[key], dtype=float) for key in built])

    return columns


def learn_natural_spline(
    name: str, x: Any, df: Any = None, knots: Any = None, intercept: Any = False, Boundary_knots: Any = None
) -> Basis:
    """R's ns(): cubic B-splines that are straight beyond the ends and, without `intercept`, zero at the left one."""
    fitted, first = as_vector(x), int(not intercept)
    ends = np.sort(np.ravel(as_numbers(Boundary_knots or [fitted.min(), fitted.max()])))
    if knots is None:
        count = checked_size("df", 1 if df is None else df, 2 - first) + first
        knots = np.quantile(fitted[(ends[0] <= fitted) & (fitted <= ends[-1])], np.linspace(0, 1, count)[1:-1])
        knots = knots[(ends[0] < knots) & (knots < ends[-1])]
    inner = np.sort(np.atleast_1d(as_numbers(knots)))
    if len(ends) != 2 or ends[0] == ends[1] or (inner <= ends[0]).any() or (inner >= ends[1]).any():
        raise ValueError("the knots must lie between two different ends")
    splines = BSpline(
        np.concatenate([[ends[0]] * 4, inner, [ends[1]] * 4]),
        np.eye(checked_size("df", len(inner) + 1) + 3)[:, first:],
        3,
    )
    straight = np.linalg.qr(splines(ends, 2).T, "complete").Q[:, 2:]

    def columns(x: Any, *_: Any, **__: Any) -> Array:
        values = as_vector(x)
        warn_if_outside(f"the spline of {name}", values, (fitted.min(), fitted.max()))
        nearest = values.clip(*ends)
        return (splines(nearest) + (values - nearest)[:, None] * splines(nearest, 1)) @ straight

    return columns


def warn_if_outside(curve: str, x: Array, span: tuple[Any, Any]) -> None:
    slack = 1e-9 * (span[1] - span[0])
    outside = ((x < span[0] - slack) | (x > span[1] + slack)).reshape(len(x), -1).any(axis=1)
    if outside.any():
        ranges = " and ".join(
            f"{short_number(low, 6)} to {short_number(high, 6)}" for low, high in zip(*map(np.atleast_1d, span))
        )
        warn(
            f"In {counted(outside.sum(), 'row')}, {curve} is outside the range that it was fitted to ({ranges}). "
            "Those predictions are extrapolated, and the data cannot vouch for them."
        )
