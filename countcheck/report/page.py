"""Rendering a template as one self-contained page with a strict content security policy."""

import base64
import datetime
import hashlib
import json
import platform
import re
from dataclasses import dataclass
from importlib import metadata
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from .. import __version__
from ..charts import assets
from ..charts.theme import Spec
from ..support import templates
from ..support.errors import CountcheckError
from ..support.files import PathLike, as_path

_POLICY_SLOT = "POLICY-PENDING"


@dataclass(frozen=True)
class Figure:
    """A chart as JSON for the page's script, or as finished SVG."""

    title: str
    caption: str
    wide: bool
    json: Markup | None = None
    svg: Markup | None = None
    hint: str = ""  # for the mouse, so not for print

    @property
    def address(self) -> str:
        """The finished SVG as a file, in a link that needs no script."""
        return "data:image/svg+xml," + quote(self.svg or "", safe=" /=:,;")


class Figures:
    """Makes the figures of one page."""

    def __init__(self, static: bool) -> None:
        self.static, self.count = static, 0

    def __call__(self, spec: Spec) -> Figure:
        self.count += 1
        title, caption, wide = spec["usermeta"]["title"], spec["usermeta"]["caption"], len(spec.get("concat", ())) > 1
        if self.static:
            return Figure(title, caption, wide, svg=Markup(assets.svg(spec, f"chart{self.count}")))
        text = json.dumps(assets.without_caption(spec), separators=(",", ":"), allow_nan=False)
        return Figure(
            title, caption, wide, json=Markup(text.replace("<", "\\u003c")), hint=spec["usermeta"].get("hint", "")
        )


def versions() -> str:
    others = [f"{package} {metadata.version(package)}" for package in ("numpy", "scipy", "pandas", "formulaic")]
    return ", ".join([f"countcheck {__version__}", f"Python {platform.python_version()}", *others])


def render_page(name: str, context: dict[str, Any], static: bool, override: PathLike | None = None) -> str:
    """Render the template `name`, or the user's own that extends it."""
    script = (
        ""
        if static
        else "\n".join(
            [
                assets.vega_bundle(),
                "(function () {",
                templates.asset("js/charts.js"),
                templates.asset("js/report.js"),
                "})();",
            ]
        )
    )
    shared = {
        "policy": _POLICY_SLOT,
        "script": Markup(script),
        "date": datetime.date.today().isoformat(),
        "versions": versions(),
    }
    if override is None:
        html = templates.environment().get_template(name).render(context | shared)
    else:
        try:
            html = (
                templates.environment()
                .from_string(as_path(override).read_text(encoding="utf-8"))
                .render(context | shared)
            )
        except (OSError, UnicodeError, jinja2.TemplateError) as error:
            raise CountcheckError(f"The template '{override}' cannot be used: {error}. See docs/reports.md.") from None
    # Browsers hash a script after turning every line end into a line feed.
    html = re.sub(r"\r\n?", "\n", html)
    return html.replace(_POLICY_SLOT, _policy(html), 1)


def _policy(html: str) -> str:
    def allowed(tag: str) -> str:
        bodies = re.findall(rf"<{tag}>(.*?)</{tag}>", html, re.DOTALL)
        digests = (base64.b64encode(hashlib.sha256(body.encode()).digest()).decode() for body in bodies)
        return " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"

    return (
        f"default-src 'none'; script-src {allowed('script')}; style-src {allowed('style')}; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
