"""Giving each column of cells its type, by one set of rules at any length."""

import pandas as pd
import pyarrow as pa

from ...support.arrays import Array
from ...support.errors import CountcheckError
from ...support.wording import quoted
from . import plain_numbers as quick
from .cells import Column
from .options import Log, Options
from .plain_numbers import PlainNumbers, plain_numbers

AnyColumn = Column | PlainNumbers


def column_of(name: str, cells: Array, options: Options) -> AnyColumn:
    is_long_text = len(cells) >= quick.FEWEST_CELLS and pd.api.types.infer_dtype(cells) == "string"
    return (plain_numbers(name, pa.array(cells, pa.string()), options) if is_long_text else None) or Column(
        name, cells, options
    )


def convert_columns(
    columns: list[AnyColumn], lines: Array, options: Options, log: Log, separator: str | None
) -> pd.DataFrame:
    """The decimal mark is inferred from the whole table."""
    numeric = [column for column in columns if column.is_numeric]
    proven = {
        mark
        for column in numeric
        for mark, count in column.evidence.items()
        if count > max(column.evidence.values()) / 2
    }
    marks = {column.name: _decimal_mark(column, proven, options, log, separator) for column in numeric}
    if commas := [column.name for column in numeric if marks[column.name] == "," and column.has_separators]:
        log.note(f"Decimal mark: comma, in {quoted(commas)}.")
    if grouped := [column.name for column in numeric if column.has_thousands(marks[column.name])]:
        log.note(f"Removed thousands separators in {quoted(grouped)}.")
    return pd.DataFrame(
        {each.name: each.converted(marks.get(each.name, "."), lines, log) for each in columns}, copy=False
    )


def _decimal_mark(column: AnyColumn, proven: set[str], options: Options, log: Log, separator: str | None) -> str:
    if options.decimal or options.thousands in (".", ","):
        return options.decimal or ("," if options.thousands == "." else ".")
    own = column.evidence
    if own["."] != own[","]:
        return max(own, key=own.__getitem__)
    if len(proven) == 1:
        return next(iter(proven))
    if column.doubtful is None:
        return "."
    if not proven and "." in column.doubtful and separator != ";":
        return "."
    if not proven and separator == ",":
        log.warn(
            f"In '{column.name}', the comma of {column.doubtful} was read as a thousands separator. "
            "If it is a decimal comma, pass decimal=','."
        )
        return "."
    raise CountcheckError(
        f"In column '{column.name}', {column.doubtful} could have a decimal mark or a thousands separator, and "
        "no other cell settles it. Pass decimal='.' or decimal=','."
    )
