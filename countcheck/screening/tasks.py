"""Fitting and testing many responses, with a checkpoint."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from ..adapters.own_fit import fit_spec
from ..data.expressions import quote_name
from ..diagnostics.smooth.smooth_test import smooth_test
from ..models.spec import Spec
from ..support.errors import CountcheckError
from ..support.files import PathLike
from ..support.parallel import run_tasks
from ..support.progress import Progress, reporter
from .checkpoint import Outcome, journal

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

    @property
    def settings(self) -> dict[str, Any]:
        """What a checkpoint must agree on. Options that a screen never sets are left out, so that older ones resume."""
        settings = asdict(self)
        for name in ("thresholds", "quadrature", "errors"):
            del settings["template"][name]
        return settings

    def spec(self, response: str, family: str) -> Spec:
        return replace(self.template, formula=f"{quote_name(response)} {self.template.formula}", family=family)


def _screen_one(plan: Plan, frame: pd.DataFrame, response: str, family: str) -> Outcome:
    record: Outcome = {"response": response, "family": family, "reason": "", "note": ""}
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


def _screen_some(plan: Plan, frame: pd.DataFrame, responses: list[str]) -> list[Outcome]:
    return [_screen_one(plan, frame, response, family) for response in responses for family in plan.families]


def run_screen(
    plan: Plan,
    frame: pd.DataFrame,
    responses: list[str],
    shared: list[str],
    checkpoint: PathLike | None,
    progress: Progress,
    n_jobs: int | None,
) -> list[Outcome]:
    """A record for each response and family, in that order. `shared` are the design's columns."""
    with (
        journal(checkpoint, plan.settings, frame[[*shared, *responses]]) as (records, append),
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
