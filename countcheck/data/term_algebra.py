"""Expanding the operators between terms, by R's rules. formulaic's differ for %in%, and for a 0 or 1 in brackets."""

from collections.abc import Iterable

from ..support import limits
from ..support.errors import CountcheckError

Terms = list[tuple[str, ...]]
_LEVELS = [("+", "-"), ("*", "/"), ("%in%",), (":",)]  # from the loosest


def expand(pieces: list[str], text: str) -> tuple[Terms, bool]:
    """The terms, lowest order first, and whether there is an intercept. A variable is a piece such as ``v3``."""
    reader = _Reader(pieces, text)
    terms = reader.operation(0, True) if pieces else []
    if reader.pieces:
        raise reader.unreadable()
    if len(terms) >= limits.FORMULA_TERMS:
        raise _too_many_terms()
    return sorted(terms, key=len), reader.intercept


def _too_many_terms() -> CountcheckError:
    return CountcheckError(
        f"The formula expands to too many terms (the limit is {limits.FORMULA_TERMS:,}). "
        "Lower the power, or list the interactions that you need."
    )


def _distinct(terms: Iterable[tuple[str, ...]]) -> Terms:
    first: dict[frozenset[str], tuple[str, ...]] = {}
    for term in terms:
        first.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    return list(first.values())


class _Reader:
    def __init__(self, pieces: list[str], text: str) -> None:
        self.pieces, self.text, self.intercept, self.products = pieces[::-1], text, True, 0.0

    def unreadable(self) -> CountcheckError:
        return CountcheckError(f"Cannot read the formula '{self.text:.200}'. Check each operator has two sides.")

    def _take(self, *wanted: str) -> str:
        return self.pieces.pop() if self.pieces and self.pieces[-1] in wanted else ""

    def operation(self, level: int, is_added: bool) -> Terms:
        """`is_added` is false within what is subtracted, where 0 and 1 swap their meanings."""
        if level == len(_LEVELS):
            return self._power(is_added)
        terms = self.operation(level + 1, is_added) if level else self._signed(is_added)
        while operator := self._take(*_LEVELS[level]):
            if level:
                terms = self._combined(operator, terms, self.operation(level + 1, is_added))
            elif operator == "+":
                terms += self._signed(is_added)
            else:
                gone = set(map(frozenset, self._signed(not is_added)))
                terms = [each for each in terms if frozenset(each) not in gone]
        return _distinct(terms)

    def _signed(self, is_added: bool) -> Terms:
        """A minus sign with nothing to its left takes nothing away, but for the intercept."""
        signs = list(iter(lambda: self._take("+", "-"), ""))
        terms = self.operation(1, is_added != (signs.count("-") % 2 == 1))
        return [] if "-" in signs else terms

    def _combined(self, operator: str, left: Terms, right: Terms) -> Terms:
        if not (left and right):
            raise CountcheckError(
                f"A bare number, or nothing at all, stands beside '{operator}' in '{self.text:.200}'. "
                "Put arithmetic inside I()."
            )
        if operator == "%in%":
            return [term + sum(right, ()) for term in left]
        if operator == "/":
            return _distinct([*left, *(sum(left, ()) + term for term in right)])
        self.products += len(left) * len(right)
        if self.products > limits.FORMULA_EXPANSION:
            raise _too_many_terms()
        crossed = [first + second for first in left for second in right]
        return _distinct(crossed if operator == ":" else [*left, *right, *crossed])

    def _power(self, is_added: bool) -> Terms:
        base = terms = self._operand(is_added)
        if self._take("^", "**"):
            if not (self.pieces and self.pieces[-1].isdecimal() and (power := int(self.pieces.pop()[:9]))):
                raise self.unreadable()
            if power > limits.FORMULA_NESTING or max(len(base), 2) ** power > limits.FORMULA_EXPANSION:
                raise _too_many_terms()
            for _ in range(power - 1):
                terms = self._combined(":", terms, base)
        return terms

    def _operand(self, is_added: bool) -> Terms:
        if self._take("("):
            terms = [] if self.pieces[-1:] == [")"] else self.operation(0, is_added)
            if not self._take(")"):
                raise self.unreadable()
            return terms
        if constant := self._take("0", "1"):
            self.intercept = (constant == "1") == is_added
            return []
        if self.pieces and self.pieces[-1][0] in "0123456789.":
            raise CountcheckError(f"A bare number is not a term in '{self.text:.200}'. Put arithmetic inside I().")
        if not (self.pieces and self.pieces[-1].startswith("v")):
            raise self.unreadable()
        return [(self.pieces.pop(),)]
