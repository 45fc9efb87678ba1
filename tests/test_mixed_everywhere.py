"""A model with group terms in every front end."""

import json
import re

import nbformat
import numpy as np
import pytest
import vl_convert
from scipy import stats

import countcheck as cc
from countcheck.cli import main
from countcheck.diagnostics.residuals.points import KINDS

from .conftest import EVERY_FAMILY, fit_family
from .widget.test_widget import act, problems

FORMULA = "count ~ x + (1 | site)"


@pytest.mark.parametrize("family", [name for name in EVERY_FAMILY if name != "quasipoisson"])
def test_every_family_gets_every_diagnostic(grouped, family):
    model = fit_family(grouped.head(48), family, "x + (1 | site)")
    assert all(np.isfinite(cc.residuals(model, kind)).all() for kind in KINDS)
    result, test = cc.check(model, 19), cc.smooth_test(model, n_boot=19)
    assert result.failed <= 1 and np.isfinite(result.findings["size"]).all() and "nan" not in repr(result)
    assert test["p_bootstrap"].between(0, 1).all()
    assert cc.fnfn(model, 1.0)["curve"].item() == pytest.approx(1) and cc.charts.rootogram(model).to_dict()


def test_the_boundary_test_against_the_model_without_groups(grouped):
    models = [cc.fit(f"size ~ x{terms}", grouped, "gaussian") for terms in ("", " + (1 | site)", " + (x | site)")]
    table = cc.compare(*models)
    _, first, second = table["lr_statistic"]
    expected = [stats.chi2.sf(first, 1) / 2, (stats.chi2.sf(second, 1) + stats.chi2.sf(second, 2)) / 2]
    assert table["lr_p"][1:].tolist() == pytest.approx(expected) and "boundary" in table["note"].iloc[1]
    assert cc.compare(models[1], cc.fit("size ~ x + g + (1 | rater)", grouped, "gaussian"))["lr_p"].isna().all()


def test_the_advisor_keeps_the_group_term(salamanders):
    session = cc.Session(salamanders[["count", "spp", "mined", "site"]])
    session.fit("count ~ mined + (1 | site)")
    session.refine(2)
    assert (session.current.formula, session.current.family) == ("count ~ mined + spp + (1 | site)", "negbin1")


def test_saving_the_notebook_and_the_report(grouped, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = cc.Session(grouped)
    session.fit("rating ~ x + (1 | site)", "cumulative", dispersion="~ g", thresholds="~ g", quadrature=5)
    session.fit("count ~ x + (x | site)", "negbin", weights="w")
    names = {}
    for cell in nbformat.read(session.to_notebook("replay.ipynb"), 4).cells:
        if cell.cell_type == "code" and "cc.check" not in cell.source:
            exec(cell.source, names)
    for copy in (cc.Session.load(session.save("saved")), names["session"]):
        assert [(step.model.title, step.model.aic) for step in copy.steps] == [
            (step.model.title, step.model.aic) for step in session.steps
        ]
    page = session.report("report.html", n_boot=19).read_text("utf-8")
    assert "Variation between groups" in page and "Group effects" in page and "20 groups of site" in page


def test_the_chart_sorts_the_groups(salamanders):
    model = cc.fit("count ~ mined + (1 | site)", salamanders)
    picture = vl_convert.vegalite_to_svg(cc.charts.group_effects(model).to_dict())
    assert (
        re.findall(r">((?:VF|R)-+\d+)<", picture)
        == model.group_effects.sort_values("estimate", kind="stable")["level"].tolist()
    )


def test_the_widget(grouped):
    widget = cc.explore(grouped.head(60))
    act(widget, "fit", formula=FORMULA, family="poisson", quadrature="7")
    assert widget.session.current.spec.quadrature == 7 and "Variation between groups" in widget.panes["estimates"]
    for chart, _ in widget.controls["more"]["options"]:
        act(widget, "choose", view="more", more=chart)
        assert widget.charts["more"]["spec"]
    for stage in ("refine", "compare"):
        act(widget, "stage", value=stage)
    assert problems(widget) == {}
    widget.close()


def test_the_command_line_and_a_screen(grouped, tmp_path, capsys):
    grouped.to_csv(path := tmp_path / "data.csv", index=False)
    model = cc.fit(FORMULA, grouped)
    assert main(["check", str(path), FORMULA, "--quadrature", "1", "--n-boot", "19", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["group_variances"][0]["sd"] == pytest.approx(model.group_variances["sd"].item())
    table = cc.screen(grouped, ["count", "sparse"], "~ x + (1 | site)", ["poisson"], n_boot=19)
    assert table.loc[0, ["aic", "S"]].tolist() == pytest.approx(
        [model.aic, cc.smooth_test(model, n_boot=19)["value"]["S"]]
    )
