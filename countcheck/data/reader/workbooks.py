"""Excel and OpenDocument workbooks."""

import io

from ...support.errors import CountcheckError, did_you_mean
from ...support.wording import quoted
from .header_rows import Row
from .options import Log


def sheet_rows(content: bytes, wanted: str | int | None, log: Log) -> list[Row]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = book.sheet_names
    if wanted is None:
        sizes = {name: (sheet.height, sheet.width) for name in names for sheet in [book.get_sheet_by_name(name)]}
        tables = (
            [name for name in names if min(sizes[name]) > 1]
            or [name for name in names if sizes[name][0] > 1]
            or names[:1]
        )
        if len(tables) > 1:
            raise CountcheckError(
                f"The workbook has tables on the sheets {quoted(tables)}. Choose one, as in sheet='{tables[0]}'."
            )
        wanted = tables[0]
    elif isinstance(wanted, int) and 0 <= wanted < len(names):
        wanted = names[wanted]
    elif wanted not in names:
        raise CountcheckError(f"The workbook has no sheet {wanted!r}. {did_you_mean(wanted, names)}")
    log.note(f"Sheet: '{wanted}'.")
    sheet = book.get_sheet_by_name(str(wanted))
    first = sheet.start[0] if sheet.start else 0
    return [Row(first + i + 1, cells) for i, cells in enumerate(sheet.to_python())]
