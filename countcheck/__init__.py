"""Check whether a regression for counts, ratings or yes/no outcomes fits, and what to try next."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names resolve on first use, so that the command line starts without NumPy.
_HOMES = {
    "CountcheckError": "support.errors",
    "CountcheckWarning": "support.errors",
    "read_table": "data.reader",
    "Model": "model",
    "fit": "adapters.own_fit",
    "from_statsmodels": "adapters.from_statsmodels",
    "from_simulations": "adapters.from_simulations",
    "from_predictions": "adapters.from_predictions",
    "from_estimator": "adapters.from_estimator",
    "from_arviz": "adapters.from_arviz",
    "residuals": "diagnostics.residuals.points",
    "functional_residuals": "diagnostics.residuals.points",
    "fnfn": "diagnostics.residuals.fnfn",
    "smooth_test": "diagnostics.smooth.smooth_test",
    "normality": "diagnostics.residuals.normality",
    "check": "verdict.check",
    "compare": "diagnostics.comparison.aic_table",
    "collinearity": "diagnostics.collinearity",
    "effects": "answers.effects",
    "contrasts": "answers.contrasts",
    "term_tests": "answers.term_tests",
    "screen": "screening.screen",
    "Session": "session",
    "explore": "widget.explorer",
}
_SUBPACKAGES = ("charts", "datasets")
__all__ = [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
