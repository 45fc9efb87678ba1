"""``jupyter nbconvert --to countcheck``: the user's own notebook as one offline page."""

import base64
import json
import re
from contextlib import suppress
from typing import Any

import bleach
from markupsafe import Markup
from nbconvert.exporters import Exporter
from nbconvert.filters import Highlight2HTML, strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from ..charts import assets
from .page import Figures, render_page

_TAGS = (
    "a abbr b blockquote br caption code dd del details div dl dt em h1 h2 h3 h4 h5 h6 hr i img li ol p pre s small "
    "span strong sub summary sup table tbody td tfoot th thead tr u ul"
)
_ATTRIBUTES = {
    "a": ["href", "title"],
    "img": ["src", "alt", "width"],
    "td": ["colspan", "rowspan"],
    "th": ["colspan", "rowspan"],
}
_WIDGET = "application/vnd.jupyter.widget-view+json"
_ALTAIR_SPEC = re.compile(r'\}\)\((\{"[^\n]*\}), \{"mode": "vega-lite"[^\n]*\);')


class NotebookExporter(Exporter):
    """Charts stay live, and a widget becomes its verdict and linked plots. No script of the notebook's own is kept."""

    export_from_notebook = "countcheck (offline HTML)"
    output_mimetype = "text/html"

    def _file_extension_default(self) -> str:
        return ".html"

    def from_notebook_node(self, nb: Any, resources: Any = None, **options: Any) -> tuple[Any, Any]:
        notebook, resources = super().from_notebook_node(nb, resources, **options)
        resources["output_extension"], about = ".html", resources.get("metadata", {})
        figures, highlight, pieces = Figures(static=False), Highlight2HTML(pygments_lexer="ipython3"), []
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                renderer = IPythonRenderer(
                    escape=False,
                    attachments=cell.get("attachments", {}),
                    embed_images=True,
                    path=about.get("path", ""),
                    exclude_anchor_links=True,
                )
                pieces.append({"html": _cleaned(MarkdownWithMath(renderer=renderer).render(cell.source))})
            elif cell.cell_type == "code" and cell.source.strip():
                pieces.append({"code": Markup(highlight(cell.source))})
                has_picture = any("title" in _ours(output) for output in cell.outputs)
                pieces += [
                    _piece(output, figures)
                    for output in cell.outputs
                    if not (has_picture and _WIDGET in output.get("data", {}))
                ]
        context = {
            "title": about.get("name", "Notebook"),
            "author": None,
            "pieces": pieces,
            "code_styles": Markup(HtmlFormatter().get_style_defs(".highlight")),
        }
        return render_page("notebook.html", context, static=False), resources


def _cleaned(html: str) -> Markup:
    html = re.sub(r"(?is)<(script|style)\b.*?</\1\s*>", "", html)
    return Markup(bleach.clean(html, set(_TAGS.split()), _ATTRIBUTES, {"http", "https", "mailto", "data"}, strip=True))


def _ours(output: Any) -> dict[str, Any]:
    return dict(output.get("metadata", {}).get("text/html", {}).get(assets.METADATA_KEY, {}))


def _piece(output: Any, figures: Figures) -> dict[str, Any]:
    if ours := _ours(output):
        return {**ours, "chart": ours.get("spec") and figures(ours["spec"])}
    if output.output_type in ("stream", "error"):
        return {"text": strip_ansi(output.get("text") or "\n".join(output.get("traceback", [])))}
    data = output.get("data", {})
    if drawing := data.get("image/svg+xml") or _other_chart(data):
        return {"image": f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"}
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            return {"image": f"data:{kind};base64,{data[kind].strip()}"}
    html = data.get("text/html") or (
        "text/markdown" in data
        and MarkdownWithMath(renderer=IPythonRenderer(escape=False)).render(data["text/markdown"])
    )
    cleaned = _cleaned(html or "")
    return (
        {"html": cleaned}
        if cleaned.striptags() or "<img" in cleaned
        else {"text": strip_ansi(data.get("text/plain", ""))}
    )


def _other_chart(data: dict[str, Any]) -> str:
    """Any other Altair chart as a still picture, since its own output would load Vega from the network."""
    import vl_convert

    spec = next((value for kind, value in data.items() if kind.startswith("application/vnd.vegalite")), None)
    match = _ALTAIR_SPEC.search(data.get("text/html", ""))
    with suppress(ValueError):
        if spec or match:
            return vl_convert.vegalite_to_svg(spec or json.loads(match[1] if match else ""), allowed_base_urls=[])
    return ""
