"""Rate and odds ratios, with labels that a reader understands."""

import ast
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data.dates import read_dates
from ..data.design import Design, Ingredient, build_design
from ..data.formula import Formula
from ..models.abilities import Estimates
from ..models.fitted import Fitted
from ..models.parts import Block, with_own_terms_for_by
from ..support.caching import memoised
from ..support.display import Table
from ..support.wording import listed

RATIO_COLUMNS = ["part", "term", "label", "ratio", "lower", "upper", "p_value"]
_STEPS = {"log": "per 2.72-fold increase", "log2": "per doubling", "log10": "per tenfold increase"}
_STEPS |= {"scale": "per SD", "standardize": "per SD", "center": "per unit", "date": "per year"}


def ratio_table(model: Fitted) -> pd.DataFrame:
    """Each coefficient whose exponential compares two kinds of row."""
    if not model.can(Estimates):
        return pd.DataFrame(columns=RATIO_COLUMNS)
    labels, rows = coefficient_labels(model), []
    for row in model.coefficients.itertuples():
        label = labels.get((row.part, row.term))
        if label and ratio_name(model, row.part):
            with np.errstate(over="ignore"):
                rows.append((row.part, row.term, label, *np.exp([row.estimate, row.lower, row.upper]), row.p_value))
    return Table(rows, columns=RATIO_COLUMNS)


def ratio_name(model: Fitted, part: str) -> str | None:
    return model.kind.ratio_name(model.source.family, "mean" if part == "threshold" else part)


@memoised
def coefficient_labels(model: Fitted) -> dict[tuple[str, str], str]:
    """By part and column, for the coefficients that can be read by themselves."""
    return dict(_labels(model)) if model.can(Estimates) else {}


def _labels(model: Fitted) -> Iterator[tuple[tuple[str, str], str]]:
    rows, levels = model.frame.iloc[model.positions], iter(model.response.levels)
    formulas = {name.removesuffix("s"): formula for name, formula in model.formulas.items()}
    for block in model.estimate.problem.blocks:
        if block.is_constant or block.name not in formulas:
            continue
        formula = with_own_terms_for_by(formulas[block.name], rows, [])
        design = build_design(
            replace(formula, intercept=formula.intercept or bool(model.kind.threshold_sign or model.strata)), rows
        )
        ending = f", for at most {next(levels)}" if block.name == "threshold" else ""
        for name, j in _matched(block, design).items():
            if label := _label(design.pieces[j], formula, design, rows):
                yield (block.name, name), label + ending


def _matched(block: Block, design: Design) -> dict[str, int]:
    """The design's column behind each of the block's: by its name or, as an adopted fit has its own, by its values."""
    matched, some = {}, slice(None, None, max(1, len(block.basis) // 2000))
    for k, name in enumerate(block.columns):
        own = name.partition(":")[2] if block.name == "threshold" else name
        if own in design.columns:
            matched[name] = design.columns.index(own)
        elif not block.smooths:
            same = np.isclose(design.matrix[some], block.rows(some).user_matrix()[:, k, None], 1e-7, 1e-9).all(axis=0)
            matched |= {name: int(same.argmax())} if same.any() else {}
    return matched


def _label(pieces: tuple[Ingredient, ...], formula: Formula, design: Design, rows: pd.DataFrame) -> str | None:
    changes = [piece for piece in pieces if piece.level is None or piece.reference is not None]
    if not changes or not all(_stands_alone(piece, formula) for piece in changes):
        return None
    label = " × ".join(_change(piece, rows) for piece in changes)
    held = [f"{_name(piece)} is {piece.level}" for piece in pieces if piece not in changes]
    own = {piece.expression.key for piece in pieces}
    # A term within an interaction describes only the rows where the interaction is zero.
    for other in design.pieces:
        if own < {piece.expression.key for piece in other}:
            held += [
                f"{_name(piece)} is {piece.reference or 0}"
                for piece in other
                if piece.expression.key not in own and (piece.level is None or piece.reference)
            ]
    if held:
        label += f", where {listed(dict.fromkeys(held))}"
    return f"{label} (a ratio of ratios)" if len(changes) > 1 else label


def _stands_alone(piece: Ingredient, formula: Formula) -> bool:
    """Whether the piece can change while the model's other columns stay as they are."""
    if piece.is_basis:
        return False
    if piece.level is not None:
        return True
    expression = piece.expression
    others = (each for term in formula.terms for each in term.factors if each.key != expression.key)
    is_power = any(isinstance(node, ast.Pow) for node in ast.walk(expression.tree)) or expression.function in (
        "power",
        "square",
        "sin",
        "cos",
    )
    shares = any(
        set(expression.variables) & set(each.variables)
        for each in others
        if each.function not in ("month", "weekday", "season", "group_mean")
    )
    return not is_power and not shares


def _name(piece: Ingredient) -> str:
    expression = piece.expression
    if expression.is_factor_call:
        return expression.variables[0]
    return expression.arguments()[0][0] if expression.function == "I" else expression.label


def _change(piece: Ingredient, rows: pd.DataFrame) -> str:
    expression, name = piece.expression, _name(piece)
    if piece.level is not None:
        level, reference = (
            {"True": "yes", "False": "no"}.get(str(each), each) for each in (piece.level, piece.reference)
        )
        return f"{name}: {level} vs {reference}"
    if expression.is_column:
        values = rows[expression.label]
        if not pd.api.types.is_numeric_dtype(values) and read_dates(values):
            return f"{name}, per year"
        return f"{name}: 1 vs 0" if values.isin((0, 1)).all() else f"{name}, per unit"
    arguments, options = expression.arguments()
    if expression.function in _STEPS and len(arguments) == 1 and "base" not in options:
        return f"{arguments[0].strip('`')}, {_STEPS[expression.function]}"
    return f"{name}, per unit"
