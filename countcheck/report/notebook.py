"""A notebook that replays a session."""

import base64
import io
import re
import textwrap

import nbformat
from nbformat import v4

from ..history.steps import History
from ..models.abilities import Refits
from ..storage.session_file import write_session
from ..support.wording import counted
from .replay import session_code, step_code


def _plain(text: str) -> str:
    """Text that Markdown, HTML and MathJax all leave alone."""
    escaped = re.sub(r"[^\w ,;'\"?]|_", lambda match: f"&#{ord(match[0])};", " ".join(text.split()))
    return f'<span class="tex2jax_ignore mathjax_ignore">{escaped}</span>'


def render_notebook(history: History) -> str:
    """The notebook's JSON."""
    final, saved = history.last, io.BytesIO()
    write_session(history, saved)
    packed = "\n".join(textwrap.wrap(base64.b64encode(saved.getvalue()).decode(), 4000))
    data = v4.new_code_cell(
        f'# The data, packed so that this notebook runs anywhere.\nPACKED = """\n{packed}\n"""',
        metadata={"jupyter": {"source_hidden": True}, "tags": ["data"]},
    )
    cells = [
        v4.new_markdown_cell(
            f"# Models of {_plain(final.model.response.name)}\n\nThis notebook replays "
            f"{counted(final.number, 'step')}. It contains the data."
        ),
        v4.new_code_cell("import base64\nimport io\n\nimport countcheck as cc"),
        data,
        v4.new_code_cell(
            f"saved = cc.Session.load(io.BytesIO(base64.b64decode(PACKED)))\ndf = saved.data\n{session_code(history)}"
        ),
    ]
    for step in history.steps:
        cells.append(
            v4.new_markdown_cell(
                "\n\n".join([f"## Step {step.number}", *(_plain(text) for text in (step.reason, step.note) if text)])
            )
        )
        cells.append(v4.new_code_cell(step_code(step) + ("\nsession.current" if step.note else "")))
    cells += [v4.new_markdown_cell("## Comparison"), v4.new_code_cell("session.compare()")]
    cells.append(v4.new_markdown_cell(f"## The final model\n\n{final.warning}".strip()))
    if final.model.can(Refits) or final.model.given:
        cells.append(v4.new_code_cell("cc.check(session.current, seed=session.seed)"))
    cells.append(v4.new_code_cell("cc.charts.linked(session.current)"))
    for i, cell in enumerate(cells):
        cell["id"] = f"cell-{i}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"
