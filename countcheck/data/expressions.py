"""The expressions inside a formula, such as ``log(x + 1)``.

They are parsed into a tree and interpreted here. Nothing is handed to `eval`, so a formula can do
only what this module and `functions` implement.
"""

import ast
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..support.arrays import Array
from ..support.errors import CountcheckError, did_you_mean
from .columns import ColumnReader, as_factor, refuse_rows
from .comparisons import COMPARISONS, compare
from .frames import column
from .functions import DATE_FUNCTIONS, FACTOR_FUNCTIONS, FUNCTIONS
from .functions.arguments import Learner, as_numbers
from .functions.factors import CONTRASTS
from .functions.smooths import Measurement
from .missing_values import CHOICES, Source, missing_rows
from .operators import BRACKETS, Token, with_r_precedence

TOKEN = re.compile(
    r"""(?P<space>\s+)
    | (?P<backticked>`(?:[^`]|``)*`)
    | (?P<string>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))
    | (?P<name>[^\W\d][\w.]*)
    | (?P<symbol>\*\*|%in%|%%|%/%|//|[<>=!]=|[-+*/:^~()\[\]{},=<>&|!%.])""",
    re.VERBOSE,
)
_PLAIN_NAME = re.compile(r"[^\W\d][\w.]*")
_CONSTANTS = {"True": True, "TRUE": True, "False": False, "FALSE": False, "pi": np.pi, "np.pi": np.pi}
_KEYWORDS = {"and", "or", "not", "in"}
# R's & and | bind more loosely than comparisons, as Python's `and` and `or` do.
_SPELLINGS = {"^": "**", "%%": "%", "%/%": "//", "%in%": "in", "&": "and", "|": "or", "!": "not", "{": "(", "}": ")"}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.FloorDiv: np.floor_divide,
}
_ALLOWED_NODES = (
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Call, ast.keyword, ast.Name, ast.Constant),
    *(ast.List, ast.Tuple, ast.Load, ast.USub, ast.UAdd, ast.Not, ast.And, ast.Or),
    *_ARITHMETIC,
    *COMPARISONS,
)
_MOST_TOKENS = 400

_FAILURES = (TypeError, ValueError, IndexError, KeyError, ArithmeticError, RuntimeError)


def tokenise(text: str) -> list[Token]:
    """Split formula text into tokens, leaving out white space."""
    tokens, position = [], 0
    while position < len(text):
        match = TOKEN.match(text, position)
        if match is None:
            raise CountcheckError(
                f"The formula cannot be read from {text[position : position + 20]!r}. Close every quote, "
                "and put a column name with unusual characters in backticks, as in `my column`."
            )
        if match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), match.group(), position, match.end()))
        position = match.end()
    return tokens


def quote_name(name: str) -> str:
    """A column name as it must be written in a formula."""
    plain = _PLAIN_NAME.fullmatch(name) and name not in {*_CONSTANTS, *_KEYWORDS, *CONTRASTS}
    return name if plain else "`" + name.replace("`", "``") + "`"


