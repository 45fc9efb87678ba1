"""Saving and loading a session. docs/sessions.md describes the format."""

import io
import json
import math
import zipfile
from dataclasses import asdict, replace
from typing import IO, Any

import numpy as np

from .. import __version__
from ..adapters import SOURCES
from ..answers.focus import Aim
from ..data.provenance import reading_record
from ..history.steps import Exclusion, History, Step
from ..model import Model
from ..models.abilities import Estimates, Record, Saved, StoreArray
from ..models.declared import Declared
from ..models.spec import Spec
from ..support import limits
from ..support.arrays import Array
from ..support.errors import CountcheckError, names_of, text_argument
from ..support.files import PathLike, as_path
from ..support.memory import within_memory
from ..support.progress import with_progress
from .frame_codec import decode_frame, encode_frame
from .migrations import migrated

FORMAT = "countcheck-session"
VERSION = 3


def write_session(history: History, handle: IO[bytes]) -> None:
    """Write the whole session to an open file."""
    files: dict[str, bytes] = {}

    def stored(values: Array | None) -> str | None:
        if values is None:
            return None
        name, buffer = f"arrays/{len(files)}.npy", io.BytesIO()
        np.save(buffer, values, allow_pickle=False)
        files[name] = buffer.getvalue()
        return name

    files["data.arrow"], data = encode_frame(history.frame)
    try:
        decode_frame(files["data.arrow"], data)
    except Exception as error:  # Better to refuse now than to leave a file that will not open.
        raise CountcheckError(
            f"The data has a column type that cannot be saved ({error}). Convert it to numbers or text."
        ) from None
    steps = (*history.steps, *history.undone, *history.tried)
    models = list(dict.fromkeys(step.model for step in steps))
    exclusions = list(dict.fromkeys(each for step in steps for each in step.exclusions))

    def step_record(step: Step) -> dict[str, Any]:
        plain = {name: getattr(step, name) for name in ("action", "reason", "note", "selected", "conclusion", "origin")}
        return {
            **plain,
            "model": models.index(step.model),
            "exclusions": [exclusions.index(each) for each in step.exclusions],
        }

    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "seed": history.seed,
        "ignore": list(history.ignore),
        "study": history.declared.arguments,
        "aim": history.aim.arguments,
        "data": {**data, "reading": reading_record(history.frame)},
        "exclusions": [{"rows": stored(each.positions), "reason": each.reason} for each in exclusions],
        "models": [_model_record(model, stored) for model in models],
        "steps": [step_record(step) for step in history.steps],
        "undone": [step_record(step) for step in history.undone],
        "tried": [step_record(step) for step in history.tried],
    }
    files = {"session.json": json.dumps(manifest, indent=1).encode(), **files}
    if sum(map(len, files.values())) > limits.UNPACKED_BYTES:
        raise CountcheckError(
            f"The session is over {limits.UNPACKED_BYTES:,} bytes and could not be loaded again. Drop unused columns."
        )
    with zipfile.ZipFile(handle, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 3)


def _model_record(model: Model, store: StoreArray) -> Record:
    loglik = model.estimate.loglik if model.can(Estimates) else math.nan
    return {
        "spec": asdict(model.spec),
        "n_columns": model.frame.shape[1],
        "rows": store(model.positions),
        "notes": model.notes,
        "loglik": loglik if math.isfinite(loglik) else None,
        "origin": model.source.origin,
        **model.source.record(model, store),
    }


def is_session_file(path: PathLike) -> bool:
    """Whether the file is a saved session, and not data."""
    try:
        with open(as_path(path), "rb") as handle:
            return handle.read(42)[30:] == b"session.json"
    except OSError:
        return False


