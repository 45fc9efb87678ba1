"""The command line. Nothing heavy is imported until a command runs."""

import json
import os
import sys
import warnings
from collections.abc import Sequence

from ..support.errors import CountcheckError, CountcheckWarning
from .arguments import BAD_INPUT, INTERRUPTED, build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Parameters
    ----------
    argv : list of str, optional
        The default is the program's own arguments.

    Returns
    -------
    int
        The exit code.
    """
    arguments = build_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        from . import commands

        with warnings.catch_warnings():
            # The commands print the reader's notes themselves.
            warnings.simplefilter("ignore", CountcheckWarning)
            code = getattr(commands, arguments.command.replace("-", "_"))(arguments)
        sys.stdout.flush()
        return code
    except CountcheckError as error:
        print(f"countcheck: error: {error}", file=sys.stderr)
        if arguments.json:
            print(json.dumps({"error": str(error)}))
        return BAD_INPUT
    except (KeyboardInterrupt, ImportError) as error:
        # Ctrl-C while a compiled module loads arrives wrapped in an ImportError.
        if not isinstance(error, KeyboardInterrupt) and not isinstance(
            error.__cause__ or error.__context__, KeyboardInterrupt
        ):
            raise
        print("countcheck: interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