@dataclass(frozen=True, eq=False)
class Expression:
    """One checked expression. In `tree`, the name ``n3`` stands for ``names[3]``."""

    text: str
    tree: ast.expr
    names: tuple[str, ...]
    variables: tuple[str, ...]

    @property
    def function(self) -> str | None:
        """The outermost function, if there is one."""
        return self.name_of(self.tree.func) if isinstance(self.tree, ast.Call) else None

    @property
    def is_column(self) -> bool:
        return _is_column(self.tree)

    @property
    def is_factor_call(self) -> bool:
        """Whether this is a call such as ``C(g)`` on a plain column."""
        return self.function in FACTOR_FUNCTIONS and any(map(_is_column, getattr(self.tree, "args", [])[:1]))

    @property
    def covariates(self) -> tuple[str, ...]:
        """Its variables, less the one that labels the groups of a ``group_mean``."""
        if self.function != "group_mean" or not (averaged := self.arguments()[0][:1]):
            return self.variables
        return parse_expression(averaged[0]).variables

    @property
    def label(self) -> str:
        """The text for output: a lone column loses its backticks."""
        return self.variables[0] if isinstance(self.tree, ast.Name) and self.variables else self.text

    @property
    def key(self) -> tuple[str, tuple[str, ...]]:
        """Equal for expressions that differ only in spacing or quoting."""
        return ast.dump(self.tree), self.names

    def arguments(self) -> tuple[list[str], dict[str, str]]:
        """The text of the outermost call's positional and keyword arguments."""
        tokens = tokenise(self.text)[2:-1]
        pieces: list[list[Token]] = [[]]
        depth = 0
        for token in tokens:
            depth += BRACKETS.get(token.text, 0)
            if token.text == "," and depth == 0:
                pieces.append([])
            else:
                pieces[-1].append(token)
        named = [piece for piece in pieces if len(piece) > 2 and piece[1].text == "="]
        positional = [self.text[piece[0].start : piece[-1].end] for piece in pieces if piece and piece not in named]
        return positional, {piece[0].text: self.text[piece[2].start : piece[-1].end] for piece in named}

    def with_options(self, **changes: str) -> str:
        """The text of this call of ``s()``, with some keyword arguments changed."""
        positional, keywords = self.arguments()
        count = 1 + (len(positional) > 1 and bool(parse_expression(positional[1]).variables))
        keywords = dict(zip(("k", "cyclic", "period", "by"), positional[count:])) | keywords | changes
        return f"s({', '.join([*positional[:count], *(f'{key}={value}' for key, value in keywords.items())])})"

    def keyword_variable(self, keyword: str) -> str | None:
        """The first column in a keyword argument of the outermost call."""
        given = [each.value for each in getattr(self.tree, "keywords", []) if each.arg == keyword]
        columns = [node for value in given for node in ast.walk(value) if _is_column(node)]
        return self.name_of(columns[0]) if columns else None  # type: ignore[arg-type]

    def name_of(self, node: ast.expr) -> str:
        assert isinstance(node, ast.Name)
        return self.names[int(node.id[1:])]

    def evaluate(self, frame: pd.DataFrame, memory: "Memory | None" = None) -> Any:
        """The value on `frame`: numbers, a matrix, a `Factor` or a smooth's settings.

        With the `memory` of an earlier call, scales, bases and levels are those of that call's rows.
        """
        memory = Memory() if memory is None else memory
        if self.is_conditional and frame[[name for name in self.variables if name in frame]].isna().any(axis=None):
            remedy = "Fill in the columns that it needs there."
            refuse_rows(self.missing(frame), frame.index, f"'{self.text}' is missing", remedy)
        try:
            with np.errstate(all="ignore"):
                value = self._value(self.tree, frame, memory)
        except CountcheckError:
            raise
        except _FAILURES as error:
            raise CountcheckError(
                f"Cannot compute '{self.text}': {error}. Check its arguments against docs/models.md."
            ) from None
        if isinstance(value, np.ndarray) and value.shape[:1] == (len(frame),):
            if value.dtype.kind not in "bOU" or value.ndim != 1:
                return value
            factor = as_factor(value)
            return memory.recall((self.tree, "levels"), lambda: factor).recoded(factor, self.text)
        if np.isscalar(value) or isinstance(value, list | np.ndarray) or value is None:
            raise CountcheckError(f"'{self.text}' does not give a value for each row. Use a column in it.")
        return value

    @property
    def is_conditional(self) -> bool:
        """Whether it makes a choice, so that a gap in a column need not be a gap in its value."""
        nodes = list(ast.walk(self.tree))
        calls = {self.name_of(node.func) for node in nodes if isinstance(node, ast.Call)}
        return bool(calls & {*CHOICES, "is.na"}) or any(
            isinstance(node, ast.BoolOp | ast.Compare | ast.Not) for node in nodes
        )

    def missing(self, frame: pd.DataFrame) -> Array:
        """The rows in which R would have NA."""
        if self.is_conditional:
            with suppress(*_FAILURES), np.errstate(all="ignore"):  # The evaluation itself will say why.
                return self._missing(self.tree, frame, Memory())
        return np.logical_or.reduce(
            [np.zeros(len(frame), dtype=bool), *(column(frame, name).isna() for name in self.variables)]
        )

    def _missing(self, node: ast.expr, frame: pd.DataFrame, memory: "Memory") -> Array:
        return missing_rows(node, Source(frame, self.name_of, lambda each: self._value(each, frame, memory)))

    def _value(self, node: ast.expr, frame: pd.DataFrame, memory: "Memory") -> Any:
        def value(child: ast.expr) -> Any:
            return self._value(child, frame, memory)

        match node:
            case ast.Constant(value=constant):
                return constant
            case ast.Name():
                name = self.name_of(node)
                return _read(node, column(frame, name), memory) if node.id[0] == "n" else _CONSTANTS.get(name, name)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [value(item) for item in items]
            case ast.BinOp(left, op, right):
                return _ARITHMETIC[type(op)](as_numbers(value(left)), as_numbers(value(right)))
            case ast.UnaryOp(ast.Not(), operand):
                return as_numbers(value(operand)) == 0
            case ast.UnaryOp(op, operand):
                return as_numbers(value(operand)) * (-1 if isinstance(op, ast.USub) else 1)
            case ast.BoolOp(op, items):
                combine = np.logical_and if isinstance(op, ast.And) else np.logical_or
                return combine.reduce([as_numbers(value(item)) != 0 for item in items])
            case ast.Compare(left, [ast.In()], [among]):
                return compare(ast.In(), value(left), value(among)) & ~self._missing(left, frame, memory)
            case ast.Call(func, [argument]) if self.name_of(func) == "is.na":
                return FUNCTIONS["is.na"](value(argument)) | self._missing(argument, frame, memory)  # type: ignore[operator]
            case ast.Compare(left, ops, others):
                sides = [value(side) for side in (left, *others)]
                return np.logical_and.reduce([compare(*each) for each in zip(ops, sides, sides[1:])])
        assert isinstance(node, ast.Call)
        return self._call(node, frame, memory)

    def _call(self, node: ast.Call, frame: pd.DataFrame, memory: "Memory") -> Any:
        name = self.name_of(node.func)
        first = node.args[0] if node.args else None
        if name == "Q" and isinstance(first, ast.Constant):
            return _read(node, column(frame, str(first.value)), memory)
        options = {str(keyword.arg): self._value(keyword.value, frame, memory) for keyword in node.keywords}
        arguments = [self._value(child, frame, memory) for child in node.args[1:]]
        if first is not None and _is_column(first) and name in (*FACTOR_FUNCTIONS, *DATE_FUNCTIONS):
            series = column(frame, self.name_of(first))
            if name in FACTOR_FUNCTIONS:
                arguments.insert(0, as_factor(series, str(series.name)))
            else:
                order = arguments[0] if name == "date" and arguments else options.get("order")
                arguments.insert(0, _read(first, series, memory, as_dates=True, order=order))
        elif first is not None:
            arguments.insert(0, self._value(first, frame, memory))
        if (
            name == "as.numeric"
            and first is not None
            and (codes := self._codes(first, arguments[0], frame, memory)) is not None
        ):
            return codes
        if name == "group_mean" and len(node.args) == 2 and _is_column(node.args[1]):
            arguments[1] = as_factor(column(frame, self.name_of(node.args[1])))
        by = next((keyword.value for keyword in node.keywords if keyword.arg == "by"), None)
        if name == "s" and isinstance(by, ast.Call) and self.name_of(by.func) == "as.numeric":
            options["by"] = Measurement(options["by"])
        function = FUNCTIONS[name]
        if isinstance(function, Learner):
            about = self.variables[0] if len(self.variables) == 1 else self.text
            function = memory.recall(node, partial(function.learn, about, *arguments, **options))
        return function(*arguments, **options)

    def _codes(self, node: ast.expr, value: Any, frame: pd.DataFrame, memory: "Memory") -> Any:
        """R numbers a factor's levels from 1, whatever their labels; None for anything that it would not call one."""
        if isinstance(node, ast.Call) and self.name_of(node.func) in (*FACTOR_FUNCTIONS, "cut"):
            return value.places()
        dtype = memory.recall((node, "type"), lambda: frame[self.name_of(node)].dtype if _is_column(node) else None)
        if not isinstance(dtype, pd.CategoricalDtype):
            return None
        return dtype.categories.get_indexer(list(value.levels))[value.codes] + 1.0


