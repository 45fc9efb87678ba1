"""The code that reproduces a session. The user's text appears only inside string literals."""

from pathlib import Path

from ..data.provenance import as_read
from ..history.steps import History, Step


def call(function: str, *arguments: str, **options: object) -> str:
    """A call on one line if it fits, and otherwise with an argument on each."""
    pieces = [*arguments, *(f"{name}={value!r}" for name, value in options.items())]
    line = f"{function}({', '.join(pieces)})"
    return line if len(line) <= 90 else "".join([f"{function}(\n", *(f"    {piece},\n" for piece in pieces), ")"])


def loading_code(history: History) -> str:
    reading = as_read(history.frame)
    if not reading:
        return "# df is your data frame"
    options = {name: value for name, value in reading["options"].items() if name.isidentifier()}
    return f"df = {call('cc.read_table', repr(Path(reading['source']).name), **options)}"


def session_code(history: History) -> str:
    ignore = ({"ignore": list(history.ignore)} if history.ignore else {}) | history.aim.arguments
    return f"session = {call('cc.Session', 'df', **ignore, seed=history.seed, **history.declared.arguments)}"


def step_code(step: Step, with_text: bool = True, with_rows: bool = True) -> str:
    """`with_text` carries the reason and the note along; `with_rows` lists excluded rows."""
    reason = {"reason": step.reason} if with_text and step.reason else {}
    if step.action == "goto":
        code = call("session.goto", str(step.origin))
    elif step.action == "exclude":
        exclusion = step.exclusions[-1]
        rows = str(exclusion.positions.tolist()) if with_rows else "[...]"
        code = call("session.exclude", rows, repr(exclusion.reason), by_position=True)
    elif step.action == "add":
        code = call("session.add", f"saved.steps[{step.number - 1}].model", **reason)
    else:
        selected = {"selected": True} if step.selected else {}
        code = call("session.fit", repr(step.model.spec.formula), **step.model.spec.options, **reason, **selected)
    return f"{code}\n{call('session.note', repr(step.note))}" if with_text and step.note else code


def script(history: History, with_rows: bool, with_text: bool = False) -> str:
    lines = ["import countcheck as cc", "", loading_code(history), session_code(history)]
    if any(step.action == "add" for step in history.steps):
        lines.append("saved = cc.Session.load('analysis.countcheck')  # holds the models fitted elsewhere")
    return "\n".join([*lines, *(step_code(step, with_text, with_rows) for step in history.steps)])
