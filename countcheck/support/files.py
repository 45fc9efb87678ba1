"""Writing files so that a failure leaves the older file whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .errors import CountcheckError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """`path` as a Path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise CountcheckError(f"Expected the path of a file, not {path!r}.")
    return Path(os.path.expanduser(path))


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths lead to one existing file, through links too."""
    try:
        return os.path.samefile(as_path(first), as_path(second))
    except OSError:
        return False


def check_output(target: PathLike, source: PathLike | None) -> None:
    """Before any work is spent, refuse an output path that is the input or cannot be a file."""
    if source is not None and same_file(target, source):
        raise CountcheckError(f"'{target}' is the input file. Choose another name for the output.")
    if not as_path(target).parent.is_dir() or as_path(target).is_dir():
        raise CountcheckError(f"Cannot write '{target}': give a file name in a folder that exists.")


@contextmanager
def atomic_file(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a temporary file that replaces `path` once the block has succeeded."""
    target = Path(os.path.realpath(as_path(path)))
    if target.exists() and not target.is_file():
        raise CountcheckError(f"Cannot write '{path}': it is a folder or a device. Give a file name.")
    temporary = target.with_name(f".countcheck-{secrets.token_hex(6)}.tmp")
    try:
        with open(temporary, "xb") as handle:
            yield handle
            handle.flush()
            os.fsync(handle.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise CountcheckError(
            f"Cannot write '{path}': {error.strerror or error}. "
            "Check that the folder exists, has room and may be written to."
        ) from error
    finally:
        if temporary.exists():
            temporary.unlink()


def write_text(path: PathLike, text: str) -> Path:
    """Write UTF-8 text atomically and return the path."""
    with atomic_file(path) as handle:
        handle.write(text.encode("utf-8", "backslashreplace"))
    return as_path(path)
