"""Diagnostics as Altair charts. Each takes a model or a fitted statsmodels result.

Charts with a band accept ``n_boot``, ``seed``, ``progress`` and ``n_jobs`` as `countcheck.check` does, and
share its refits.
"""

from .public import (
    calibration,
    components,
    conclusions,
    correlogram,
    effects,
    fnfn,
    group_effects,
    linked,
    normality,
    overview,
    qq,
    ratios,
    residuals,
    rootogram,
    screen,
    smooths,
    subgroups,
    worm,
)

__all__ = [
    "calibration",
    "components",
    "conclusions",
    "correlogram",
    "effects",
    "fnfn",
    "group_effects",
    "linked",
    "normality",
    "overview",
    "qq",
    "ratios",
    "residuals",
    "rootogram",
    "screen",
    "smooths",
    "subgroups",
    "worm",
]
