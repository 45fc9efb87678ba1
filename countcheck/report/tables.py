"""Results as tables of finished text, which the report and the widget both show."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..diagnostics.comparison.aic_table import aic_gap, why_incomparable
from ..diagnostics.comparison.log_scores import READING
from ..history.steps import Step
from ..model import Model
from ..predictions.ratios import coefficient_labels
from ..support import wording
from ..support.wording import fixed, number, p_value, short_number
from ..verdict.result import CheckResult
from .table_view import TableView

_MOST_ROLES = 60


class FindingViews(NamedTuple):
    findings: TableView
    symptoms: TableView
    passed: TableView


def findings(check: CheckResult, scrub: Callable[[str], str] = str) -> FindingViews:
    """The faults, the findings that only follow from them, and the checks that passed."""
    table = check.findings

    def view(label: str, chosen: pd.DataFrame) -> TableView:
        rows = []
        for row in chosen.itertuples():
            title = check.titles[row.Index]
            message = f"{scrub(row.message)} {check.symptoms_of(title)}".strip()
            rows.append((row.severity, title, message, p_value(row.p_value), p_value(row.p_adjusted)))
        return TableView(
            label, ("Severity", "Check", "What was found", "p", "Adjusted p"), "sttnn", rows, keys=chosen.index.tolist()
        )

    passed, follows = table["severity"] == "ok", table["cause"] != ""
    return FindingViews(
        view("Findings", table[~passed & ~follows]),
        view("Symptoms", table[follows]),
        view("Checks that passed", table[passed]),
    )


def roles(table: pd.DataFrame) -> TableView:
    rows = [(name, row["role"], row["reason"]) for name, row in table.head(_MOST_ROLES).iterrows()]
    notes = [f"The first {_MOST_ROLES} of {len(table):,} columns."] if len(table) > _MOST_ROLES else []
    return TableView("What each column is taken to be", ("Column", "Role", "Why"), "ttt", rows, notes)


def smooth_test(test: pd.DataFrame) -> TableView:
    rows = [
        (
            name,
            fixed(row["value"], 2),
            row["df"],
            p_value(row["p_asymptotic"]),
            p_value(row["p_bootstrap"]),
            row["reading"],
        )
        for name, row in test.iterrows()
    ]
    return TableView(
        "Smooth test",
        ("Statistic", "Value", "df", "Asymptotic p", "Bootstrap p", "Reading"),
        "tnnnnt",
        rows,
        test.attrs["notes"],
    )


def comparison(table: pd.DataFrame, steps: Sequence[Step]) -> TableView:
    grouped, scored = table["group"].nunique() > 1, "log_score" in table
    with_aic = not scored or bool(table["log_score"].isna().any())
    rows = [
        [
            step.number,
            step.model.title,
            *([row.group] if grouped else []),
            *(_by_aic(row) if with_aic else []),
            *([fixed(row.log_score, 4), number(row.delta_log_score), number(row.std_error)] if scored else []),
        ]
        for step, row in zip(steps, table.itertuples())
    ]
    remarks: dict[str, list[int]] = {}
    for step, note in table["note"].items():
        remarks.setdefault(note, []).append(step)
    notes = [
        *(
            [
                "A lower AIC is better; a difference under 2 is a tie. LR p tests a step against a simpler "
                "one nested in it."
            ]
            if with_aic
            else []
        ),
        *([READING] if scored else []),
        *table.attrs["notes"],
    ]
    notes += [
        f"Step{'s' if numbers[1:] else ''} {wording.listed(numbers)}: {note}"
        for note, numbers in remarks.items()
        if note
    ]
    header = ["Step", "Model", *(["Group"] if grouped else [])]
    header += ["Parameters", "AIC", "ΔAIC", "Weight", "BIC", "LR p"] * with_aic + [
        "Log score",
        "Difference",
        "Std. error",
    ] * scored
    merit = table["weight" if with_aic else "log_score"]
    best = int(np.nanargmax(merit)) if merit.notna().any() and not grouped else None
    return TableView(
        "AIC comparison" if with_aic else "Comparison by log score",
        header,
        "nt" + "n" * (len(header) - 2),
        rows,
        notes,
        best,
    )


def _by_aic(row: Any) -> list[str]:
    test = f"{p_value(row.lr_p)} vs {row.lr_against}" if row.lr_against else "–"
    return [
        short_number(row.n_params),
        fixed(row.aic),
        fixed(row.delta_aic),
        fixed(row.weight, 2),
        fixed(row.bic),
        test,
    ]


def tried(steps: Sequence[Step], current: Model) -> TableView:
    """Models that were fitted and then undone."""
    rows = [
        [
            step.model.title,
            fixed(step.model.aic),
            "–" if why_incomparable(step.model, current) else fixed(aic_gap(step.model, current)),
            step.note,
        ]
        for step in steps
    ]
    notes = ["The difference is from the current model, where the rows and the response are the same."]
    return TableView("Tried and undone", ["Model", "AIC", "Difference", "Note"], "tnnt", rows, notes)


def movement(first: Step, second: Step) -> TableView:
    """How the estimates moved from one step to another."""
    both = first.model.coefficients.merge(
        second.model.coefficients, how="outer", on=["part", "term"], suffixes=("_a", "_b")
    )
    order = list(
        dict.fromkeys(
            pair
            for step in (first, second)
            for pair in zip(*(step.model.coefficients[name] for name in ("part", "term")))
        )
    )
    rows, labels = [], [coefficient_labels(step.model) for step in (first, second)]
    for row in sorted(both.itertuples(), key=lambda each: order.index((each.part, each.term))):
        sides = [
            "–" if pd.isna(value) else "at a bound" if np.isinf(error) else f"{number(value)} ({number(error, 2)})"
            for value, error in ((row.estimate_a, row.std_error_a), (row.estimate_b, row.std_error_b))
        ]
        moved = (
            (row.estimate_b - row.estimate_a) / row.std_error_a
            if 0 < row.std_error_a < np.inf and row.std_error_b < np.inf
            else np.nan
        )
        # A label holds only if the coefficient means the same in both steps.
        names = {
            each.get((row.part, row.term))
            for each, value in zip(labels, (row.estimate_a, row.estimate_b))
            if pd.notna(value)
        }
        term = (names.pop() if len(names) == 1 else None) or row.term
        rows.append((term if row.part == "mean" else f"{term} ({row.part})", *sides, fixed(moved)))
    notes = [f"Estimate (standard error). The move is in standard errors of step {first.number}."]
    if first.model.meaning.get("mean") != second.model.meaning.get("mean"):
        notes.append(
            "The two steps' coefficients do not mean the same thing, so a move need not be a change of effect."
        )
    return TableView(
        "How the estimates moved",
        ("Term", f"Step {first.number}", f"Step {second.number}", "Move"),
        "tnnn",
        rows,
        notes,
    )


def collinearity(table: pd.DataFrame) -> TableView:
    rows = [(term, fixed(row["gvif"], 2), int(row["df"]), fixed(row["adjusted"], 2)) for term, row in table.iterrows()]
    notes = table.attrs["notes"] or ["No term is strongly collinear (adjusted value above 2.24)."]
    return TableView("Collinearity", ("Term", "GVIF", "df", "Adjusted"), "tnnn", rows, notes)


def data_rows(label: str, frame: pd.DataFrame, total: int, extra: Mapping[str, Sequence[str]]) -> TableView:
    """Some rows of the data, after columns of our own."""
    numeric = [pd.api.types.is_numeric_dtype(frame[name]) for name in frame.columns]
    cells = [[_cell(value) for value in frame[name]] for name in frame.columns]
    rows = list(zip(map(str, frame.index), *extra.values(), *cells))
    kinds = (
        "t"
        + "".join("t" if name == "Reason" else "n" for name in extra)
        + "".join("n" if each else "t" for each in numeric)
    )
    return TableView(
        label,
        ["Row", *extra, *frame.columns],
        kinds,
        rows,
        [f"The first {len(frame):,} of {total:,} rows."] if total > len(frame) else [],
    )


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "–" if np.isnan(value) else f"{value:.6g}"
    return "–" if value is None or value is pd.NA else str(value)
