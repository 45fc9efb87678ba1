"""From evaluated terms to named columns. formulaic decides which columns there are, and numpy fills them."""

import re
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import C, ContrastsRegistry

from ..support.arrays import Array
from .columns import Factor
from .expressions import Expression
from .formula import Term

INTERCEPT = "Intercept"
_COLUMN_NAME = re.compile(r"v(\d+)(?:\[(\w?\.)?([^\]]*)\])?")


class Ingredient(NamedTuple):
    """One expression's share in a column."""

    expression: Expression
    level: str | None = None  # of a factor
    reference: str | None = None  # the level that it is compared with, if it is
    is_basis: bool = False  # one of several columns that mean something only together


class _Shape(NamedTuple):
    """All that the choice of columns depends on."""

    width: int  # levels, or columns; 0 for a plain number
    contrast: str = ""


def encode(
    terms: list[Term], values: dict[Expression, Any], intercept: bool, n_rows: int
) -> tuple[Array, list[str], list[str], list[tuple[Ingredient, ...]]]:
    """The matrix, and for each column its name, its term and its ingredients."""
    if not terms:
        return np.ones((n_rows, int(intercept))), [INTERCEPT] * intercept, [INTERCEPT] * intercept, [()] * intercept
    expressions, arrays = list(values), list(values.values())
    skeletons = (":".join(f"v{expressions.index(factor)}" for factor in term.factors) for term in terms)
    shapes = tuple(map(_shape_of, arrays))
    layout = _layout(" + ".join([str(int(intercept)), *skeletons]), shapes)

    def readable(match: re.Match[str]) -> str:
        label, value, prefix, inner = expressions[int(match[1])].label, arrays[int(match[1])], match[2], match[3]
        if inner is None:
            return label
        level = value.labels[int(inner)] if isinstance(value, Factor) and inner.isdigit() else inner
        return f"{label}[{prefix or ''}{level}]"

    def ingredient(match: re.Match[str]) -> Ingredient:
        expression, value, prefix = expressions[int(match[1])], arrays[int(match[1])], match[2]
        if isinstance(value, Factor) and prefix in (None, "T.") and (match[3] or "").isdigit():
            return Ingredient(expression, value.labels[int(match[3])], prefix and value.labels[0])
        return Ingredient(expression, is_basis=match[3] is not None)

    def numbers(match: re.Match[str]) -> Array:
        value = arrays[int(match[1])]
        if isinstance(value, Factor):
            return _codings(shapes[int(match[1])])[match[0].partition("[")[2]][value.codes]
        return value if match[3] is None else value[:, int(match[3]) - 1]

    matrix = np.empty((n_rows, len(layout)), order="F")
    for j, (_, name) in enumerate(layout):
        matrix[:, j] = reduce(np.multiply, map(numbers, _COLUMN_NAME.finditer(name)), np.ones(1))
    return (
        matrix,
        [_COLUMN_NAME.sub(readable, name) for _, name in layout],
        [INTERCEPT if term == "1" else _COLUMN_NAME.sub(readable, term) for term, _ in layout],
        [tuple(map(ingredient, _COLUMN_NAME.finditer(name))) for _, name in layout],
    )


def _shape_of(value: Array | Factor) -> _Shape:
    if isinstance(value, Factor):
        return _Shape(len(value.levels), value.contrast)
    return _Shape(0 if value.ndim == 1 else value.shape[1])


def _built(skeleton: str, shapes: tuple[_Shape, ...], n_rows: int) -> Any:
    """On rows that run through each factor's levels."""

    def example(shape: _Shape) -> Any:
        if not shape.contrast:
            return {j + 1: np.ones(n_rows) for j in range(shape.width)} or np.ones(n_rows)
        codes = pd.Categorical.from_codes(np.arange(n_rows) % shape.width, categories=range(shape.width))
        return C(pd.Series(codes), getattr(ContrastsRegistry, shape.contrast)())

    context = {f"v{i}": example(shape) for i, shape in enumerate(shapes)}
    rows = pd.DataFrame(index=pd.RangeIndex(n_rows))
    return formulaic.model_matrix(skeleton, rows, context=context, na_action="ignore", output="numpy")


@lru_cache(maxsize=256)
def _layout(skeleton: str, shapes: tuple[_Shape, ...]) -> list[tuple[str, str]]:
    """Each column's term and name."""
    return [
        (str(each.term), name) for each in _built(skeleton, shapes, 2).model_spec.structure for name in each.columns
    ]


@lru_cache(maxsize=32)
def _codings(shape: _Shape) -> dict[str, Array]:
    """A factor's value at each level, for each column that it can have; by what follows the bracket in its name."""
    return {
        name.partition("[")[2]: np.asarray(built.__wrapped__, dtype=float).reshape(shape.width, -1)[:, j]
        for built in (_built(f"{start} + v0", (shape,), shape.width) for start in "01")
        for j, name in enumerate(built.model_spec.column_names)
    }
