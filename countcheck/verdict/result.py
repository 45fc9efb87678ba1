"""The verdict as users get it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..checks.base import View
from ..support import wording
from ..support.display import Displayed, Marked, Piece
from .findings import Fault
from .sentence import Verdict
from .stopping import PValues


@dataclass(frozen=True, eq=False, repr=False)
class CheckResult(Displayed):
    """The result of `check`.

    Attributes
    ----------
    p_value : float
        The chance, if the model is true, of a battery whose most extreme statistic is this extreme.
    verdict : str
    severity : {"ok", "minor", "serious"}
        That of the worst finding.
    method : str
        How the p-values were calibrated.
    findings : pandas.DataFrame
        check, variable, effect (in words), p_value, p_adjusted, severity, message, size (the effect as a
        number), statistic (the observed value) cause (for a symptom, the title of the finding that it
        follows from). Worst first. A fault that is known without a test has no p-values.
    outliers : pandas.Index
        Labels of the outlying rows, most extreme first.
    failed : int
        Refits that failed and were left out.
    """

    p_value: float
    verdict: str
    severity: str
    method: str
    _findings: pd.DataFrame
    outliers: pd.Index
    failed: int
    views: list[View]  # the chart of each finding
    faults: list[Fault]
    worded: Verdict
    calibration: str  # the first sentence of `method`
    p_values: PValues

    @property
    def findings(self) -> pd.DataFrame:
        return self._findings.drop(columns="title")

    @property
    def titles(self) -> list[str]:
        """Of each finding."""
        return self._findings["title"].tolist()

    def symptoms_of(self, title: str) -> str:
        """A sentence that names a fault's symptoms; empty if it has none."""
        table = self._findings
        own_check, rows = set(table["check"][table["title"] == title]), table[table["cause"] == title]
        names = (row.title if row.check in own_check else row.check for row in rows.itertuples())
        return f"It also shows in: {wording.listed(dict.fromkeys(names))}." if len(rows) else ""

    def _pieces(self) -> list[Piece]:
        table = self._findings
        pieces: list[Piece] = [Marked(self.severity, self.worded.summary, leads=True, says_its_mark=True)]
        for row in table.query("severity != 'ok' and cause == ''").itertuples():
            p = "" if np.isnan(row.p_adjusted) else f" ({wording.p_phrase(row.p_adjusted)})"
            pieces.append(Marked(row.severity, f"{row.title}{p}. {row.message} {self.symptoms_of(row.title)}".strip()))
        passed = table[table["severity"] == "ok"]
        if len(passed):
            pieces.append(
                f"Passed: {wording.listed(dict.fromkeys(passed['check']), 20)}. All {len(table)} checks are "
                "in .findings."
            )
        return [*pieces, self.method]
