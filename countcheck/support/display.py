"""Showing a result in a terminal and in a notebook from one description."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from . import templates, wording


class Marked(NamedTuple):
    """A paragraph with a badge: a severity, an answer's status, or a kind."""

    mark: str
    text: str
    leads: bool = False  # whether it is the main statement
    says_its_mark: bool = False  # whether plain text needs no badge

    def __str__(self) -> str:
        return self.text if self.says_its_mark else f"[{self.mark}] {self.text}"


Piece: TypeAlias = str | Marked | pd.DataFrame
_MOST_ROWS_SHOWN = 40
_LINE_WIDTH = 100


def formatted(table: pd.DataFrame, formats: Mapping[str, Callable[[Any], str]]) -> pd.DataFrame:
    """The columns named in `formats`, as text."""
    return pd.DataFrame({name: [show(value) for value in table[name]] for name, show in formats.items()})


class Displayed:
    """Gives `repr` and notebook HTML to a class that lists its paragraphs and tables."""

    def _pieces(self) -> list[Piece]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(
            _plain_table(piece)
            if isinstance(piece, pd.DataFrame)
            else textwrap.fill(
                str(piece), _LINE_WIDTH, break_long_words=False, break_on_hyphens=False, subsequent_indent="  "
            )
            for piece in self._pieces()
        )

    def _repr_html_(self) -> str:
        pieces = [_cells(piece) if isinstance(piece, pd.DataFrame) else piece for piece in self._pieces()]
        return templates.fragment("parts/cell_output.html", "output", pieces)


def _is_text(values: pd.Series) -> bool:
    return any(character.isalpha() and character != "e" for value in values for character in str(value))


def _plain_table(table: pd.DataFrame) -> str:
    columns = []
    for name, values in table.items():
        cells = [str(name), *map(str, values)]
        pad, width = str.ljust if _is_text(values) else str.rjust, max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n" + "\n".join("  ".join(row).rstrip() for row in zip(*columns)) + "\n"


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    kinds = ["t" if _is_text(values) else "n" for _, values in table.items()]
    return {"header": list(table.columns), "kinds": kinds, "rows": list(table.itertuples(index=False))}


class Table(pd.DataFrame):
    """A DataFrame that shows its sentences in full, and then ``attrs["notes"]``.

    Anything derived from it is a plain DataFrame.
    """

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    def _shown(self) -> "_Pieces":
        rows = self.head(_MOST_ROWS_SHOWN)
        prose = [name for name in ("reading", "note") if name in rows]
        cells = rows.drop(columns=prose)
        table = formatted(cells, {name: _format_of(str(name), values) for name, values in cells.items()})
        if prose or self.index.name or not isinstance(self.index, pd.RangeIndex):
            table.insert(0, self.index.name or "", [str(label) for label in rows.index])
        texts = [f"{label}: {text}" for name in prose for label, text in rows[name].items() if text]
        if len(self) > len(rows):
            texts.append(f"The first {len(rows)} of {len(self):,} rows.")
        return _Pieces([table, *texts, *self.attrs.get("notes", [])])

    def __repr__(self) -> str:
        return repr(self._shown()).strip("\n")

    def _repr_html_(self) -> str:
        return self._shown()._repr_html_()


class _Pieces(Displayed):
    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces = pieces

    def _pieces(self) -> list[Piece]:
        return self.pieces


def _format_of(name: str, values: pd.Series) -> Callable[[Any], str]:
    if not pd.api.types.is_float_dtype(values):
        return str
    if name.startswith(("p_", "q_")) or name.endswith("_p"):
        return wording.p_value
    if name.endswith(("df", "n_params")):
        return wording.short_number
    if name in ("estimate", "lower", "upper", "ratio"):
        return wording.number
    return lambda value: wording.fixed(value, 2 if name.endswith(("ic", "loglik")) else 3)
