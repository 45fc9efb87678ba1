"""Notes on the formulas that R reads otherwise, where the difference could go unnoticed."""

import ast
from collections.abc import Iterable, Iterator

import pandas as pd

from ..support.wording import quoted
from .columns import Factor, as_factor, level_text
from .expressions import Expression, parse_expression
from .formula import Formula

_LEARNT_FROM_ALL_ROWS = ("scale", "poly", "ns", "bs", "cut")


def _calls(expression: Expression, *functions: str) -> list[ast.Call]:
    calls = (node for node in ast.walk(expression.tree) if isinstance(node, ast.Call))
    return [call for call in calls if expression.name_of(call.func) in functions]


def computed_after_dropping(formulas: Iterable[Formula], dropped: pd.DataFrame) -> list[str]:
    """R finds centres, knots and breaks before it drops the rows that another column lacks."""
    terms = [
        each.text
        for formula in formulas
        for each in formula.expressions
        if any(_learns(each, call) for call in _calls(each, *_LEARNT_FROM_ALL_ROWS))
        and dropped[list(each.variables)].notna().all(axis=1).any()
    ]
    note = f"{quoted(dict.fromkeys(terms))} is computed from the rows that are left. R would use the dropped rows too."
    return [note] * bool(terms)


def _learns(expression: Expression, call: ast.Call) -> bool:
    if expression.name_of(call.func) == "cut":
        return any(isinstance(each, ast.Constant) for each in (*call.args[1:], *(one.value for one in call.keywords)))
    return not any(each.arg == "raw" for each in call.keywords)


def other_differences(formulas: Iterable[Formula], rows: pd.DataFrame) -> list[str]:
    return [
        note
        for formula in formulas
        for find in (_references, _lowest_breaks, _uncorrelated, _slopes)
        for note in find(formula, rows)
    ]


def _references(formula: Formula, rows: pd.DataFrame) -> Iterator[str]:
    for each in formula.expressions:
        for call in _calls(each, "relevel") if len(each.variables) == 1 else ():
            given = [*call.args[1:], *(one.value for one in call.keywords)]
            if given and isinstance(given[0], ast.Constant) and isinstance(place := given[0].value, float):
                labels = as_factor(rows[each.variables[0]]).labels
                if 1 <= place <= len(labels) and (theirs := labels[int(place) - 1]) != level_text(place):
                    yield (
                        f"In '{each.text}', the reference is the level {level_text(place)}. "
                        f"R would count levels, and take {theirs}."
                    )


def _lowest_breaks(formula: Formula, rows: pd.DataFrame) -> Iterator[str]:
    for each in (each for each in formula.expressions if each.function == "cut"):
        arguments, options = each.arguments()
        values, breaks = (parse_expression(text) for text in [*arguments, *options.values()][:2])
        if not isinstance(breaks.tree, ast.Constant):
            lowest = parse_expression(f"({values.text}) == {_first_of(breaks)}").evaluate(rows)
            if lowest.values().any():
                yield f"In '{each.text}', the lowest break belongs to the first range. R would drop its rows."


def _first_of(values: Expression) -> str:
    return parse_expression(f"c({values.text[len(values.function or '') + 1 : -1]})").arguments()[0][0]


def _uncorrelated(formula: Formula, rows: pd.DataFrame) -> Iterator[str]:
    for term in (term for term in formula.groups if not term.correlated):
        if any(_is_a_factor(each, rows) for each in term.effects.expressions):
            yield f"In {term.text}, a factor's levels are uncorrelated too, as in glmmTMB. lme4 would correlate them."


def _slopes(formula: Formula, rows: pd.DataFrame) -> Iterator[str]:
    """R takes x:z to stand in for x, and so leaves the first level's slope out of a later x:f."""
    sets = [set(term.factors) for term in formula.terms]
    for j, term in enumerate(formula.terms):
        for factor in term.factors if len(term.factors) > 1 else ():
            rest = sets[j] - {factor}
            extras = [each - rest for each in sets[:j] if rest <= each]
            if (
                extras
                and all(extras)
                and _is_a_factor(factor, rows)
                and not any(all(_is_a_factor(one, rows) for one in each) for each in extras)
            ):
                yield f"In '{term.label}', every level of {factor.label} has a column. R would leave out the first."


def _is_a_factor(expression: Expression, rows: pd.DataFrame) -> bool:
    return isinstance(expression.evaluate(rows), Factor)
