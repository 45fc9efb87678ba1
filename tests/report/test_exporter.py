"""What nbconvert is told to hide stays hidden, and nothing else is lost."""

import altair as alt
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbformat import v4
from traitlets.config import Config

from countcheck.report.exporter import NotebookExporter


def exported(cells, **config):
    page = NotebookExporter(config=Config(config)).from_notebook_node(v4.new_notebook(cells=cells))[0]
    return BeautifulSoup(page[page.find("<main") : page.find("</main>")].split("</noscript>")[-1], "html.parser")


def showing(data):
    return exported([v4.new_code_cell("", outputs=[v4.new_output("display_data", data=data)])])


@pytest.mark.parametrize(
    ("config", "left"),
    [
        ({}, "CODE OUT TEXT RAW"),
        ({"TemplateExporter": {"exclude_input": True}}, "OUT TEXT RAW"),
        ({"TemplateExporter": {"exclude_output": True}}, "CODE TEXT RAW"),
        ({"TemplateExporter": {"exclude_code_cell": True, "exclude_raw": True}}, "TEXT"),
        ({"TemplateExporter": {"exclude_markdown": True}}, "CODE OUT RAW"),
        ({"TagRemovePreprocessor": {"remove_input_tags": ["hide"]}}, "OUT RAW"),
        ({"TagRemovePreprocessor": {"remove_all_outputs_tags": ["hide"]}}, "CODE TEXT RAW"),
        ({"TagRemovePreprocessor": {"remove_cell_tags": ["hide"]}}, "RAW"),
        ({"RegexRemovePreprocessor": {"patterns": ["CO"]}}, "TEXT RAW"),
    ],
)
def test_options_and_tags_hide_what_they_name(config, left):
    tagged, output = {"tags": ["hide"]}, v4.new_output("stream", text="OUT")
    cells = [v4.new_code_cell("CODE", metadata=tagged, outputs=[output]), v4.new_markdown_cell("TEXT", metadata=tagged)]
    assert exported([*cells, v4.new_raw_cell("RAW")], **config).get_text(" ").split() == left.split()


@pytest.mark.parametrize(
    ("data", "shown"),
    [
        ({"text/latex": r"$\alpha$", "text/plain": "<Math object>"}, "alpha"),
        ({"application/json": {"rate": 3}, "text/plain": "<JSON object>"}, '"rate": 3'),
        ({"image/gif": "R0lGODlh"}, "data:image/gif"),
        ({"application/vnd.plotly.v1+json": {}}, "is not shown"),
        ({"text/html": "<script>draw()</script>"}, "is not shown"),
    ],
)
def test_no_output_is_lost(data, shown):
    assert shown in str(showing(data))


def test_a_chart_with_embed_options_is_drawn():
    with alt.renderers.set_embed_options(actions=False):
        assert showing(alt.Chart(pd.DataFrame({"a": [1, 2]})).mark_point().encode(x="a")._repr_mimebundle_()).img


def test_a_link_finds_its_heading():
    page = exported([v4.new_markdown_cell("[go](#Main-results)\n\n## Main *results*")])
    assert page.find(id=page.a["href"][1:]).name == "h2"
