"""Vega-Lite specs as Altair objects."""

import copy
import json
import uuid
from typing import Any

import altair as alt
from altair.utils import update_nested

from ..support import templates
from . import assets
from .theme import CONFIG, HOW_TO_READ, Spec


class _OwnTheme:
    """Applies our theme on export, in place of the user's global one.

    Altair refuses to combine charts that carry a config, so storing it would break ``a | b``.
    """

    def to_dict(self: Any, *arguments: Any, **options: Any) -> Spec:
        spec = super().to_dict(*arguments, **options)  # type: ignore[misc]
        ours = HOW_TO_READ in str(self.description)
        if ours and "vega-lite" in spec.get("$schema", ""):
            own = {} if self.config is alt.Undefined else self.config
            spec["config"] = update_nested(copy.deepcopy(CONFIG), own if isinstance(own, dict) else own.to_dict())
            spec["usermeta"] = {} if self.usermeta is alt.Undefined else self.usermeta
        return spec

    def _repr_mimebundle_(self: Any, *arguments: Any, **options: Any) -> Any:
        """Altair's default output loads Vega from the network. A renderer that the user chose is respected."""
        if alt.renderers.active != "default":
            return super()._repr_mimebundle_(*arguments, **options)  # type: ignore[misc]
        import vl_convert

        spec = self.to_dict(validate=False)
        picture = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        bundle = assets.vega_bundle() if '"params"' in json.dumps(spec) else ""
        html = templates.fragment(
            "parts/chart_output.html", "output", f"countcheck-{uuid.uuid4().hex}", picture, spec, bundle
        )
        title, _, caption = str(spec.get("description", "")).partition(f". {HOW_TO_READ}")
        ours = {"spec": spec | {"usermeta": {"title": title, "caption": HOW_TO_READ + caption}}}
        unchanged = caption and isinstance(spec.get("title"), dict) and "width" in spec.get("concat", [spec])[0]
        return {"text/html": html, "image/svg+xml": picture}, {
            "text/html": {assets.METADATA_KEY: ours} if unchanged else {}
        }


class LayerChart(_OwnTheme, alt.LayerChart):
    """One panel."""


class ConcatChart(_OwnTheme, alt.ConcatChart):
    """Several panels."""


def as_chart(spec: Spec) -> Any:
    """Wrap the parts directly: `from_dict` would spend seconds matching them against the schema."""
    if hint := spec["usermeta"].get("hint"):
        spec = spec | {"title": spec["title"] | {"subtitle": [*spec["title"]["subtitle"], hint]}}
    parts = _wrapped(copy.deepcopy({key: value for key, value in spec.items() if key not in ("config", "usermeta")}))
    return (ConcatChart if "concat" in parts else LayerChart)(**parts)


def _wrapped(spec: Spec) -> Spec:
    if "concat" in spec:
        spec["concat"] = [alt.LayerChart(**_wrapped(each)) for each in spec["concat"]]
    if "layer" in spec:
        spec["layer"] = [alt.Chart(**_wrapped(each)) for each in spec["layer"]]
    if "data" in spec:
        spec["data"] = alt.InlineData(**spec["data"])
    if "params" in spec:
        spec["params"] = [alt.SelectionParameter(**each) for each in spec["params"]]
    if "encoding" in spec:
        spec["encoding"] = alt.FacetedEncoding(**spec["encoding"])
    return spec
