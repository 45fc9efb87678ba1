"""R's operators between percent signs, which bind more tightly than any that Python has in their place."""

from typing import NamedTuple

BRACKETS = {"(": 1, "{": 1, "[": 1, ")": -1, "}": -1, "]": -1}
SPECIAL = ("%in%", "%%", "%/%")
_POWERS = ("^", "**")
_WORDS = ("and", "or", "not", "in")


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def with_r_precedence(tokens: list[Token]) -> list[Token]:
    """Brackets around each such operator and its operands: ``a * b %% c`` becomes ``a * (b %% c)``."""
    tokens, place = list(tokens), 0
    while place < len(tokens):
        if tokens[place].text in SPECIAL:
            first, last = operand_end(tokens, place, -1), operand_end(tokens, place, 1)
            opening, closing = (Token("symbol", text, 0, 0) for text in "()")
            tokens[first : last + 1] = [opening, *tokens[first : last + 1], closing]
            place += 1
        place += 1
    return tokens


def operand_end(tokens: list[Token], operator: int, step: int) -> int:
    """The farthest token of the operand on one side. Powers and signs belong to it."""
    place, depth = operator, 0
    while 0 <= place + step < len(tokens):
        following = place + step
        depth += step * BRACKETS.get(tokens[following].text, 0)
        if depth < 0 or (depth == 0 and _is_operator(tokens[following]) and not _binds_tightly(tokens, following)):
            break
        place = following
    return place


def _is_operator(token: Token) -> bool:
    return token.text in _WORDS or (token.kind == "symbol" and token.text not in BRACKETS)


def _binds_tightly(tokens: list[Token], place: int) -> bool:
    opens = place == 0 or _is_operator(tokens[place - 1]) or BRACKETS.get(tokens[place - 1].text) == 1
    return tokens[place].text in _POWERS or (tokens[place].text in ("+", "-") and opens)
