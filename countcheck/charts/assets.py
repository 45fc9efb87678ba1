"""Templates, the offline Vega bundle, and static pictures."""

import hashlib
import re
import threading
from contextlib import suppress
from functools import cache
from importlib import metadata

from platformdirs import user_cache_path

from ..support.errors import CountcheckError
from ..support.files import write_text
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
    code = re.sub(r"(?i)<(?=/script|!--)", r"\\x3c", _bundled_code())
    return f"/*\n{asset('vega-licence.txt')}*/\n(function () {{\n{code}\n}})();"


def _bundled_code() -> str:
    """Bundling takes seconds, so the result is kept in the user's cache folder, if that can be written to."""
    kept = user_cache_path("countcheck") / f"vega-{metadata.version('vl-convert-python')}.js"
    with suppress(OSError, UnicodeError):
        code, _, digest = kept.read_bytes().rpartition(b"\n// ")
        if digest.decode() == hashlib.sha256(code).hexdigest():
            return code.decode()
    import vl_convert

    text = vl_convert.javascript_bundle("globalThis.countcheckVegaEmbed = vegaEmbed;")
    with suppress(OSError, CountcheckError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_text(kept, f"{text}\n// {hashlib.sha256(text.encode()).hexdigest()}")
    return text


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
