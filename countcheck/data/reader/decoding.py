"""Bytes to text."""

import codecs
import re
from contextlib import suppress

from ...support.errors import CountcheckError
from ...support.wording import quoted
from .options import Log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = "The file is not text, nor in any other format that countcheck reads. Export its table as CSV."
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]


_EAST_ASIAN = {"gbk": "Chinese", "cp932": "Japanese", "cp949": "Korean", "cp950": "traditional Chinese"}
_SAMPLE = 200_000  # bytes


def decode(content: bytes, encoding: str | None, log: Log) -> str:
    """Decode by the given encoding, a byte-order mark, or inference."""
    chosen = encoding or _marked(content)
    if chosen is None:
        if re.search(b"[\x00-\x08]", content.rstrip(b"\x1a\x00")):
            raise CountcheckError(_NOT_TEXT)
        try:
            text, chosen = content.decode("utf-8"), "utf-8"
        except UnicodeDecodeError as error:
            text, chosen = _legacy(content, error.start, log)
    else:
        try:
            text = content.decode(chosen)
        except (LookupError, TypeError):
            raise CountcheckError(f"Unknown encoding {chosen!r}. Use a name such as 'utf-8' or 'cp1252'.") from None
        except ValueError as error:
            raise CountcheckError(
                f"The file is not valid {chosen} ({error}). Give its encoding, or save it as UTF-8."
            ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if re.search("[\x00-\x08\ud800-\udfff]", text):
        raise CountcheckError(_NOT_TEXT)
    log.note(f"Encoding: {chosen}.")
    return text


def _marked(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 3 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 3 > odd.count(0) else None


def _legacy(content: bytes, position: int, log: Log) -> tuple[str, str]:
    """A code page cannot be proved from the bytes, so the guess is shown for the user to judge."""
    # Accents in a code page almost never form valid UTF-8, so mostly valid text has been damaged or joined.
    lenient = content.decode("utf-8", "replace")
    broken = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) - broken >= broken and not _is_one_code_page(content):
        line = content.count(b"\n", 0, position) + 1
        raise CountcheckError(
            f"The file mixes UTF-8 with another encoding, from line {line:,}. "
            "Save it again as UTF-8, or give encoding=."
        )
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", content)[:2000]
    letters = b"".join(word for word in words if len(word) > 3)
    chosen, others = "cp1252", _east_asian_readings(content)
    # Western text has a few accents among plain letters; other scripts have whole words of high bytes.
    if sum(byte > 127 for byte in letters) > 0.6 * len(letters) > 4 or re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
        from charset_normalizer import from_bytes

        best = from_bytes(content[: content.find(b"\n", _SAMPLE) + 1 or None], cp_isolation=_CODE_PAGES).best()
        chosen = best.encoding if best else next(iter(others), "")
    try:
        text = content.decode(chosen)
    except (LookupError, ValueError):
        offers = "".join(others.values())
        raise CountcheckError(
            f"The file's encoding cannot be inferred. Give encoding=, or save it as UTF-8.{offers}"
        ) from None
    sample = dict.fromkeys(re.findall(r"\w*[^\x00-\x7f]\w*", text[:1_000_000]))
    log.warn(
        f"The file is not UTF-8, and was read as {chosen}: {quoted(sample, 3)}. If that looks wrong, give its encoding."
        + "".join(offer for encoding, offer in others.items() if encoding != chosen)
    )
    return text, chosen


def _is_one_code_page(content: bytes) -> bool:
    """Many pairs of GBK happen to be valid UTF-8, so a single line can look mixed. A joined file has no such line."""
    lines = (line.decode("utf-8", "replace") for line in content[:_SAMPLE].splitlines() if not line.isascii())
    mixed = [line for line in lines if "\ufffd" in line and not line.replace("\ufffd", "").isascii()]
    return bool(mixed and _east_asian_readings(content))


def _east_asian_readings(content: bytes) -> dict[str, str]:
    """These code pages share most of their byte pairs, so only a reader can tell them apart."""
    sample, offers = content[: content.find(b"\n", _SAMPLE) + 1 or None], {}
    for encoding, language in _EAST_ASIAN.items():
        with suppress(ValueError):
            text = sample.decode(encoding)
            words = re.findall(r"[A-Za-z]*[^\x00-\x7f]+[A-Za-z]*", text)
            # A Western accent swallows the letter after it, and leaves one character amid a Latin word.
            amid_letters = sum(bool(re.fullmatch("[A-Za-z]*.[A-Za-z]*", word)) and len(word) > 1 for word in words)
            if amid_letters < len(words) / 2:
                reading = quoted(dict.fromkeys(words), 2)
                offers[encoding] = f" With encoding='{encoding}' ({language}) it reads {reading}."
    return offers
