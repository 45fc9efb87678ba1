"""Numbers and lists as they appear in sentences and tables."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

_ROWS_MARK = " Rows: "


def number(value: float, digits: int = 3) -> str:
    """`value` to about `digits` significant figures, with thousands separators."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    # The exponent after rounding, so that 0.9999 reads 1.00 as 1.0001 does.
    decimals = max(0, digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2]))
    return f"{value:,.{decimals}f}"


def short_number(value: float, digits: int = 3) -> str:
    """As `number`, without trailing zeros."""
    text = number(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def fixed(value: float, decimals: int = 1) -> str:
    """`value` with a fixed number of decimals."""
    if not math.isfinite(value) or abs(value) >= 1e9:
        return number(value)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def freedom(value: float) -> str:
    """Degrees of freedom. Beyond a thousand, their number makes no difference."""
    return ">999" if value > 999 else short_number(value)


def p_value(value: float) -> str:
    """A p-value for a table."""
    if math.isnan(value):
        return "–"
    return "<0.001" if value < 0.0009995 else f"{value:.3f}"


def p_phrase(value: float) -> str:
    """A p-value for a sentence."""
    text = p_value(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def counted(count: float, noun: str) -> str:
    """'1 row', '4,406 rows'."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """'a, b and c', cut after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}" if words else ""


def quoted(items: Iterable[object], most: int = 8) -> str:
    """As `listed`, with each item in quotes."""
    return listed((f"'{item}'" for item in items), most)


def with_rows(message: str, labels: Sequence[Any], most: int = 10) -> str:
    """End `message` with the index labels of the rows it is about."""
    shown = ", ".join(str(label) for label in list(labels[:most]))
    rest = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return f"{message}{_ROWS_MARK}{shown}{rest}."


def without_rows(message: str) -> str:
    """Undo `with_rows`, for output that must not identify anyone."""
    return message.partition(_ROWS_MARK)[0]


def sentence(text: str) -> str:
    """Capitalise a phrase of our own and end it with a full stop."""
    return f"{text[:1].upper()}{text[1:]}."


def apart(first: float, second: float, fewest: int = 3) -> tuple[str, str]:
    """Both numbers, with enough digits to tell them apart."""
    digits = next((d for d in range(fewest, 6) if number(first, d) != number(second, d)), fewest)
    return number(first, digits), number(second, digits)


def as_written(name: str) -> str:
    """A column's name as it would stand in a formula that a message proposes."""
    return name if name.replace(".", "_").isidentifier() else "`" + name.replace("`", "``") + "`"
