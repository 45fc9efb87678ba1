"""The files of a write-up, by the suffix of its path."""

import re
from collections.abc import Callable
from pathlib import Path

import jinja2
from markupsafe import Markup

from ..charts import assets
from ..support import templates
from ..support.errors import CountcheckError
from .escaping import beyond_latin, for_markdown, for_tex
from .paper import Paper

PAPER_SUFFIXES = (".docx", ".tex", ".md")
_PICTURE_SCALE = 2


def checked_suffix(path: Path) -> str:
    if path.suffix.lower() not in PAPER_SUFFIXES:
        raise CountcheckError(
            f"'{path.name}' names no format. End it in .docx for Word, .tex for LaTeX or .md for Markdown."
        )
    return path.suffix.lower()


def files_of(paper: Paper, path: Path) -> dict[Path, bytes]:
    """The figures that stand beside the text come first, so that a finished text never lacks one."""
    suffix = checked_suffix(path)
    if suffix == ".docx":
        from .word import as_word

        return {path: as_word(paper)}
    # Neither format can refer to just any file name.
    stem, specs = (
        re.sub(r"[^A-Za-z0-9]+", "-", path.stem).strip("-") or "paper",
        [assets.without_caption(each.spec) for each in paper.figures],
    )
    pictures = {
        f"{stem}-figure-{j}.{'pdf' if suffix == '.tex' else 'png'}": assets.pdf(spec)
        if suffix == ".tex"
        else assets.png(spec, _PICTURE_SCALE)
        for j, spec in enumerate(specs, 1)
    }
    text = (_as_tex if suffix == ".tex" else _as_markdown)(paper, list(pictures))
    return {**{path.with_name(name): content for name, content in pictures.items()}, path: text.encode()}


def _rendered(name: str, escape: Callable[[object], str], **context: object) -> str:
    """Every value is escaped, unless the template marks it as ours. The delimiters are free in both formats."""
    environment = jinja2.Environment(
        "<%",
        "%>",
        "<<",
        ">>",
        "<#",
        "#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else escape(value),
    )
    return environment.from_string(templates.asset(f"write_up/{name}")).render(context)


def _as_tex(paper: Paper, pictures: list[str]) -> str:
    def with_characters(characters: list[tuple[str, str]]) -> str:
        return _rendered("paper.tex", for_tex, paper=paper, pictures=pictures, characters=characters)

    return with_characters(beyond_latin(with_characters([])))


def _as_markdown(paper: Paper, pictures: list[str]) -> str:
    return _rendered("paper.md", for_markdown, paper=paper, pictures=pictures)