class Memory:
    """What the parts of some expressions learned from the first rows that they saw."""

    def __init__(self) -> None:
        self._learned: dict[Hashable, Any] = {}

    def recall(self, key: Hashable, learn: Callable[[], Any]) -> Any:
        if key not in self._learned:
            self._learned[key] = learn()
        return self._learned[key]

    def is_new(self, key: Hashable) -> bool:
        """True the first time that it is asked about `key`."""
        mark = object()
        return self.recall(key, lambda: mark) is mark


def _read(node: ast.expr, series: pd.Series, memory: Memory, as_dates: bool = False, order: Any = None) -> Any:
    return memory.recall(node, lambda: ColumnReader(series, as_dates, order))(series)


def _is_column(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id[0] == "n"


def parse_expression(text: str) -> Expression:
    """Check `text` against the allowed functions and operators."""
    tokens = tokenise(text)
    if len(tokens) > _MOST_TOKENS:
        raise CountcheckError("A term of the formula is too long. Compute it as a column of the data.")
    tokens = with_r_precedence(tokens)
    names: list[str] = []
    pieces = []
    for token, following in zip(tokens, [*(later.text for later in tokens[1:]), ""]):
        if token.kind == "backticked":
            prefix, name = "n", token.text[1:-1].replace("``", "`")
        elif token.kind == "name" and token.text not in _KEYWORDS and following != "=":
            name = token.text
            prefix = "f" if following == "(" else "c" if name in _CONSTANTS or name in CONTRASTS else "n"
            if prefix == "f":
                name = _function_name(name)
        else:
            pieces.append(_python_spelling(token, following))
            continue
        pieces.append(f"{prefix}{len(names)}")
        names.append(name)
    try:
        tree = ast.parse(" ".join(pieces), mode="eval").body
    except (SyntaxError, ValueError):
        raise CountcheckError(f"Cannot read '{text}'. Check its brackets, commas and operators.") from None
    variables = []
    for node in ast.walk(tree):
        callee = node.func if isinstance(node, ast.Call) else None
        if (
            not isinstance(node, _ALLOWED_NODES)
            or (callee is not None and not (isinstance(callee, ast.Name) and callee.id[0] == "f"))
            or (isinstance(node, ast.keyword) and node.arg is None)
            or (isinstance(node, ast.Constant) and not isinstance(node.value, str | float))
        ):
            raise CountcheckError(
                f"'{text}' is not allowed in a formula. Use columns, numbers, arithmetic, comparisons "
                "and the functions in docs/models.md, or compute the term as a column of the data."
            )
        if isinstance(node, ast.Name) and node.id[0] == "n":
            variables.append((int(node.id[1:]), names[int(node.id[1:])]))
        elif isinstance(node, ast.Call) and isinstance(callee, ast.Name) and names[int(callee.id[1:])] == "Q":
            quoted = [arg.value for arg in node.args if isinstance(arg, ast.Constant)]
            variables += [(int(callee.id[1:]), str(name)) for name in quoted]
    return Expression(text, tree, tuple(names), tuple(dict.fromkeys(name for _, name in sorted(variables))))


def _python_spelling(token: Token, following: str) -> str:
    if token.kind == "number":
        # Floats overflow to infinity at once, where 9**9**9 in integers would run for hours.
        return repr(min(float(token.text), 1e308))
    if token.kind == "string":
        return repr(re.sub(r"\\([\\'\"])", r"\1", token.text[1:-1]))
    return _SPELLINGS.get(token.text, token.text.replace(".", "_") if following == "=" else token.text)


def _function_name(written: str) -> str:
    name = written.removeprefix("np.").removeprefix("numpy.")
    if name not in FUNCTIONS:
        raise CountcheckError(
            f"The function '{written}' is not allowed in a formula. {did_you_mean(name, FUNCTIONS)} "
            "Anything else can be computed as a column of the data."
        )
    return name
