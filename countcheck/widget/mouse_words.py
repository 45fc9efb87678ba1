"""Advice that names an argument, reworded to name the widget's control for it."""

import re

LABELS = {
    "family": "Family",
    "link": "Link",
    "zero": "Zero terms",
    "dispersion": "Dispersion terms",
    "thresholds": "Terms that differ by threshold",
    "exposure": "Exposure",
    "trials": "Trials",
    "weights": "Frequency weights",
    "quadrature": "Integration",
    "errors": "Standard errors",
    "adjust": "What came before it",
    "groups": "Rows are grouped by",
    "time": "Time",
}
_ARGUMENT = re.compile(rf"(?<![\w'`])({'|'.join(LABELS)})=(?:'(?:~ )?([^']*)'|(\d+))?")


def for_the_mouse(text: str) -> str:
    """``errors='robust'`` becomes “Standard errors: robust”."""
    return _ARGUMENT.sub(lambda match: f"“{': '.join(filter(None, [LABELS[match[1]], match[2] or match[3]]))}”", text)
