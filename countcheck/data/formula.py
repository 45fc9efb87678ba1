"""Parsing a formula into checked terms.

Each variable or function call is swapped for a placeholder before the operators are expanded. formulaic, which
later chooses the columns, sees only those, and so cannot run any of the user's text.
"""

import ast
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..support import limits
from ..support.errors import CountcheckError
from .expressions import Expression, parse_expression, quote_name, tokenise
from .operators import BRACKETS, Token
from .term_algebra import expand

_OPERATORS = {"+", "-", "*", "/", ":", "^", "**", "(", ")", "%in%"}


@dataclass(frozen=True, eq=False)
class Term:
    """One expression, or an interaction of several."""

    factors: tuple[Expression, ...]

    @property
    def text(self) -> str:
        return ":".join(factor.text for factor in self.factors)

    @property
    def label(self) -> str:
        return ":".join(factor.label for factor in self.factors)

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns whose effect it describes."""
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.covariates))

    @property
    def needs(self) -> tuple[str, ...]:
        """Those, and any that label groups in it."""
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.variables))

    @property
    def is_group_mean(self) -> bool:
        return any(factor.function == "group_mean" for factor in self.factors)

    @property
    def is_smooth(self) -> bool:
        return self.factors[0].function == "s"


@dataclass(frozen=True, eq=False)
class GroupTerm:
    """``(effects | factors)``: the columns of `effects` vary between the groups that `factors` make together."""

    effects: "Formula"
    factors: tuple[Expression, ...]
    correlated: bool = True
    time: Expression | None = None  # of ``ar1(time | factors)``, which has an effect for each time in each group

    @property
    def group(self) -> str:
        names = [each.variables[0] if each.is_factor_call else each.label for each in self.factors]
        return ":".join(names) if names or self.time is None else self.time.label

    @property
    def key(self) -> frozenset[object]:
        """Equal for terms with the same groups."""
        labels = (each.variables[0] if each.is_factor_call or each.is_column else each.key for each in self.factors)
        return frozenset([*labels, *([("ar1", self.time.key)] if self.time else [])])

    @property
    def group_text(self) -> str:
        return ":".join(each.text for each in self.factors)

    @property
    def group_variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self.factors for name in each.variables))

    @property
    def time_variables(self) -> tuple[str, ...]:
        return self.time.variables if self.time else ()

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.effects.covariates, *self.group_variables, *self.time_variables]))

    @property
    def text(self) -> str:
        if self.time is not None:
            return f"ar1({' | '.join(filter(None, [self.time.text, self.group_text]))})"
        return f"({self.effects.text.removeprefix('~ ')} {'|' if self.correlated else '||'} {self.group_text})"


@dataclass(frozen=True, eq=False)
class Formula:
    """A parsed formula. `response` is None for a one-sided formula."""

    response: Expression | None
    terms: tuple[Term, ...]
    offsets: tuple[Expression, ...]
    intercept: bool
    groups: tuple[GroupTerm, ...] = ()
    strata: tuple[Expression, ...] = ()  # together they label the sets within which rows are compared

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for name in term.variables))

    @property
    def variables(self) -> tuple[str, ...]:
        others = [*([self.response] if self.response else []), *self.offsets]
        in_terms = (name for term in self.terms for name in term.needs)
        grouped = (name for term in self.groups for name in term.variables)
        own = (name for each in others for name in each.variables)
        return tuple(dict.fromkeys([*own, *in_terms, *grouped, *self.strata_variables]))

    @property
    def strata_variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self.strata for name in each.variables))

    @property
    def group_variables(self) -> tuple[str, ...]:
        """The columns that say which group effects a row has, the time of a series included."""
        return tuple(
            dict.fromkeys(name for term in self.groups for name in (*term.group_variables, *term.time_variables))
        )

    @property
    def expressions(self) -> list[Expression]:
        """All that a row needs to be predicted, apart from its groups."""
        inside = (each for term in self.groups for each in term.effects.expressions)
        return [*(factor for term in self.terms for factor in term.factors), *self.offsets, *inside]

    @property
    def labelling(self) -> list[Expression]:
        """Those that label groups, times and strata."""
        return [*(each for term in self.groups for each in (*term.factors, *filter(None, [term.time]))), *self.strata]

    def slopes_by(self, variables: Sequence[str]) -> set[str]:
        """The columns whose slopes vary between the groups that these `variables` make."""
        terms = (term for term in self.groups if set(term.group_variables) == set(variables))
        return {name for term in terms for name in term.effects.covariates}

    @property
    def text(self) -> str:
        """The formula with its operators expanded."""
        pieces = (
            [term.text for term in self.terms]
            + [each.text for each in self.offsets]
            + [each.text for each in self.groups]
            + [f"strata({', '.join(each.text for each in self.strata)})"] * bool(self.strata)
        )
        right = " + ".join(pieces if self.intercept else ["0", *pieces]) or "1"
        return f"{self.response.text} ~ {right}" if self.response else f"~ {right}"

    def without(self, unwanted: Sequence[Term | GroupTerm]) -> "Formula":
        terms = tuple(term for term in self.terms if term not in unwanted)
        return replace(self, terms=terms, groups=tuple(term for term in self.groups if term not in unwanted))


def parse_formula(text: str, columns: Sequence[str] = (), sides: int = 2) -> Formula:
    """Parse `text`. `columns` are what a dot stands for; `sides` is 1 for ``"~ x"``."""
    example = "'y ~ x + g'" if sides == 2 else "'~ x + g'"
    if not isinstance(text, str) or not text.strip():
        raise CountcheckError(f"A formula must be text such as {example}, not {text!r:.60}.")
    if len(text) > limits.FORMULA_CHARACTERS:
        raise CountcheckError(f"The formula is over {limits.FORMULA_CHARACTERS:,} characters. Shorten it.")
    return _parse(text, tuple(columns), sides, example)


@lru_cache(maxsize=256)
def _parse(text: str, columns: tuple[str, ...], sides: int, example: str) -> Formula:
    tokens = tokenise(text)
    _check_brackets(tokens)
    tildes = [i for i, token in enumerate(tokens) if token.text == "~"]
    has_response = bool(tildes) and tildes[0] > 0
    if len(tildes) > 1 or has_response != (sides == 2):
        raise CountcheckError(f"The formula '{text}' has the wrong form. Write it like {example}.")
    response = parse_expression(text[: tokens[tildes[0]].start].strip()) if has_response else None
    right = tokens[tildes[0] + 1 :] if tildes else tokens
    if not right:
        raise CountcheckError("The formula has nothing after '~'. Add terms, or write '~ 1' for none.")
    right, groups, strata = _split_off_groups(text, right)
    labelling = Formula(None, (), (), True, tuple(groups), tuple(strata))
    taken = {*(response.variables if response else ()), *labelling.group_variables, *labelling.strata_variables}
    skeleton, expressions = _with_placeholders(text, right, [name for name in columns if name not in taken])
    terms, offsets = [], []
    expanded, intercept = expand(skeleton, text)
    for names in expanded:
        term = Term(tuple(expressions[name] for name in names))
        _check_term(term)
        if term.factors[0].function == "offset":
            offsets.append(term.factors[0])
        else:
            terms.append(term)
    for each in expressions.values():
        if each.function == "offset" and each not in offsets:
            raise CountcheckError(f"{each.text} cannot be subtracted. Remove it, or put the sign inside: offset(-x).")
    return Formula(response, tuple(terms), tuple(offsets), intercept, tuple(groups), tuple(strata))


def _split_off_groups(text: str, tokens: list[Token]) -> tuple[list[Token], list[GroupTerm], list[Expression]]:
    """The tokens of the other terms, the group terms, and what labels the strata."""
    rest: list[Token] = []
    groups: list[GroupTerm] = []
    strata: list[Expression] = []
    i = 0
    while i < len(tokens):
        before = tokens[i - 1] if i else None
        named = tokens[i].text in ("ar1", "strata") and [each.text for each in tokens[i + 1 : i + 2]] == ["("]
        opening = i + named
        last = _closing(tokens, opening) if BRACKETS.get(tokens[opening].text) == 1 else i
        is_call = before is not None and before.kind == "name"
        bars = _outer_bars(tokens, opening, last) if tokens[opening].text == "(" and not is_call else []
        if not bars and not named:
            rest += tokens[i : last + 1]
        else:
            written, after = text[tokens[i].start : tokens[last].end], tokens[last + 1 : last + 2]
            if (before is not None and before.text != "+") or (after and after[0].text not in ("+", "-")):
                raise CountcheckError(f"{written} must be a term of its own. Add it with '+'.")
            edges = [opening, *bars, last]
            sides = [text[tokens[a].end : tokens[b].start].strip() for a, b in itertools.pairwise(edges)]
            if tokens[i].text == "strata":
                strata += _strata(written, sides)
            elif named:
                groups.append(_series_term(written, sides))
            elif len(sides) > 3 or any(sides[1:-1]) or not (sides[0] and sides[-1]):
                raise CountcheckError(f"Cannot read {written}. Write a group term like (1 | g), (x | g) or (x || g).")
            else:
                groups += _group_terms(written, sides[0], sides[-1], correlated=len(bars) == 1)
            if rest:
                rest.pop()
            elif after and after[0].text == "+" and last + 2 < len(tokens):
                last += 1
        i = last + 1
    return rest, groups, strata


def _one_term(text: str) -> Term | None:
    """`text` as a single plain term, if it is one."""
    formula = parse_formula(text, sides=1) if text else None
    if formula is None or len(formula.terms) != 1 or formula.text != f"~ {formula.terms[0].text}":
        return None
    return None if formula.terms[0].is_smooth else formula.terms[0]


def _series_term(written: str, sides: list[str]) -> GroupTerm:
    time, *series = terms = [_one_term(side) for side in sides]
    if len(terms) > 2 or not all(terms) or time is None or len(time.factors) > 1 or time.factors[0].is_factor_call:
        raise CountcheckError(
            f"Cannot read {written}. Write ar1(t) or ar1(t | g), with a column of numbers or dates as t."
        )
    factors = tuple(factor for term in series if term for factor in term.factors)
    return GroupTerm(parse_formula("1", sides=1), factors, time=time.factors[0])


def _strata(written: str, sides: list[str]) -> list[Expression]:
    inside = parse_expression(f"c({sides[0]})").arguments()[0] if len(sides) == 1 and ":" not in sides[0] else sides
    terms = [_one_term(each) for each in inside]
    if len(sides) > 1 or not terms or not all(terms):
        raise CountcheckError(f"Cannot read {written}. Write strata(g), or strata(a, b) for their combinations.")
    return [factor for term in terms if term for factor in term.factors]


def _outer_bars(tokens: list[Token], opening: int, closing: int) -> list[int]:
    depths = itertools.accumulate(BRACKETS.get(token.text, 0) for token in tokens[opening:closing])
    return [i for i, depth in enumerate(depths, opening) if depth == 1 and tokens[i].text == "|"]


def _group_terms(written: str, left: str, right: str, correlated: bool) -> list[GroupTerm]:
    effects, grouping = parse_formula(left, sides=1), parse_formula(right, sides=1)
    sides = (effects, grouping)
    if any(side.groups or side.strata or side.offsets or any(term.is_smooth for term in side.terms) for side in sides):
        raise CountcheckError(f"{written} cannot hold s(), offset() or another group term. Use plain terms in it.")
    if not grouping.terms or not (effects.terms or effects.intercept):
        raise CountcheckError(f"{written} is empty on one side. Write a group term like (1 | g) or (x | g).")
    # As lme4 names them: b within a is 'b:a'.
    order = -1 if any(token.text == "/" for token in tokenise(right)) else 1
    return [GroupTerm(effects, term.factors[::order], correlated) for term in grouping.terms]


def _check_brackets(tokens: list[Token]) -> None:
    depth = 0
    for token in tokens:
        depth += BRACKETS.get(token.text, 0)
        if depth > limits.FORMULA_NESTING:
            raise CountcheckError(f"The formula nests over {limits.FORMULA_NESTING} brackets. Simplify it.")
        if depth < 0:
            break
    if depth:
        raise CountcheckError("The brackets of the formula do not match. Close each one that is opened.")


def _check_term(term: Term) -> None:
    if len(term.factors) > limits.INTERACTION_ORDER:
        raise CountcheckError(f"An interaction has over {limits.INTERACTION_ORDER} variables. Use fewer.")
    for factor in term.factors:
        special = [name for name in ("s", "offset") if _calls(factor, name)]
        if special and (len(term.factors) > 1 or _calls(factor, special[0]) > (factor.function == special[0])):
            raise CountcheckError(
                f"{special[0]}() must be a term of its own, unlike in '{term.text}'. Add it with '+'; "
                "a smooth for each level of g is s(x, by=g)."
            )


def _calls(expression: Expression, function: str) -> int:
    calls = (node for node in ast.walk(expression.tree) if isinstance(node, ast.Call))
    return sum(expression.name_of(call.func) == function for call in calls)


def _with_placeholders(text: str, tokens: list[Token], dot: list[str]) -> tuple[list[str], dict[str, Expression]]:
    placeholders: dict[object, str] = {}
    expressions: dict[str, Expression] = {}

    def placeholder(source: str) -> str:
        expression = parse_expression(source)
        name = placeholders.setdefault(expression.key, f"v{len(placeholders)}")
        expressions.setdefault(name, expression)
        return name

    pieces: list[str] = []
    i = 0
    while i < len(tokens):
        token, last = tokens[i], i
        call = token.kind == "name" and i + 1 < len(tokens) and tokens[i + 1].text == "("
        if call or token.text == "{":
            last = _closing(tokens, i + call)
        is_value = call or token.kind in ("name", "backticked") or token.text in ("{", ".")
        if is_value and pieces and pieces[-1] not in _OPERATORS - {")"}:
            raise CountcheckError(
                f"An operator is missing before '{token.text}' in the formula. Join terms with '+', and "
                "put a column name with spaces in backticks, as in `my column`."
            )
        if token.text == ".":
            pieces += ["(", *" + ".join(placeholder(quote_name(name)) for name in dot).split(), ")"]
        elif is_value:
            pieces.append(placeholder(text[token.start : tokens[last].end]))
        elif token.text == "|":
            raise CountcheckError(
                "'|' belongs in a group term of its own, in brackets: y ~ x + (1 | g). "
                "Give the terms of a zero part as zero='~ x'."
            )
        elif token.text in _OPERATORS or token.kind == "number":
            if token.text in ("^", "**") and pieces and pieces[-1] in expressions:
                base = expressions[pieces[-1]].text
                raise CountcheckError(
                    f"In a formula, '{base}{token.text}...' crosses terms and is no power. "
                    f"Write I({base}^2) for the square."
                )
            pieces.append(token.text)
        else:
            raise CountcheckError(f"'{token.text}' cannot stand between terms. Put arithmetic inside I().")
        i = last + 1
    return pieces, expressions


def _closing(tokens: list[Token], opening: int) -> int:
    depth = 0
    for i in range(opening, len(tokens)):
        depth += BRACKETS.get(tokens[i].text, 0)
        if depth == 0:
            return i
    raise CountcheckError("The brackets of the formula do not match. Close each one that is opened.")
