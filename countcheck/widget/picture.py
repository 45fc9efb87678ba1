"""What a page without a kernel shows in the widget's place."""

import base64
from typing import Any

import pandas as pd

from ..charts import assets
from ..charts.frequencies import response_spec
from ..charts.linking import default_grouping, linked_spec, linked_view
from ..model import Model
from ..support import templates
from ..support.errors import CountcheckError


def picture(
    widget_id: str, model: Model | None, response: pd.Series | None, verdict: tuple[str, str] | None, is_folded: bool
) -> Any:
    """`verdict` is the severity and the sentence. The metadata lets the exporter draw the plots live.

    The live widget hides it. From a frame of its own it cannot, and has it folded instead.
    """
    from IPython.display import HTML

    title, spec, source = "No model yet.", None, ""
    try:
        if model is not None:
            spec, title = linked_spec(linked_view(model, None, default_grouping(model, None))), model.title
        elif response is not None:
            spec = response_spec(response)
        source = base64.b64encode(assets.png(spec)).decode() if spec else ""
    except CountcheckError as error:
        title = str(error)
    html = templates.fragment(
        "widget/panes.html", "picture", widget_id, title, verdict, spec and spec["description"], source, is_folded
    )
    return HTML(html, metadata={assets.METADATA_KEY: {"title": title, "verdict": verdict, "spec": spec}})