@with_progress("Opening the session")
@within_memory("Close other programs, or open it on a larger machine.")
def read_session(source: PathLike | IO[bytes]) -> History:
    """Read a session. Nothing in the file is run: models are refitted from their checked formulas."""
    opened: Any = source if hasattr(source, "read") else as_path(source)
    name = "The file" if opened is source and hasattr(source, "read") else f"'{opened}'"
    try:
        with zipfile.ZipFile(opened) as archive:
            if sum(each.file_size for each in archive.infolist()) > limits.UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {limits.UNPACKED_BYTES:,} bytes")
            manifest = json.loads(archive.read("session.json"))
            if manifest["format"] != FORMAT or not isinstance(manifest["version"], int) or manifest["version"] < 1:
                raise ValueError("it is not marked as a session")
            if manifest["version"] <= VERSION:
                return _Reader(archive, manifest).history()
    except MemoryError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise CountcheckError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    except Exception as error:  # Damage can show as nearly any exception of zipfile, json, Arrow or NumPy.
        raise CountcheckError(
            f"{name} is damaged, or is not a saved countcheck session ({str(error)[:300]}). Use another copy, "
            "or save it again."
        ) from None
    raise CountcheckError(
        f"{name} has format version {manifest['version']}, "
        f"which is newer than this countcheck reads ({VERSION}). Upgrade countcheck."
    )


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
        self.archive = archive
        self.frame = decode_frame(archive.read("data.arrow"), manifest["data"])
        self.frame.attrs = dict(manifest["data"]["reading"])
        self.manifest = migrated(manifest, self.frame)

    def array(self, name: str | None) -> Any:
        if name is None:
            return None
        # From the bytes that are there, so that a false shape in the header cannot claim memory.
        stream = io.BytesIO(self.archive.read(name))
        np.lib.format.read_magic(stream)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.kind not in "if":
            raise ValueError(f"{name} does not hold numbers")
        return np.frombuffer(stream.read(), dtype).reshape(shape, order="F" if fortran else "C")

    def rows(self, name: str) -> Array:
        positions = self.array(name)
        if (
            positions.ndim != 1
            or positions.dtype.kind != "i"
            or positions.min() < 0
            or positions.max() >= len(self.frame)
        ):
            raise ValueError(f"{name} does not hold rows of the data")
        return positions

    def history(self) -> History:
        manifest = self.manifest
        declared = Declared(names_of("ignore", manifest["ignore"])).updated(self.frame, **manifest["study"])
        models = [replace(self.model(record), declared=declared) for record in manifest["models"]]
        exclusions = [
            Exclusion(self.rows(each["rows"]), text_argument("A reason", each["reason"]))
            for each in manifest["exclusions"]
        ]

        def step(number: int, record: dict[str, Any]) -> Step:
            texts = {name: text_argument(name, record[name]) for name in ("action", "reason", "note", "conclusion")}
            in_force = tuple(exclusions[i] for i in record["exclusions"])
            return Step(
                number,
                models[record["model"]],
                exclusions=in_force,
                selected=bool(record["selected"]),
                origin=int(record["origin"]),
                **texts,
            )

        steps = tuple(step(i + 1, record) for i, record in enumerate(manifest["steps"]))
        last = len(steps) + len(manifest["undone"])
        undone = tuple(step(last - i, record) for i, record in enumerate(manifest["undone"]))
        tried = tuple(step(0, record) for record in manifest.get("tried", ()))
        aim = Aim().updated(self.frame, **manifest["aim"])
        return History(self.frame, declared, manifest["seed"], steps, undone, aim, tried)

    def model(self, record: dict[str, Any]) -> Model:
        rows, notes = self.rows(record["rows"]), [text_argument("A note", note) for note in record["notes"]]
        # Later steps may have added columns, which a dot in this formula must not pick up.
        frame = self.frame if record["n_columns"] == self.frame.shape[1] else self.frame.iloc[:, : record["n_columns"]]
        saved = Saved(Spec(**record["spec"]), frame, rows, notes, record, self.array)
        model = Model.of(SOURCES[record["origin"]].restore(saved))
        if record["loglik"] is not None and abs(model.estimate.loglik - record["loglik"]) > 0.01:
            notes.append(
                f"When saved, the log-likelihood was {record['loglik']:,.2f}; "
                f"this version finds {model.estimate.loglik:,.2f}."
            )
        return replace(model, remarks=tuple(notes))
