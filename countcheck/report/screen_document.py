"""The report of a screen."""

import pandas as pd

from ..charts.estimates import screen_spec
from ..support.wording import fixed, p_value
from .page import Figures, render_page
from .tables import TableView


def render_screen(table: pd.DataFrame, description: str, title: str | None, author: str | None, static: bool) -> str:
    """The report's HTML."""
    summary = [
        (
            family,
            f"{rows['aic'].notna().sum():,}",
            f"{rows['preferred'].sum():,}",
            f"{(rows['q_value'] <= 0.05).sum():,}",
            f"{(rows['reason'] != '').sum():,}",
        )
        for family, rows in table.groupby("family", sort=False)
    ]
    best = table[table["preferred"]].sort_values("p_value", kind="stable")
    components = [name for name in ("V1", "V2", "V3", "V4") if table[name].notna().any()]

    def listing(label: str, rows: pd.DataFrame) -> TableView:
        cells = [
            [
                row["response"],
                row["family"],
                fixed(row["aic"]),
                fixed(row["delta_aic"]),
                *(fixed(row[name], 2) for name in components),
                p_value(row["p_value"]),
                p_value(row["q_value"]),
            ]
            for row in rows.to_dict("records")
        ]
        return TableView(
            label,
            ["Response", "Family", "AIC", "ΔAIC", *components, "p", "q"],
            "tt" + "n" * (len(components) + 4),
            cells,
        )

    misfits = best[best["q_value"] <= 0.05]
    failures = table.loc[table["reason"] != "", ["response", "family", "reason"]].to_numpy().tolist()
    context = {
        "title": title or "Screen of count responses",
        "author": author,
        "description": description,
        "verdict": f"Responses that even their preferred family does not fit: {len(misfits):,} of {len(best):,}.",
        "severity": "serious" if len(misfits) else "ok",
        "summary": TableView(
            "Families", ("Family", "Ranked", "Preferred", "Rejected", "With a problem"), "tnnnn", summary
        ),
        "chart": Figures(static)(screen_spec(table)),
        "misfits": listing("Responses that no family fits", misfits),
        "failures": TableView("Responses with a problem", ("Response", "Family", "Reason"), "ttt", failures),
        "everything": listing("All results", table[table["reason"] == ""]),
    }
    return render_page("screen.html", context, static)
