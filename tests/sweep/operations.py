"""Every public operation, in groups. Functions and members are found by looking, and given arguments by name."""

import inspect
import re

import nbformat
import numpy as np
import pandas as pd
import pytest

import countcheck as cc
from countcheck.diagnostics.residuals.points import KINDS
from countcheck.models.abilities import Estimates, Probabilities, Refits

from ..conftest import ROOT
from ..widget.test_widget import act, problems
from .soundness import assert_sound

REFITS = 19
DOCUMENTED = set(re.findall(r"`(?:model\.)?(\w+)[`(]", (ROOT / "docs/reference.md").read_text("utf-8")))
FEW = {"n_boot": REFITS, "replicates": 5, "n_jobs": 1}


def _of_a_model(module):
    """The module's functions that take a model first."""
    members = {name: getattr(module, name) for name in module.__all__}
    return {
        name: each
        for name, each in members.items()
        if inspect.isfunction(each) and next(iter(inspect.signature(each).parameters)) in ("model", "models")
    }


def _may_refuse(name, model):
    """Whether the model lacks what the operation is about."""
    columns = set(model.frame)
    return {
        "calibration": model.kind.response not in ("binomial", "ordinal"),
        "correlogram": not columns & {"day", "lon"},
        "group_effects": not len(model.group_effects),
        "smooths": not len(model.smooths),
        "overview": name == "overview" and not cc.check(model, REFITS, n_jobs=1).titles,
        "ratios": not len(model.ratios),
        "contrasts": not (model.can(Estimates) and model.covariates),
        "effects": not (model.can(Estimates) and model.covariates) or bool(model.strata),
        **dict.fromkeys(["collinearity", "term_tests"], not model.can(Estimates)),
        "predict_interval": not model.can(Estimates) or bool(model.strata),
        "smooth_test": not model.can(Refits) or bool(model.strata),
        "components": not model.can(Refits) or bool(model.strata) or len(model.response.levels) == 2,
    }.get(name, False)


def _call(name, function, model, *first):
    parameters = inspect.signature(function).parameters
    known = {"x": [*model.covariates, "y"][0], "by": model.frame.columns[0]}
    arguments = {
        each: known[each]
        for each in known
        if each in parameters and parameters[each].default is inspect.Parameter.empty
    }
    arguments |= {each: value for each, value in FEW.items() if each in parameters}
    arguments |= {"components": {"n_boot": REFITS}, "normality": {"replicates": 5}}.get(name, {})
    try:
        assert_sound(function(*first, **arguments))
    except cc.CountcheckError as error:
        assert _may_refuse(name, model), f"{name}: {error}"
        assert len(re.split(r"(?<=[.?]) ", str(error))) > 1, f"{name} names no remedy: {error}"
        assert_sound(str(error))


def diagnostics(study, model, folder):
    for name, function in _of_a_model(cc).items():
        _call(name, function, model, model)
    for kind in KINDS if model.can(Probabilities) else ["quantile", "sign"]:
        assert_sound(cc.residuals(model, kind))
    if not model.given:
        assert_sound(cc.residuals(model, leave_out=True))
    results = [cc.check(model, REFITS, n_jobs=1), cc.check(model, REFITS if model.mixed else 0, n_jobs=1)]
    if "arm" in model.frame:
        results.append(cc.check(model, REFITS, by="arm", n_jobs=1))
    assert_sound(results)
    if model.source.follows_spec:
        _follow_the_findings(model, " ".join(results[0].findings["message"]))


def _follow_the_findings(model, advice):
    """Each argument and group term that a finding spells out can be fitted."""
    changes = [{name: value} for name, value in re.findall(r"(\w+)='([^']+)'", advice)]
    changes += [
        {"formula": f"{model.formula} + {term}"}
        for term in re.findall(r"[Aa]dd (?:.* or )?((?:ar1|group_mean)?\([\w|, ]+\))", advice)
    ]
    for change in changes:
        cc.fit(**{"formula": model.formula, "data": model.frame} | model.spec.options | change)


def predictions(study, model, folder):
    for name in (name for name in dir(cc.Model) if not name.startswith("_")):
        if name in DOCUMENTED and name != "on":
            value = getattr(model, name)
            _call(name, value, model) if inspect.ismethod(value) else assert_sound(value)
    assert_sound(model)
    if model.can(Estimates) and not model.strata:
        new, support = study.data.head(20), model.kind.support
        mean, single = (model.predict_interval(new, of=of).dropna() for of in ("mean", "observation"))
        assert_sound([mean, single.drop(columns="estimate")])
        assert all(
            each.min().min() >= support.lowest and each.max().max() <= support.highest for each in (mean, single)
        )
        assert model.predict(model.frame.loc[model.index[:9]]).to_numpy() == pytest.approx(model.fitted[:9], rel=1e-4)
        if support.countable:
            assert model.predict(new, "probabilities").dropna().sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-5)


def charts(study, model, folder):
    for name, function in _of_a_model(cc.charts).items():
        _call(name, function, model, model)


def _session(model):
    return cc.Session(model, focus=model.covariates[-1:])


def advice(study, model, folder):
    session = _session(model)
    suggestions = session.suggest(n_jobs=1)
    assert_sound([suggestions, *(each.chart for each in suggestions[:2]), session.roles])
    for each in suggestions if not model.given else ():
        assert_sound(session.apply(each))
        session.undo()
    assert_sound([session.refine(1, n_jobs=1), session.compare(), session])
    if session.focus:
        assert_sound(session.conclusions())


def answer(study, model, folder):
    session = _session(model)
    if not (session.focus and model.can(Estimates)):
        with pytest.raises(cc.CountcheckError):
            session.answer()
        return
    found = session.answer(n_jobs=1)
    assert_sound([found, found.sentence, found.chart(), found.questions])
    assert found.status in ("holds", "depends", "doubtful") and (found.status == "doubtful" or not model.doubts)
    for question in found.questions[:1]:
        session.reply(question, True)
        assert question not in session.answer(n_jobs=1).questions


def keeping(study, model, folder):
    session = _session(model)
    session.exclude(model.positions[:2], "A test.", by_position=True)
    loaded = cc.Session.load(session.save(folder / "saved.countcheck"))
    for before, after in zip(session.steps, loaded.steps, strict=True):
        assert (after.model.title, after.model.notes) == (before.model.title, before.model.notes)
        pd.testing.assert_frame_equal(after.model.coefficients, before.model.coefficients)
        assert np.allclose(cc.residuals(after.model), cc.residuals(before.model))
    for cell in nbformat.read(loaded.to_notebook(folder / "replay.ipynb"), 4).cells:
        if cell.cell_type == "code":
            compile(cell.source, "replay", "exec")


def report(study, model, folder):
    page = _session(model).report(folder / "report.html", n_boot=REFITS, n_jobs=1).read_text("utf-8")
    assert_sound(re.sub(r"(?s)<(script|style)\b.*?</\1>", "", page))


def write_up(study, model, folder):
    assert_sound(_session(model).write_up(folder / "paper.md", n_jobs=1).read_text("utf-8"))


def widget(study, model, folder):
    explorer = cc.explore(_session(model))
    try:
        for stage in ("diagnose", "refine", "compare", "report"):
            act(explorer, "stage", value=stage)
        assert problems(explorer) == {}
        assert_sound(list(explorer.panes.values()))
    finally:
        explorer.close()


GROUPS = {
    each.__name__: each
    for each in (diagnostics, predictions, charts, advice, answer, keeping, report, write_up, widget)
}
