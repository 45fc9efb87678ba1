"""What the user told the reader, and what the reader tells the user."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ...support.errors import CountcheckError, whole_number

DEFAULT_MISSING = ("NA", "N/A", "n/a", "N/a", "NaN", "nan", "#N/A", "<NA>", ".")


@dataclass(frozen=True)
class Options:
    sheet: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header: int | bool | None = None
    footer: int | None = None
    na_values: tuple[str, ...] | None = None
    text_columns: tuple[str, ...] = ()
    header_rows: int | None = None
    value_labels: bool = True

    @classmethod
    def checked(
        cls,
        sheet: Any,
        encoding: Any,
        sep: Any,
        decimal: Any,
        thousands: Any,
        header: Any,
        footer: Any,
        na_values: Any,
        text_columns: Any,
        header_rows: Any,
        value_labels: Any,
    ) -> "Options":
        sep = "\t" if sep in ("\\t", "tab") else sep
        if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
            raise CountcheckError(f"sep must be one character, such as ';', not {sep!r}.")
        if (
            decimal not in (None, ".", ",")
            or thousands not in (None, "", ".", ",", " ", "'")
            or (decimal and decimal == thousands)
        ):
            raise CountcheckError("decimal must be '.' or ','; thousands the other one, a space, an apostrophe or ''.")
        if header is not None and header is not False:
            header = whole_number("header", header, 0)
        footer = None if footer is None else whole_number("footer", footer, 0)
        missing = None if na_values is None else _texts(na_values)
        header_rows = None if header_rows is None else whole_number("header_rows", header_rows, 1, 10)
        if not isinstance(value_labels, bool):
            raise CountcheckError(f"value_labels must be True or False, not {value_labels!r}.")
        if isinstance(na_values, Mapping):
            raise CountcheckError("na_values applies to every column. Give a list, such as na_values=[-99, 'NA'].")
        return cls(
            sheet,
            encoding,
            sep,
            decimal,
            thousands,
            header,
            footer,
            missing,
            _texts(text_columns),
            header_rows,
            value_labels,
        )

    @property
    def missing(self) -> set[str]:
        return {"", *(DEFAULT_MISSING if self.na_values is None else self.na_values)}

    @property
    def missing_numbers(self) -> list[float]:
        return [float(text) for text in self.na_values or () if re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", text)]

    @property
    def given(self) -> dict[str, Any]:
        values = {
            each.name: getattr(self, each.name) for each in fields(self) if getattr(self, each.name) != each.default
        }
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values)) if hasattr(values, "__iter__") and not isinstance(values, str) else (str(values),)


@dataclass
class Log:
    """Inferences, of which `troubles` also deserve a warning."""

    notes: list[str] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        self.notes.append(message)

    def warn(self, message: str) -> None:
        self.notes.append(message)
        self.troubles.append(message)
