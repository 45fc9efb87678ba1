"""``jupyter nbconvert --to countcheck``. Jupyter's server imports this as it starts, so the rest loads on use."""

from typing import Any

from nbconvert.exporters import Exporter, TemplateExporter
from traitlets import default


class NotebookExporter(TemplateExporter):
    """Charts stay live, and a widget becomes its verdict and linked plots. No script of the notebook's own is kept."""

    export_from_notebook = "countcheck (offline HTML)"
    output_mimetype = "text/html"

    @default("file_extension")
    def _file_extension_default(self) -> str:
        return ".html"

    @default("template_name")
    def _template_name_default(self) -> str:
        return "base"  # It is never rendered: TemplateExporter is the parent for its options and preprocessors.

    def from_notebook_node(self, nb: Any, resources: Any = None, **options: Any) -> tuple[Any, Any]:
        from .exported_page import exported_page

        notebook, resources = Exporter.from_notebook_node(self, nb, resources, **options)
        resources["output_extension"], about = ".html", resources.get("metadata", {})
        hidden = {
            part for part in ("input", "output", "code_cell", "markdown", "raw") if getattr(self, f"exclude_{part}")
        }
        return exported_page(notebook, about.get("name", "Notebook"), about.get("path", ""), hidden), resources
