"""Text that stays text in LaTeX and in Markdown."""

import re
import unicodedata

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_IN_TEX = {
    **{each: f"\\{each}" for each in "#$%&_{}"},
    **{each: f"{{{each}}}" for each in "[]*"},  # They would be read as options of the command before them.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "-": "-{}",
    "–": "--{}",
    "−": "$-$",
    "∞": r"$\infty$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_LAST_OF_LATIN_1 = 0xFF
_MARKDOWN = re.compile(r"[\\`*_{}\[\]<>#|~$&!^@]|^[-+=:]|(?:(?<=^\d)|(?<=^\d\d))[.)](?= |$)|(?<=\w):(?=//)")


def printable(text: object) -> str:
    """Characters that no document can hold are written as their code."""
    return _CONTROL.sub(lambda match: f"[U+{ord(match[0]):04X}]", str(text).replace("\r\n", "\n"))


def for_tex(text: object) -> str:
    escaped = "".join(_IN_TEX.get(each, each) for each in " ".join(printable(text).split()))
    return re.sub(r"-\{\}(?!-)", "-", escaped)  # Only hyphens in a row would join into a dash.


def beyond_latin(document: str) -> list[tuple[str, str]]:
    """For pdfLaTeX, which stops at a character that it does not know: each one's code, and what stands in for it."""
    return [(f"{ord(each):04X}", _stand_in(each)) for each in sorted(set(document)) if ord(each) > _LAST_OF_LATIN_1]


def _stand_in(character: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    code = f"[U+{ord(character):04X}]"
    if not greek:
        return code
    name = greek[2].lower().replace("lamda", "lambda")
    name = name if greek[1] == "SMALL" else name.capitalize()
    return rf"\ifcsname {name}\endcsname\ensuremath{{\csname {name}\endcsname}}\else{code}\fi"


def for_markdown(text: object) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(printable(text).split()))
