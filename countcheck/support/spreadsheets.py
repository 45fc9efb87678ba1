"""CSV in which no text can run as a spreadsheet formula."""

import re
from typing import Any

import pandas as pd

# Finished numbers such as '-0.25' and '-1.2 to -0.3' start like a formula, and can do no harm.
_ONLY_FIGURES = re.compile(r"-[0-9][0-9,.]*( to -?[0-9][0-9,.]*)?")


def as_csv(table: pd.DataFrame) -> str:
    harmless = table.astype(object).map(_harmless).rename(columns=_harmless)
    # Quoting all text keeps a semicolon or tab inside it from starting a new cell in other locales.
    return "\ufeff" + harmless.to_csv(index=False, quoting=2, lineterminator="\r\n")


def _harmless(cell: Any) -> Any:
    if not isinstance(cell, str) or _ONLY_FIGURES.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r", "\n")) else cell
