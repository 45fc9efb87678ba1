"""``jupyter nbconvert --to countcheck``. Jupyter's server imports this as it starts, so the rest loads on use."""

from typing import Any

from nbconvert.exporters import Exporter


class NotebookExporter(Exporter):
    """Charts stay live, and a widget becomes its verdict and linked plots. No script of the notebook's own is kept."""

    export_from_notebook = "countcheck (offline HTML)"
    output_mimetype = "text/html"

    def _file_extension_default(self) -> str:
        return ".html"

    def from_notebook_node(self, nb: Any, resources: Any = None, **options: Any) -> tuple[Any, Any]:
        from .exported_page import exported_page

        notebook, resources = super().from_notebook_node(nb, resources, **options)
        resources["output_extension"], about = ".html", resources.get("metadata", {})
        return exported_page(notebook, about.get("name", "Notebook"), about.get("path", "")), resources
