"""What the programs written against each release share.

Each part of a program returns what later releases must keep: `numbers` and `exact` values stay as they are, `columns`
may gain names at the end, and `keys` may gain any.
"""

import contextlib
import inspect
import io
import json
import warnings

import numpy as np

import countcheck as cc
from countcheck.cli import main


def arguments_of(functions):
    """For each function, the arguments that may be given by position, and all of them, with their defaults."""
    columns, keys = {}, {}
    for name, function in functions.items():
        parameters = inspect.signature(function).parameters.values()
        shown = {
            each: each.name if each.default is each.empty else f"{each.name}={each.default!r}" for each in parameters
        }
        columns[name] = [text for each, text in shown.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
        keys[name] = list(shown.values())
    return columns, keys


def flat(*values):
    return [float(each) for value in values for each in np.ravel(np.asarray(value, dtype=float))]


def having(thing, names):
    return [name for name in names.split() if hasattr(thing, name)]


def command_line(*arguments):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
        try:
            code = main([str(each) for each in arguments])
        except SystemExit as stop:
            code = stop.code
    return code, printed.getvalue()


def run(part, folder):
    """One part's results, as they read back from JSON."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.CountcheckWarning)
        return json.loads(json.dumps(part(folder)))
