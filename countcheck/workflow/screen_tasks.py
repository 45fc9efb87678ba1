"""Fitting and testing many responses, with a checkpoint."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from ..data.expressions import quote_name
from ..diagnostics.smooth_test import smooth_test
from ..models.fitting import fit_spec
from ..models.spec import Spec
from ..support.errors import CountcheckError
from ..support.files import PathLike, as_path
from ..support.parallel import Progress, reporter, run_tasks

Record = dict[str, Any]
COMPONENTS = ("V1", "V2", "V3", "V4")
_RESPONSES_A_TASK = 10
_CELLS_A_TASK = 2_000


@dataclass(frozen=True)
class Plan:
    """What to fit to each response. `template` has the one-sided formula."""

    template: Spec
    families: tuple[str, ...]
    n_boot: int
    seed: int

    def spec(self, response: str, family: str) -> Spec:
        return replace(self.template, formula=f"{quote_name(response)} {self.template.formula}", family=family)


def _screen_one(plan: Plan, frame: pd.DataFrame, response: str, family: str) -> Record:
    record: Record = {"response": response, "family": family, "reason": "", "note": ""}
    try:
        model = fit_spec(plan.spec(response, family), frame)
        if model.converged:
            record |= {"n_obs": model.n_obs, "aic": model.aic, "note": " ".join(model.notes)}
        test = smooth_test(model, n_boot=plan.n_boot, seed=plan.seed, n_jobs=1)
    except CountcheckError as error:
        return record | {"reason": str(error)}
    for name, value, p in zip(test.index, test["value"], test["p_bootstrap" if plan.n_boot else "p_asymptotic"]):
        record |= {name: value, "p_value" if name == "S" else f"p_{name}": p}
    return record | {"failed": test.attrs["failed"]}


def _screen_some(plan: Plan, frame: pd.DataFrame, responses: list[str]) -> list[Record]:
    return [_screen_one(plan, frame, response, family) for response in responses for family in plan.families]


def run_screen(
    plan: Plan,
    frame: pd.DataFrame,
    responses: list[str],
    shared: list[str],
    checkpoint: PathLike | None,
    progress: Progress,
    n_jobs: int | None,
) -> list[Record]:
    """A record for each response and family, in that order. `shared` are the design's columns."""
    with (
        _journal(checkpoint, plan, frame[[*shared, *responses]]) as (records, append),
        reporter(progress, len(responses), "Screening") as report,
    ):
        finished = {record["response"] for record in records}
        waiting = [name for name in responses if name not in finished]
        step = max(1, min(_RESPONSES_A_TASK, _CELLS_A_TASK // len(frame)))
        batches = [waiting[i : i + step] for i in range(0, len(waiting), step)]
        # Small fits spend their time in Python, so a long run needs processes to use a second core.
        prefer = "processes" if len(waiting) >= 100 else "threads"
        report(len(finished))
        for batch in run_tasks(
            _screen_some, [(plan, frame[[*shared, *names]], names) for names in batches], n_jobs, prefer
        ):
            append(batch)
            records += batch
            report(len(records) // len(plan.families))
    found = {(record["response"], record["family"]): record for record in records}
    return [found[response, family] for response in responses for family in plan.families]


@contextmanager
def _journal(path: PathLike | None, plan: Plan, frame: pd.DataFrame) -> Iterator[tuple[list[Record], Any]]:
    """The records of an earlier run, and a function that adds more. Each line of the file is one batch."""
    if path is None:
        yield [], lambda batch: None
        return
    digest = hashlib.sha256(json.dumps([asdict(plan), list(frame.columns)]).encode())
    digest.update(pd.util.hash_pandas_object(frame.astype(str)).to_numpy().tobytes())
    heading = json.dumps({"format": "countcheck-screen", "version": 1, "run": digest.hexdigest()}).encode() + b"\n"
    try:
        handle = open(as_path(path), "a+b")  # noqa: SIM115 (closed below; only opening may be blamed on the path)
    except OSError as error:
        raise CountcheckError(f"Cannot open the checkpoint '{path}': {error.strerror}. Check its folder.") from None
    with handle:
        handle.seek(0)
        content = handle.read()
        if not (content.startswith(heading) or heading.startswith(content)):
            raise CountcheckError(
                f"'{path}' is not the checkpoint of this data and these settings. Choose another file, or delete it."
            )
        records: list[Record] = []
        whole = len(heading)
        for line in content[whole:].split(b"\n")[:-1]:
            try:
                batch = json.loads(line)
                if len(batch) % len(plan.families) or not all(
                    {"response", "family"} <= record.keys() for record in batch
                ):
                    break
            except (ValueError, TypeError, AttributeError):
                break
            records, whole = records + batch, whole + len(line) + 1
        # Whatever follows the last whole line was cut off by the interruption, and is done again.
        handle.truncate(whole if records else 0)

        def append(batch: list[Record]) -> None:
            handle.write((b"" if handle.seek(0, os.SEEK_END) else heading) + json.dumps(batch).encode() + b"\n")
            handle.flush()

        yield records, append
