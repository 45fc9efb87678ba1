"""The Jinja templates, styles and scripts."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2


def template_folder() -> Path:
    """Inside the package in a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "templates" if (package / "templates").is_dir() else package.parent / "templates"


def asset(name: str) -> str:
    return (template_folder() / name).read_text(encoding="utf-8")


@cache
def environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(template_folder()),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fragment(template: str, macro: str, *arguments: Any, **options: Any) -> str:
    """One macro, rendered."""
    return str(getattr(environment().get_template(template).module, macro)(*arguments, **options))
