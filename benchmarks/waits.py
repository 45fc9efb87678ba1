"""How long users wait for a default verdict."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
import statsmodels.formula.api as smf

import countcheck as cc
from countcheck.cli import main

from . import scenarios
from .common import seconds, table

FENG = "emergency ~ chronic + health + adl + school"


def _row(label, formula, data, family, target):
    models = [cc.fit(formula, data, family) for _ in range(4)]
    method = cc.check(models.pop()).method
    route = "approximation" if "large-sample approx" in method else method.partition("with ")[2].partition(".")[0]
    return [label, route, f"{seconds(lambda: cc.check(models.pop())):.2f}", target]


def waits():
    nmes, small = cc.datasets.load("nmes"), scenarios.true_model(np.random.default_rng(0), "compoisson", 100)
    rows = [_row(f"NMES, {family}", FENG, nmes, family, 1) for family in ("poisson", "negbin", "zip", "zinb")]
    mixed = "count ~ spp + mined + (1 | site)"
    rows.append(_row("salamanders, mixed negbin", mixed, cc.datasets.load("salamanders"), "negbin", "1; close call 4"))
    rows.append(_row("COM-Poisson, 100 rows", "y ~ x + g", small, "compoisson", "1.5"))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        demo = seconds(lambda: main(["demo", "-o", str(Path(folder) / "demo.html")]), 1)
    peer = seconds(lambda: smf.negativebinomial(FENG, nmes).fit(disp=0, maxiter=500))
    rows += [
        ["`countcheck demo`", "", f"{demo:.1f}", 10],
        ["one statsmodels negbin fit to NMES", "", f"{peer:.2f}", ""],
    ]
    return table(["default check of", "route", "seconds", "target"], rows)
