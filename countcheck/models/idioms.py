"""Other packages' ways to write a proportion or a rate, and rows that hold no information."""

import ast
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data.expressions import Expression, quote_name, tokenise
from ..data.formula import Formula
from ..families import FAMILIES
from ..support.arrays import Array
from ..support.errors import CountcheckError
from .spec import Spec

_FEWEST_DECIMALS, _MOST_DECIMALS = 2, 9
# Rounding that can move a count by more than this leaves it in doubt.
_MOST_ROUNDING = 0.3


def whole_products(shares: Array, sizes: Array) -> Array | None:
    """The counts behind proportions or rates, allowing for their rounding; None unless they are all whole."""
    products = shares * sizes
    written = (d for d in range(_FEWEST_DECIMALS, _MOST_DECIMALS) if np.allclose(shares, shares.round(d), 2e-7, 0))
    slack = np.minimum(sizes * 0.5001 * 10.0 ** -next(written, _MOST_DECIMALS) + 2e-7 * products, _MOST_ROUNDING)
    return (
        np.rint(products) if (np.abs(products - np.rint(products)) <= slack).all() and (products >= 0).all() else None
    )


def _numbers(expression: Expression, rows: pd.DataFrame) -> Array | None:
    try:
        values = expression.evaluate(rows)
    except CountcheckError:  # The fit itself will say why.
        return None
    return values if isinstance(values, np.ndarray) else None


def _column(rows: pd.DataFrame, name: str) -> Array:
    return pd.to_numeric(rows[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def as_counts(spec: Spec, frame: pd.DataFrame, positions: Array | None) -> tuple[Spec, list[str]]:
    """The spec for the counts themselves, if it has a proportion of trials or a rate with weights; and a note."""
    name = spec.trials or spec.weights
    kind = spec.resolve_family().kind.response
    if name is None or name not in frame or spec.exposure is not None or kind not in ("binomial", "count"):
        return spec, []
    formulas = spec.formulas(frame.columns)
    response = formulas["mean"].response
    assert response is not None
    if not set(response.variables) <= set(frame.columns):
        return spec, []
    rows = (
        frame[list(dict.fromkeys([*response.variables, name]))]
        .iloc[slice(None) if positions is None else positions]
        .dropna()
    )
    rows = rows[_column(rows, name) > 0]
    shares, sizes = _numbers(response, rows) if len(rows) else None, _column(rows, name)
    if shares is None or shares.ndim != 1 or not np.isfinite(shares).all() or (kind == "binomial" and shares.max() > 1):
        return spec, []
    if np.allclose(shares, np.rint(shares), 0, 1e-9) or whole_products(shares, sizes) is None:
        return spec, []
    counts = _numerator(response, name) or f"round({_bracketed(response)} * {quote_name(name)})"
    # A dot must not gain the columns that the new response leaves free.
    dotted = any(token.text == "." for token in tokenise(spec.formula))
    formula = counts + " " + (replace(formulas["mean"], response=None).text if dotted else _right_side(spec.formula))
    if kind == "binomial":
        changed = replace(spec, formula=formula, trials=name, weights=spec.weights if spec.trials else None)
        return changed, [
            f"'{response.label}' is a proportion, so this is the fit to {counts} successes in '{name}' trials."
        ]
    note = f"'{response.label}' is a rate, so this is the fit to the count {counts}, with '{name}' as its exposure."
    return replace(spec, formula=formula, exposure=name, weights=None), [note]


def _right_side(formula: str) -> str:
    return formula[next(token.start for token in tokenise(formula) if token.text == "~") :]


def _bracketed(response: Expression) -> str:
    return response.text if response.is_column or response.function else f"({response.text})"


def _numerator(response: Expression, denominator: str) -> str | None:
    """'dead', for ``dead / n`` and ``I(dead / n)``."""
    tree = response.tree.args[0] if isinstance(response.tree, ast.Call) and response.function == "I" else response.tree
    match tree:
        case ast.BinOp(ast.Name() as top, ast.Div(), ast.Name() as bottom) if response.name_of(bottom) == denominator:
            return quote_name(response.name_of(top))
    return None


def empty_rows(spec: Spec, formula: Formula, rows: pd.DataFrame) -> tuple[Array, str]:
    """The rows that could only have had a response of zero, and did; and what they lack."""
    none = np.zeros(len(rows), dtype=bool)
    if formula.response is None or spec.family not in FAMILIES:
        return none, ""
    kind, is_a_total = spec.resolve_family().kind.response, spec.resolve_family().kind.takes("exposure")
    if is_a_total:
        sizes = [_column(rows, spec.exposure)] if spec.exposure else []
        with np.errstate(over="ignore"):
            sizes += [
                np.where(each == -np.inf, 0, 1)
                for offset in formula.offsets
                if (each := _numbers(offset, rows)) is not None
            ]
    else:
        sizes = [_column(rows, spec.trials)] if spec.trials else []
    empty = np.logical_or.reduce([none, *(each == 0 for each in sizes if each.ndim == 1)])
    paired = kind == "binomial" and formula.response.function == "cbind"
    if not (paired or empty.any()) or (values := _numbers(formula.response, rows)) is None:
        return none, ""
    # A proportion of no trials is undefined.
    zero = ~np.nan_to_num(values).reshape(len(rows), -1).any(axis=1)
    return zero & (
        empty | paired
    ), f"no exposure and {'a count' if kind == 'count' else 'an amount'} of zero" if is_a_total else "no trials"
