"""The estimates and the answer as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..answers.focus import focus_columns
from ..answers.sentences import figures, title_of
from ..data.columns import level_text
from ..model import Model
from ..predictions.ratios import coefficient_labels
from ..robustness.answer import Answer
from ..support import wording
from ..support.wording import fixed, number, p_value
from .table_view import TableView

_MOST_LEVELS_IN_VIEW = 8


def coefficients(model: Model, focus: Sequence[str] = ()) -> list[TableView]:
    """A table for each part, with ratios where they have a name. Large factors fold, unless they are the focus."""
    parts = model.coefficients.groupby("part", sort=False)
    views = [_part(model, str(part), table, focus_columns(model.frame, focus)) for part, table in parts]
    return [*views, _group_variances(model)] if model.mixed else views


def _part(model: Model, part: str, table: pd.DataFrame, focus: Sequence[str]) -> TableView:
    ratio, labels = model.kind.ratio_name(model.source.family, part), coefficient_labels(model)
    header = ["Term", "Estimate", "Std. error", *([ratio.capitalize()] if ratio else []), "95% interval", "p"]
    kinds = "t" + "n" * (len(header) - 1)
    rows = {
        row.term: [labels.get((part, row.term), row.term), *_estimate_cells(row, bool(ratio))]
        for row in table.itertuples()
    }
    folded = [
        TableView(f"{term}: {len(own)} coefficients", header, kinds, [rows.pop(name) for name in own])
        for term, names in _large_terms(model, part, focus).items()
        if (own := [name for name in names if name in rows])
    ]
    errors = model.estimate.reported_errors.label
    notes = [
        model.meaning[part],
        *([f"Standard errors: {errors}."] if errors else []),
        *([f"The interval is that of the {ratio}."] if ratio else []),
        *(
            f"{row.term}: {row.edf:.1f} effective degrees of freedom."
            for row in model.smooths.itertuples()
            if row.part == part
        ),
    ]
    return TableView(f"Coefficients of the {part} part", header, kinds, list(rows.values()), notes, folded=folded)


def _estimate_cells(row: Any, as_ratio: bool) -> list[str]:
    if np.isinf(row.std_error):
        return ["at a bound", *["–"] * (3 + as_ratio)]
    with np.errstate(over="ignore"):
        centre, lower, upper = (np.exp if as_ratio else np.asarray)([row.estimate, row.lower, row.upper])
    interval = "–" if np.isnan(lower) else " to ".join(wording.apart(lower, upper))
    ratio = [wording.apart(centre, 1.0)[0]] if as_ratio else []
    return [number(row.estimate), number(row.std_error), *ratio, interval, p_value(row.p_value)]


def _large_terms(model: Model, part: str, focus: Sequence[str]) -> dict[str, list[str]]:
    """Each with the names of its coefficients."""
    others = {
        term.label for each in model.formulas.values() for term in each.terms if not set(term.variables) & set(focus)
    }
    owned: dict[str, list[str]] = {}
    for block in (each for each in model.estimate.problem.blocks if each.name == part):
        for name, term in zip(block.columns, block.terms):
            owned.setdefault(term, []).append(name)
    return {term: names for term, names in owned.items() if term in others and len(names) > _MOST_LEVELS_IN_VIEW}


def _group_variances(model: Model) -> TableView:
    table = model.group_variances
    shown = 5 if table["correlation"].notna().any() else 4
    rows = [
        (row.group, row.term, number(row.sd), f"{number(row.lower)} to {number(row.upper)}", fixed(row.correlation, 2))[
            :shown
        ]
        for row in table.itertuples()
    ]
    notes = ["The SD of the groups' effects on the linear predictor. The coefficients compare rows of the same group."]
    return TableView(
        "Variation between groups",
        ("Group", "Term", "SD", "95% interval", "Correlation")[:shown],
        "ttnnn"[:shown],
        rows,
        notes,
    )


def answer(found: Answer) -> TableView:
    table = found.plain.table
    rows = [
        [
            row.label + (f", at {level_text(row.by)}" if "by" in table and pd.notna(row.by) else ""),
            row.measure,
            number(row.estimate),
            " to ".join(wording.apart(row.lower, row.upper)),
            p_value(row.p_value),
        ]
        for row in table.itertuples()
    ]
    return TableView(
        "The answer", ("Comparison", "Measure", "Estimate", "95% interval", "p"), "ttnnn", rows, table.attrs["notes"]
    )


def alternatives(found: Answer) -> TableView:
    """For each other model, the contrast that it moves most."""
    several, rows = len(found.plain.contrasts) > 1, []
    for each in found.others:
        after = (each.undermining or each.moves[0]).after
        rows.append(
            [
                each.title,
                *[title_of(after)] * several,
                figures(after),
                "yes" if each.undermining else "no" if each.is_credible else "set aside",
            ]
        )
    measure = f"{found.plain.contrasts[0].measure.capitalize()} (95% interval)"
    notes = ["A model is set aside if the data or the design rule it out."] * any(
        not each.is_credible for each in found.others
    )
    header = ["Model", *["Comparison"] * several, measure, "Changes the answer"]
    return TableView("The answer under other models", header, "t" + "t" * several + "nt", rows, notes)
