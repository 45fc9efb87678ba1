"""Comparing the steps of a session fairly."""

from collections.abc import Hashable
from functools import reduce

import numpy as np
import pandas as pd

from ..diagnostics.comparison.aic_table import are_conditioned_alike, are_measured_alike, have_one_outcome, ranked
from ..diagnostics.comparison.log_scores import log_scores, ranked_by_log_score
from ..model import Model
from ..support.arrays import Array
from ..support.caching import memoised
from ..support.display import Table
from ..support.errors import CountcheckError
from ..support.wording import counted
from .steps import Step


def compare_steps(steps: tuple[Step, ...]) -> pd.DataFrame:
    """A row for each step. Steps are ranked within a response, and on the rows that they all use."""
    groups: list[list[Step]] = []
    for step in steps:
        home = next((group for group in groups if all(_same_response(each.model, step.model) for each in group)), None)
        if home is None:
            groups.append([step])
        else:
            home.append(step)
    tables, notes = [], []
    for number, group in enumerate(groups, 1):
        common = reduce(np.intersect1d, (step.model.positions for step in group))
        table = _rank(group, common)
        if table["refitted"].any():
            notes.append(
                "The steps use different rows, "
                f"so they are compared on the {counted(len(common), 'row')} that they share."
            )
        tables.append(table.assign(group=number))
    if len(groups) > 1:
        notes.append(
            "The steps differ in their response, or in whether they saw the rows. Only those of one group "
            "are ranked together."
            if any(step.model.given for step in steps)
            else "The steps have different responses, or give probabilities where others give densities. Only those of "
            "one group are ranked together."
        )
    result = Table(pd.concat(tables).sort_index())
    result.attrs = {"notes": notes}
    return result


def _same_response(first: Model, second: Model) -> bool:
    scored = [log_scores(each) is not None for each in (first, second)]
    if not all(scored) and (first.given or second.given):
        return first is second
    shared, mine, theirs = np.intersect1d(first.positions, second.positions, return_indices=True)
    return (
        len(shared) > 0
        and have_one_outcome(first, second, mine, theirs)
        and are_measured_alike(first, second)
        and are_conditioned_alike(first, second)
        and np.array_equal(first.weights[mine], second.weights[theirs])
    )


def _on_common_rows(model: Model, common: Array) -> Model | str:
    """The model on those rows, or why it cannot be fitted there."""
    return model if len(model.positions) == len(common) else _refitted(model, common.astype(np.int64).tobytes())


@memoised
def _refitted(model: Model, positions: bytes) -> Model | str:
    try:
        return model.on_rows(np.frombuffer(positions, np.int64))
    except CountcheckError as error:
        return f"Not ranked, as it cannot be fitted to the shared rows. {error}"


def _identity(model: Model) -> Hashable:
    return model.spec if model.source.follows_spec else model.source


def _rank(group: list[Step], common: Array) -> pd.DataFrame:
    models = {step.number: _on_common_rows(step.model, common) for step in group}
    fitted = {number: model for number, model in models.items() if isinstance(model, Model)}
    latest = {_identity(model): number for number, model in fitted.items()}
    distinct = sorted(latest.values())
    table = pd.DataFrame(columns=["aic", "delta_aic", "weight", "bic", "loglik", "n_params", "n_obs"], dtype=float)
    if distinct:
        table = pd.DataFrame(ranked([fitted[number] for number in distinct], pd.Index(distinct)))
    table = table.reindex(list(models)).rename_axis("step")
    table = table.assign(
        **{
            name: table.get(name, pd.Series(dtype=object)).astype(object)
            for name in ("family", "formula", "lr_against", "note")
        }
    )
    for step in group:
        model = models[step.number]
        if isinstance(model, str):
            table.loc[step.number, ["family", "formula", "lr_against", "note"]] = [
                step.model.family,
                step.model.formula,
                "",
                model,
            ]
        elif step.number not in distinct:
            # Counting one model twice would halve its Akaike weight.
            twin = latest[_identity(model)]
            table.loc[step.number] = table.loc[twin]
            table.loc[step.number, ["weight", "note"]] = [np.nan, f"The same model as step {twin} on these rows."]
    table["n_obs"] = table["n_obs"].fillna(0).astype(int)
    table = table.assign(refitted=[models[step.number] is not step.model for step in group])
    if fitted and log_scores(group[0].model) is not None:
        scores = ranked_by_log_score(list(fitted.values()), pd.Index(list(fitted)))
        table = table.assign(**{name: scores[name] for name in ("note", "log_score", "delta_log_score", "std_error")})
    return table
