"""One design against many count columns."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .. import charts
from ..data.design import build_design
from ..data.formula import parse_formula
from ..data.frames import need_column
from ..data.loading import as_frame
from ..data.provenance import reading_record
from ..data.response import log_exposure
from ..models.mixed.terms import build_grouping
from ..models.preparing import usable_rows
from ..models.spec import Spec
from ..session import Session
from ..support import limits
from ..support.display import Table
from ..support.errors import CountcheckError, one_of, whole_number
from ..support.files import PathLike, check_output, write_text
from ..support.memory import FEWER_WORKERS, within_memory
from ..support.progress import Progress, with_progress
from ..support.wording import counted
from .tasks import COMPONENTS, Plan, run_screen

_P_COLUMNS = ["p_value", *(f"p_{name}" for name in COMPONENTS)]


class Screen(Table):
    """The result of `screen`: a DataFrame that can also chart itself, report, and open a response."""

    _metadata: ClassVar[list[str]] = ["_plan", "_frame"]
    _plan: Plan
    _frame: pd.DataFrame

    def chart(self) -> Any:
        """Each family's p-values across the responses.

        Returns
        -------
        altair.ConcatChart
        """
        return charts.screen(self)

    def session(self, response: str) -> Session:
        """Open one response, with a step for each family that fitted and the preferred one last.

        Parameters
        ----------
        response : str

        Returns
        -------
        Session
        """
        rows = self[self["response"] == one_of("response", response, self["response"].unique())]
        fitted = rows[rows["n_obs"].notna()].sort_values("preferred", kind="stable")
        if fitted.empty:
            raise CountcheckError(f"'{response}' could not be fitted. {rows['reason'].iloc[0]}")
        session = Session(
            self._frame, ignore=[name for name in self["response"].unique() if name != response], seed=self._plan.seed
        )
        for family in fitted["family"]:
            spec = self._plan.spec(response, family)
            session.fit(spec.formula, **spec.options)
        return session

    def report(self, path: PathLike, title: str | None = None, author: str | None = None, static: bool = False) -> Path:
        """Write the screen as one offline HTML file.

        Parameters
        ----------
        path, title, author, static
            As in `Session.report`.

        Returns
        -------
        pathlib.Path
        """
        from ..report.screen_document import render_screen

        check_output(path, reading_record(self._frame).get("source"))
        plan = self._plan
        exposure = f", with the exposure {plan.template.exposure}" if plan.template.exposure else ""
        source = (
            f"{plan.n_boot:,} bootstrap refits each, with seed {plan.seed}"
            if plan.n_boot
            else "the asymptotic distribution"
        )
        size = f"{counted(self['response'].nunique(), 'response')} of {counted(len(self._frame), 'row')}"
        description = f"{size}, each modelled as {plan.template.formula}{exposure}. The p-values are from {source}."
        return write_text(path, render_screen(self, description, title, author, static))


@with_progress("Screening")
@within_memory(FEWER_WORKERS)
def screen(
    data: Any,
    responses: Iterable[str],
    formula: str,
    families: Iterable[str] = ("poisson", "negbin"),
    n_boot: int = 499,
    seed: int = 0,
    exposure: str | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Screen:
    """Fit one design to many count columns, and smooth-test each fit.

    Parameters
    ----------
    data : DataFrame or path
    responses : list of str
    formula : str
        One-sided, such as ``"~ group + age"``.
    families : list of str
    n_boot : int
        Refits for each p-value; 0 for asymptotic ones.
    seed : int
        Each row equals `smooth_test` of that model with this seed.
    exposure : str, optional
        A column such as the library size.
    checkpoint : path, optional
        Results are added to this file as they come; the same call resumes from it.
    progress, n_jobs
        As in `check`.

    Returns
    -------
    Screen
        A DataFrame with a row for each response and family: response, family, preferred (lowest AIC), n_obs,
        aic, delta_aic; S and V1 to V4; their p-values (p_value, p_V1, ...); Benjamini-Hochberg q-values
        within the family (q_value, q_V1, ...); the count of failed refits; a note; and the reason if it
        could not be fitted or tested.
    """
    frame, names = as_frame(data), _distinct("response", responses)
    for name in names:
        need_column(frame, name)
    parsed = parse_formula(formula, [name for name in frame.columns if name not in {*names, exposure}], sides=1)
    template = Spec(parsed.text, exposure=exposure)
    plan = Plan(
        template,
        tuple(_distinct("family", families)),
        whole_number("n_boot", n_boot, 0, limits.REPLICATES),
        whole_number("seed", seed, 0),
    )
    for family in plan.families:
        if plan.spec(names[0], family).resolve_family().kind.response != "count":
            raise CountcheckError(
                f"A screen is for counts, and '{family}' is not a count family. Use poisson, negbin or zip."
            )
    shared = list(dict.fromkeys([*parsed.variables, *template.role_columns]))
    if set(shared) & set(names):
        raise CountcheckError(
            f"'{min(set(shared) & set(names))}' is both a response and part of the design. "
            "Remove it from the responses."
        )
    # A fault in the design would otherwise come back as the reason of every single response.
    rows = usable_rows(template, {"mean": parsed}, frame, None)[0]
    build_design(parsed, rows)
    if parsed.groups:
        build_grouping(parsed.groups, rows, None, None, own_spread=True)
    if exposure is not None:
        log_exposure(rows, exposure)
    result = Screen(_table(run_screen(plan, frame, names, shared, checkpoint, progress, n_jobs)))
    result._plan, result._frame = plan, frame
    return result


def _distinct(what: str, values: Any) -> list[str]:
    names = list(dict.fromkeys(map(str, values))) if pd.api.types.is_list_like(values) else [str(values)]
    if not names:
        raise CountcheckError(f"A screen needs at least one {what}. Give a list of names.")
    return names


def _table(records: list[dict[str, Any]]) -> pd.DataFrame:
    from statsmodels.stats.multitest import multipletests

    table = pd.DataFrame(records).reindex(
        columns=["response", "family", "n_obs", "aic", "S", *COMPONENTS, *_P_COLUMNS, "failed", "note", "reason"]
    )
    table.insert(4, "delta_aic", table["aic"] - table.groupby("response")["aic"].transform("min"))
    table.insert(2, "preferred", table.index.isin(table[table["delta_aic"] == 0].drop_duplicates("response").index))
    for name in _P_COLUMNS:
        q_values = pd.Series(np.nan, index=table.index)
        for _, p_values in table[name].dropna().groupby(table["family"]):
            q_values[p_values.index] = multipletests(p_values, method="fdr_bh")[1]
        table.insert(table.columns.get_loc("failed"), f"q{name[1:]}", q_values)
    return table.assign(failed=table["failed"].fillna(0).astype(int))
