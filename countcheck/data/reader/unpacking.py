"""Compressed files, within the limit on what they unpack to."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from ...support import limits
from ...support.errors import CountcheckError
from ...support.wording import quoted
from .formats import not_read
from .options import Log

_STREAMS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_MOST_LAYERS = 3
_AT_ONCE = 2**24
_OFFICE_FOLDERS = {"word/": "a Word document", "ppt/": "a PowerPoint presentation", "Index/": "an Apple Numbers file"}
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.|Thumbs\.db$)|/$")
_ABOUT_THE_DATA = re.compile(r"(^|/)(read_?me|licen[cs]e)[^/]*$|\.(md|pdf|html?|docx?)$", re.IGNORECASE)


def refuse_huge(size: float, limit: int, unit: str) -> None:
    if size > limit:
        raise CountcheckError(
            f"The file unpacks to over {limit:,} {unit}. Save only the rows and columns that you need."
        )


def unpacked(content: bytes, name: str, log: Log) -> tuple[bytes, str]:
    """What the file holds, and that content's own name."""
    for _ in range(_MOST_LAYERS + 1):
        kind = next((kind for kind, (signature, _) in _STREAMS.items() if re.match(signature, content)), None)
        try:
            if kind:
                content = _whole(_STREAMS[kind][1](io.BytesIO(content)))
                name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
                log.note(f"Compression: {kind}.")
            elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and (inner := _table_in_zip(content, name, log)):
                content, name = inner
            else:
                return content, name
        except CountcheckError:
            raise
        except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise CountcheckError(
                f"'{name}' cannot be unpacked ({str(error)[:200]}). It may be damaged or protected by a password: "
                "fetch it again, or unpack it yourself."
            ) from None
    raise CountcheckError(f"'{name}' is compressed more than {_MOST_LAYERS} times over. Unpack it first.")


def _whole(stream: Any) -> bytes:
    """The size is counted first, so that a file past the limit never takes up the memory."""
    size = 0
    with stream:
        while piece := stream.read(_AT_ONCE):
            size += len(piece)
            refuse_huge(size, limits.UNPACKED_BYTES, "bytes")
        stream.seek(0)
        return stream.read()


def _table_in_zip(content: bytes, name: str, log: Log) -> tuple[bytes, str] | None:
    """None for a workbook, which is a zip too."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    refuse_huge(sum(each.file_size for each in archive.infolist()), limits.UNPACKED_BYTES, "bytes")
    members = archive.namelist()
    if any(each.lower().startswith("xl/") for each in members) or "content.xml" in members:
        return None
    for folder, what in _OFFICE_FOLDERS.items():
        if any(each.startswith(folder) and each.endswith((".xml", ".iwa")) for each in members):
            raise not_read(name, what)
    files = [each for each in members if not _LITTER.search(each)]
    tables = [each for each in files if not _ABOUT_THE_DATA.search(each)] or files
    if len(tables) != 1:
        found = f"the files {quoted(tables)}" if tables else "no file"
        raise CountcheckError(f"'{name}' holds {found}. Unpack it, and read the one with your table.")
    log.note(f"Unpacked '{tables[0]}' from the zip.")
    return archive.read(tables[0]), PurePath(tables[0]).name
