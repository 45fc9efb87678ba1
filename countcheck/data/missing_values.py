"""R's logic of missing values: a gap matters only where the result depends on it."""

import ast
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..support.arrays import Array
from .frames import column
from .functions.arguments import as_numbers

CHOICES = ("ifelse", "where")


class Source(NamedTuple):
    """How to read the nodes of one expression. A value means nothing in the rows where it is missing."""

    frame: pd.DataFrame
    name_of: Callable[[ast.expr], str]
    value: Callable[[ast.expr], Any]


def missing_rows(node: ast.AST, source: Source) -> Array:
    """Where `node` is NA."""

    def unknown(child: ast.expr) -> Array:
        """Asking about an undefined number, such as the log of -1, also gives NA."""
        value = source.value(child)
        is_numeric = isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.ndim == 1
        return missing_rows(child, source) | (np.isnan(value) if is_numeric else False)

    def holds(child: ast.expr) -> Array:
        return as_numbers(source.value(child)) != 0

    none = np.zeros(len(source.frame), dtype=bool)
    match node:
        case ast.Name() if node.id[0] == "n":
            return column(source.frame, source.name_of(node)).isna().to_numpy()
        case ast.Call(func, [ast.Constant(value=name)]) if source.name_of(func) == "Q":
            return column(source.frame, str(name)).isna().to_numpy()
        case ast.Call(func, [condition, yes, no]) if source.name_of(func) in CHOICES:
            return unknown(condition) | np.where(holds(condition), *(missing_rows(each, source) for each in (yes, no)))
        case ast.Call(func) if source.name_of(func) == "is.na":
            return none
        case ast.Compare(ops=[ast.In()]):
            return none
        case ast.Compare(left, _, others):
            return np.logical_or.reduce([unknown(each) for each in (left, *others)])
        case ast.UnaryOp(ast.Not(), operand):
            return unknown(operand)
        case ast.BoolOp(op, items):
            # One known FALSE settles an `and`, and one known TRUE an `or`.
            gaps = [unknown(each) for each in items]
            settled = [~gap & (holds(each) == isinstance(op, ast.Or)) for gap, each in zip(gaps, items)]
            return np.logical_or.reduce(gaps) & ~np.logical_or.reduce(settled)
    return np.logical_or.reduce([none, *(missing_rows(each, source) for each in ast.iter_child_nodes(node))])
