"""Templates, the offline Vega bundle, and static pictures."""

import re
import threading
from functools import cache

from ..support.templates import asset
from .theme import Spec

# Marks the notebook outputs that the exporter draws itself.
METADATA_KEY = "countcheck"
_bundle_lock = threading.Lock()


def vega_bundle() -> str:
    """A script that defines ``countcheckVegaEmbed`` and nothing else. Built once, on first use."""
    with _bundle_lock:
        return _build_bundle()


@cache
def _build_bundle() -> str:
    import vl_convert

    code = vl_convert.javascript_bundle("globalThis.countcheckVegaEmbed = vegaEmbed;")
    code = re.sub(r"(?i)<(?=/script|!--)", r"\\x3c", code)
    return f"/*\n{asset('vega-licence.txt')}*/\n(function () {{\n{code}\n}})();"


def without_caption(spec: Spec) -> Spec:
    """A spec for a page that prints the title and the reading itself."""
    return {key: value for key, value in spec.items() if key not in ("title", "usermeta", "description")}


def svg(spec: Spec, prefix: str) -> str:
    """The chart as SVG. `prefix` keeps its ids apart from those of other charts on the page."""
    import vl_convert

    def tidy(tag: re.Match[str]) -> str:
        renamed = re.sub(r'( id="|url\(#)', rf"\g<1>{prefix}-", tag[0])
        return re.sub(r' style="[^"]*"', "", renamed)

    picture = vl_convert.vegalite_to_svg(without_caption(spec), allowed_base_urls=[])
    return re.sub(r"<[^>]*>", tidy, picture).replace("<svg ", '<svg aria-hidden="true" ', 1)


def png(spec: Spec, scale: float = 1.5) -> bytes:
    import vl_convert

    return vl_convert.vegalite_to_png(spec, scale=scale, allowed_base_urls=[])


def pdf(spec: Spec) -> bytes:
    import vl_convert

    return vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
