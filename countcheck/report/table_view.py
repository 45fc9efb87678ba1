"""A table of finished text, for a page or a paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import pandas as pd

from ..support.spreadsheets import as_csv


@dataclass(frozen=True)
class TableView:
    """`kinds` has a letter for each column: text, number, code or severity."""

    label: str
    header: Sequence[str]
    kinds: str
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    highlight: int | None = None
    keys: Sequence[int] = ()  # of each row, in the table that it came from
    folded: Sequence["TableView"] = ()  # further rows, shown on request

    @property
    def address(self) -> str:
        """Every row as a CSV file, in a link that needs no script."""
        rows = [row for view in (self, *self.folded) for row in view.rows]
        return "data:text/csv;charset=utf-8," + quote(as_csv(pd.DataFrame(rows, columns=list(self.header))))
