"""The user's own notebook as one offline page."""

import base64
import json
import re
from contextlib import suppress
from typing import Any

import nh3
from markupsafe import Markup
from nbconvert.filters import Highlight2HTML, strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from ..charts import assets
from .page import Figures, render_page

_WIDGET = "application/vnd.jupyter.widget-view+json"
_ALTAIR_SPEC = re.compile(r'\}\)\((\{"[^\n]*\}), \{"mode": "vega-lite"[^\n]*\);')


def exported_page(notebook: Any, title: str, folder: str) -> str:
    """Pictures that the text links to are looked for in `folder`."""
    figures, highlight = Figures(static=False), Highlight2HTML(pygments_lexer="ipython3")
    pieces: list[dict[str, Any]] = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            pieces.append(
                {
                    "html": _cleaned(
                        _from_markdown(
                            cell.source, attachments=cell.get("attachments", {}), embed_images=True, path=folder
                        )
                    )
                }
            )
        elif cell.cell_type == "code" and cell.source.strip():
            has_picture = any("title" in _ours(output) for output in cell.outputs)
            outputs = [output for output in cell.outputs if not (has_picture and _WIDGET in output.get("data", {}))]
            pieces += [{"code": Markup(highlight(cell.source))}, *(_piece(output, figures) for output in outputs)]
    context = {
        "title": title,
        "author": None,
        "pieces": pieces,
        "code_styles": Markup(HtmlFormatter().get_style_defs(".highlight")),
    }
    return render_page("notebook.html", context, static=False)


def _from_markdown(text: str, **options: Any) -> str:
    return MarkdownWithMath(renderer=IPythonRenderer(escape=False, exclude_anchor_links=True, **options)).render(text)


def _cleaned(html: str) -> Markup:
    return Markup(nh3.clean(html, url_schemes={"http", "https", "mailto", "data"}))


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
    cleaned = _cleaned(data.get("text/html") or _from_markdown(data.get("text/markdown", "")))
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
