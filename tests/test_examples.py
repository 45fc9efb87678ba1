"""The example notebooks and the code in the docs run as written."""

import importlib.util
import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbconvert.preprocessors import ExecutePreprocessor

import countcheck as cc
from countcheck.advisor.remedies import REMEDIES
from countcheck.checks import CHECKS
from countcheck.families import FAMILIES

from .conftest import ROOT, finding, outside_file
from .sweep.cases import Case
from .sweep.operations import GROUPS
from .sweep.studies import Study

NEEDS = {"wine": "winequality-white.csv", "bike": "hour.csv", "microbiome": "diabimmune.csv"}
SHOWS = {
    "nmes": "5,351.6",
    "wine": "10,812.59",
    "bike": "s(hr",
    "salamanders": "1,650.2",
    "claims": "too low where age",
    "bayes": "log_score",
    "poisons": "19.455",
    "microbiome": "18.196",
    "statsmodels": "negative binomial",
}


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem)
def test_example_notebook(path, tmp_path, monkeypatch):
    if path.stem == "bayes" and not importlib.util.find_spec("pymc"):
        pytest.skip("PyMC is no dependency of the tests; install it to run this notebook")
    if path.stem in NEEDS:
        monkeypatch.setenv("COUNTCHECK_DATA", str(outside_file(NEEDS[path.stem]).resolve().parent))
    monkeypatch.setenv("MOST_OTUS", "6")
    notebook = nbformat.read(path, 4)
    ExecutePreprocessor(timeout=600).preprocess(notebook, {"metadata": {"path": tmp_path}})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert SHOWS[path.stem] in " ".join(output.get("data", {}).get("text/plain", "") for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def run_page(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(block, names)
    return names


@pytest.mark.parametrize(("page", "family"), [("README.md", "negbin1"), ("docs/tutorial.md", "negbin")])
def test_code_in_the_docs(page, family, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_page(page)["session"].current.family == family and list(tmp_path.glob("*.html"))


@pytest.fixture
def lognormal(monkeypatch):
    monkeypatch.setitem(FAMILIES, "lognormal", run_page("docs/extending.md")["LogNormal"])
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    return pd.DataFrame({"x": x, "y": rng.lognormal(0.5 * x - 2, 0.6)})


def test_the_worked_family_reaches_predictions_and_the_advisor(lognormal):
    session = cc.Session(lognormal)
    session.fit("I(y) ~ x", "gaussian")  # For a plain column, the logarithm would be offered: the same model.
    model = session.apply(next(each for each in session.suggest() if "lognormal" in each.title))
    logs = cc.fit("log(y) ~ x", lognormal, "gaussian")
    assert model.loglik == pytest.approx(logs.loglik - np.log(lognormal["y"]).sum())
    given = cc.from_predictions("y", model.fitted, "lognormal", lognormal, **model.parameters)
    assert cc.residuals(given).tolist() == pytest.approx(cc.residuals(logs).tolist(), abs=1e-6)
    ours, theirs = (each.predict_interval(of="observation")["upper"] for each in (model, logs))
    assert ours.tolist() == pytest.approx(np.exp(theirs).tolist(), rel=0.02)
    with pytest.raises(cc.CountcheckError, match=r"out of range.*above 0\. Use family='gaussian'"):
        cc.fit("I(y - 0.1) ~ x", lognormal, "lognormal")


@pytest.mark.parametrize(("terms", "source"), [("groups", "fit"), ("slope", "from_predictions")])
def test_the_worked_family_passes_the_sweep(lognormal, terms, source, tmp_path):
    study = Study(Case("lognormal", terms, "groups", "mild", "plain", "complete", source, "model", "all"))
    for name in ("diagnostics", "predictions", "keeping"):
        GROUPS[name](study, study.model(), tmp_path)


def test_the_worked_check_reaches_the_verdict_the_report_and_the_widget(monkeypatch, tmp_path):
    monkeypatch.setitem(CHECKS, "heaping", run_page("docs/extending.md")["Heaping"]())
    y = np.random.default_rng(0).poisson(12, 400)
    session = cc.Session({"y": np.where(np.abs(y - 10) == 1, 10, y)})
    model = session.fit("y ~ 1")
    for n_boot in (199, 0):
        assert finding(cc.check(model, n_boot), "heaping")["severity"] == "serious"
    assert "look rounded" in session.report(tmp_path / "report.html").read_text("utf-8")
    widget = cc.explore(session)
    widget.wait()
    assert "look rounded" in widget.panes["findings"]
    widget.close()


def test_the_worked_remedy_is_suggested_and_applied(monkeypatch):
    monkeypatch.setitem(REMEDIES, "jump", run_page("docs/extending.md")["Jump"]())
    rng = np.random.default_rng(0)
    dose = rng.exponential(size=600) * (rng.random(600) < 0.7)
    session = cc.Session({"dose": dose, "y": rng.poisson(np.exp(0.2 * dose + (dose > 0)))})
    session.fit("y ~ dose")
    first = session.suggest()[0]
    assert "stand apart" in first.reason and first.chart.to_dict()
    assert session.apply(first).formula == "y ~ dose + I(dose > 0)"


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")]:
        targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
        assert [target for target in targets if not (page.parent / Path(target)).exists()] == [], page


def test_the_reference_names_everything_public():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    methods = [name for name in vars(cc.Session) if not name.startswith("_")]
    assert [name for name in [*cc.__all__, *cc.charts.__all__, *methods] if name not in text] == []
