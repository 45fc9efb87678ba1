"""Comparisons inside a formula, as R makes them."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import CountcheckError, did_you_mean
from .columns import Factor, level_text

COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: np.isin,
}


def compare(op: ast.cmpop, left: Any, right: Any) -> Array:
    for own, other in ((left, right), (right, left)):
        words = [each for each in (other if isinstance(other, list) else [other]) if isinstance(each, str)]
        if isinstance(own, Factor) and isinstance(other, str) and _key(other, own) not in _keys(own):
            raise CountcheckError(f"No row has the level '{other}'. {did_you_mean(other, own.labels)}")
        if isinstance(own, np.ndarray) and own.dtype.kind in "fb" and words:
            raise CountcheckError(f"A numeric column is compared with the text '{words[0]}'. Remove the quotes.")
    factor = next((side for side in (left, right) if isinstance(side, Factor)), None)
    if factor is not None:
        convert = _labels if isinstance(op, ast.Eq | ast.NotEq | ast.In) else _ranks(factor, left, right)
        left, right = convert(left, factor), convert(right, factor)
    return np.asarray(COMPARISONS[type(op)](left, right), dtype=bool)


def _key(value: Any, factor: Factor) -> str:
    """Text under which equal values meet: 3, 3.0 and '3'; and True, 1 and 'TRUE'."""
    if isinstance(value, str) and isinstance(factor.levels[0], bool | np.bool_):
        return {"TRUE": "1", "FALSE": "0"}.get(value.upper(), value)
    if isinstance(value, bool | np.bool_):
        return str(value).upper() if isinstance(factor.levels[0], str) else str(int(value))
    return level_text(value)


def _keys(factor: Factor) -> list[str]:
    return [_key(level, factor) for level in factor.levels]


def _labels(side: Any, factor: Factor) -> Array:
    if isinstance(side, Factor):
        return np.array([_key(level, factor) for level in side.levels], dtype=object)[side.codes]
    values = side if isinstance(side, list) else np.atleast_1d(side).tolist()
    return np.array([_key(value, factor) for value in values], dtype=object)


def _ranks(factor: Factor, *sides: Any) -> Callable[[Any, Factor], Any]:
    """What to compare by size: places among ordered levels, or else the levels' own numbers."""
    places = {key: j for j, key in enumerate(_keys(factor))}
    if factor.ordered and all(
        (side.ordered and side.levels == factor.levels)
        if isinstance(side, Factor)
        else np.isscalar(side) and _key(side, factor) in places
        for side in sides
    ):
        return lambda side, _: side.codes if isinstance(side, Factor) else places[_key(side, factor)]
    if any(isinstance(each, str) for side in sides for each in (side.levels if isinstance(side, Factor) else [side])):
        raise CountcheckError(
            "Labels can be compared by size only in an ordered categorical, with one of its levels or with a column "
            "that has the same levels. Use ==, != or %in%, or give the order with ordered(x, levels=[...])."
        )
    return lambda side, _: side.values() if isinstance(side, Factor) else side
