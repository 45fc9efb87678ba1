"""The user's own notebook as one offline page."""

import base64
import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import nh3
from markupsafe import Markup, escape
from nbconvert.filters import Highlight2HTML, strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from ..charts import assets
from .page import Figures, render_page

_WIDGET = "application/vnd.jupyter.widget-view+json"
_ALTAIR_SPEC = re.compile(r'vegaEmbed.*?\}\)\((?=\{")', re.DOTALL)  # It ends where the chart's JSON begins.
_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/bmp")
_ID_PREFIX = "notebook-"


def exported_page(notebook: Any, title: str, folder: str, hidden: Collection[str] = ()) -> str:
    """Pictures that the text links to are looked for in `folder`. `hidden` names nbconvert's ``exclude_`` options."""
    figures = Figures(static=False)
    pieces = [piece for cell in notebook.cells for piece in _of_cell(cell, folder, hidden, figures)]
    context = {
        "title": title,
        "author": None,
        "pieces": pieces,
        "code_styles": Markup(HtmlFormatter().get_style_defs(".highlight")),
    }
    return render_page("notebook.html", context, static=False)


def _of_cell(cell: Any, folder: str, hidden: Collection[str], figures: Figures) -> Iterator[dict[str, Any]]:
    # The preprocessor for tags takes out cells and outputs itself, but only marks an input.
    has_source = cell.source.strip() and not cell.metadata.get("transient", {}).get("remove_source")
    if cell.cell_type == "markdown" and has_source and "markdown" not in hidden:
        html = _from_markdown(cell.source, attachments=cell.get("attachments", {}), embed_images=True, path=folder)
        yield {"html": _cleaned(html)}
    elif cell.cell_type == "raw" and has_source and "raw" not in hidden:
        meant_for = cell.metadata.get("raw_mimetype", cell.metadata.get("format", "")).lower()
        yield from {"text/html": [{"html": _cleaned(cell.source)}], "": [{"text": cell.source}]}.get(meant_for, [])
    elif cell.cell_type == "code" and "code_cell" not in hidden:
        if has_source and "input" not in hidden:
            yield {"code": Markup(Highlight2HTML(pygments_lexer="ipython3")(cell.source))}
        # Our widget comes with a picture of itself, which takes its place.
        pictures = sum("title" in _ours(output) for output in cell.outputs)
        for output in () if "output" in hidden else cell.outputs:
            is_replaced = pictures > 0 and _WIDGET in output.get("data", {}) and not _ours(output)
            pictures -= is_replaced
            if not is_replaced:
                yield _piece(output, figures)


class _Renderer(IPythonRenderer):
    def heading(self, text: str, level: int, **attributes: Any) -> str:
        """With the id that Jupyter gives it, so that links to it work."""
        name = Markup(text).striptags().replace(" ", "-")
        return f'<h{level} id="{escape(name)}">{text}</h{level}>'


def _from_markdown(text: str, **options: Any) -> str:
    return MarkdownWithMath(renderer=_Renderer(escape=False, **options)).render(text)


def _cleaned(html: str) -> Markup:
    attributes = {tag: set(names) for tag, names in nh3.ALLOWED_ATTRIBUTES.items()}
    attributes |= {"*": {"id"}, "a": {*attributes["a"], "name"}}
    schemes = {"http", "https", "mailto", "data"}
    return Markup(nh3.clean(html, attributes=attributes, attribute_filter=_with_own_ids, url_schemes=schemes))


def _with_own_ids(tag: str, attribute: str, value: str) -> str:
    """A prefix keeps the notebook's ids apart from the page's, and from the names that its script looks up."""
    if attribute == "href" and value.startswith("#"):
        return f"#{_ID_PREFIX}{value[1:]}"
    return _ID_PREFIX + value if attribute in ("id", "name") else value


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
    if kind := next((each for each in _PICTURES if each in data), None):
        return {"image": f"data:{kind};base64,{data[kind].strip()}"}
    for html in (data.get("text/html", ""), _from_markdown(data.get("text/markdown", ""))):
        if (cleaned := _cleaned(html)).striptags() or "<img" in cleaned:
            return {"html": cleaned}
    if "text/latex" in data:
        return {"text": data["text/latex"]}
    if "application/json" in data:
        return {"text": json.dumps(data["application/json"], indent=1, ensure_ascii=False)}
    lost = [kind for kind in data if kind != "text/plain"]
    notice = f"[An output of the type {lost[0]} needs scripts or the network, and is not shown.]" if lost else ""
    return {"text": "\n".join(filter(None, [strip_ansi(data.get("text/plain", "")), notice]))}


def _other_chart(data: dict[str, Any]) -> str:
    """Any other Altair chart as a still picture, since its own output would load Vega from the network."""
    import vl_convert

    spec = next((value for kind, value in data.items() if kind.startswith("application/vnd.vegalite")), None)
    match = _ALTAIR_SPEC.search(data.get("text/html", ""))
    with suppress(ValueError):
        spec = spec or (match and json.JSONDecoder().raw_decode(match.string, match.end())[0])
        if spec:
            return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    return ""
