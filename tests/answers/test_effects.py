"""Effects, ratios and the conclusions of a session."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import vl_convert

import countcheck as cc
from countcheck.cli import main

from ..conftest import AWKWARD_FORMULA, EVERY_FAMILY, fit_family
from ..widget.test_widget import act, problems
from .test_predictions import by_brute_force, mean_by_brute_force


@pytest.mark.parametrize("family", EVERY_FAMILY)
def test_an_effect_is_the_mean_prediction_with_the_column_set(mixed, family):
    model = fit_family(mixed, family, **({"zero": "~ g"} if family.startswith(("zi", "hurdle")) else {}))
    table, settings = cc.effects(model, "g"), [mixed.assign(g=level, t=1.0) for level in "abc"]
    if family in ("cumulative", "adjacent"):
        expected = np.concatenate([by_brute_force(model, rows)[1].mean(axis=1) for rows in settings])
    else:
        total = mixed["games"].sum() if family == "betabinomial" else len(mixed)
        expected = [mean_by_brute_force(model, rows).sum() / total for rows in settings]
    assert table["value"].unique().tolist() == list("abc") and table["estimate"].tolist() == pytest.approx(expected)
    assert (table["lower"] < table["estimate"]).all() and (table["estimate"] < table["upper"]).all()


def test_an_interaction_and_its_interval_match_statsmodels(mixed):
    theirs = smf.poisson("count ~ x * g + z", mixed).fit(disp=0)
    table = cc.effects(cc.fit("count ~ x * g + z", mixed), "x", by="g")
    assert list(table) == ["value", "by", "estimate", "lower", "upper"]
    for row in table[::25].itertuples():
        average = theirs.get_prediction(mixed.assign(x=row.value, g=row.by), average=True)
        margin = np.exp(1.959964 * average.se / average.predicted)
        assert [row.estimate, row.upper] == pytest.approx(
            [average.predicted.item(), (average.predicted * margin).item()], rel=1e-4
        )


@pytest.mark.parametrize("formula", ["count ~ s(x) + g", "count ~ x + I(x**2) + (x | site)"])
def test_effects_of_curves_and_with_groups(grouped, formula):
    """An unseen group gets the average over the groups."""
    model = cc.fit(formula, grouped)
    table = cc.effects(model, "x")[::10]
    assert table["estimate"].tolist() == pytest.approx(
        [model.predict(grouped.assign(x=x, site=-1)).mean() for x in table["value"]]
    )


def test_effects_that_mean_nothing_are_refused(grouped):
    model = cc.fit("count ~ x + (1 | site)", grouped)
    for arguments, message in ((["t"], "not among"), (["site"], "group_effects"), (["x", "x"], "another column")):
        with pytest.raises(cc.CountcheckError, match=message):
            cc.effects(model, *arguments)
    with pytest.raises(cc.CountcheckError, match="cannot be told"):
        cc.effects(cc.fit("count ~ C(site) + C(region)", grouped), "region")


@pytest.mark.parametrize(
    ("terms", "labels"),
    [
        ("x + g", ["x, per unit", "g: b vs a", "g: c vs a"]),
        ("x + I(x**2) + poly(z, 2) + s(t)", []),
        ("bs(x, df=4) + log2(t) + scale(z)", ["t, per doubling", "z, per SD"]),
        (
            "x * answer",
            [
                "x, per unit, where answer is no",
                "answer: yes vs no, where x is 0",
                "x, per unit × answer: yes vs no (a ratio of ratios)",
            ],
        ),
    ],
)
def test_ratios_have_labels_and_leave_out_what_means_nothing(mixed, terms, labels):
    model = cc.fit(f"count ~ {terms}", mixed)
    table = model.ratios
    assert list(table) == ["part", "term", "label", "ratio", "lower", "upper", "p_value"]
    assert table["label"].tolist() == labels
    own = model.coefficients.set_index("term").loc[table["term"], ["estimate", "lower", "upper"]]
    assert table[["ratio", "lower", "upper"]].to_numpy(dtype=float) == pytest.approx(np.exp(own.to_numpy()))


def test_a_probit_or_a_difference_is_no_ratio(mixed):
    assert cc.fit("answer ~ x", mixed, "binomial", "probit").ratios.empty
    assert cc.fit("size ~ x", mixed, "gaussian").ratios.empty


def test_the_charts_draw_awkward_names(awkward):
    model = cc.fit(AWKWARD_FORMULA, awkward)
    assert "a.b, per unit" in vl_convert.vegalite_to_svg(cc.charts.ratios(model).to_dict())
    for arguments in ((), ("x[0]", "</script><b>x")):
        assert "x[0]" in vl_convert.vegalite_to_svg(cc.charts.effects(model, *arguments).to_dict())


@pytest.fixture(scope="module")
def confounded():
    """Treatment helps, but the ill get it."""
    rng = np.random.default_rng(0)
    illness = rng.normal(size=400)
    treated = np.where(illness + rng.normal(size=400) > 0, "yes", "no")
    return pd.DataFrame(
        {"y": rng.poisson(np.exp(1 + 0.7 * illness - 0.3 * (treated == "yes"))), "treated": treated, "illness": illness}
    )


def test_conclusions_say_when_a_step_changed_one(confounded, tmp_path):
    session = cc.Session(confounded, focus="treated", adjust="illness")
    first = session.fit("y ~ treated")
    best = session.suggest()[0]
    assert best.variables == ("illness",) and "has reversed" in best.focus
    second, third = session.apply(best), session.fit("y ~ treated + illness", "negbin")
    for table in (session.conclusions(), cc.Session.load(session.save(tmp_path / "s")).conclusions()):
        expected = [
            model.coefficients.loc[1, ["estimate", "lower", "upper"]].tolist() for model in (first, second, third)
        ]
        assert table[["estimate", "lower", "upper"]].to_numpy() == pytest.approx(np.array(expected))
        assert table["changed"].tolist() == [False, True, False] and "has reversed" in table["note"][1]
    assert "treated: yes vs no" in vl_convert.vegalite_to_svg(table.chart().to_dict())
    page = session.report(tmp_path / "report.html", n_boot=19).read_text("utf-8")
    assert "Step 2 changed a conclusion" in page and "where treated is yes" in page


def test_a_focus_must_be_there(confounded):
    with pytest.raises(cc.CountcheckError, match="treated"):
        cc.Session(confounded, focus="treatd")
    with pytest.raises(cc.CountcheckError, match="no focus"):
        cc.Session(cc.fit("y ~ 1", confounded)).conclusions()


def test_the_widget_answers(confounded):
    widget = cc.explore(confounded, "y ~ treated", focus="treated")
    act(widget, "fit", formula="y ~ treated + illness", errors="robust")
    act(widget, "choose", view="estimates")
    assert widget.session.current.spec.errors == "robust" and "treated: yes vs no" in json.dumps(
        widget.charts["ratios"]
    )
    act(widget, "stage", value="compare")
    assert "has reversed" in widget.panes["conclusions"] and problems(widget) == {}
    widget.close()


def test_the_command_line_answers(confounded, tmp_path, capsys):
    confounded.to_csv(data := tmp_path / "data.csv", index=False)
    confounded.head(2).drop(columns="y").to_csv(new := tmp_path / "new.csv", index=False)
    options = ["--errors", "robust", "--focus", "treated", "--effect", "treated", "--predict", str(new), "--json"]
    assert main(["check", str(data), "y ~ treated + illness", "--n-boot", "0", *options]) == 0
    printed, model = json.loads(capsys.readouterr().out), cc.fit("y ~ treated + illness", confounded, errors="robust")
    printed["effects"] = printed["effects"]["treated"]
    for key, table in (
        ("ratios", model.ratios),
        ("effects", cc.effects(model, "treated")),
        ("predictions", model.predict_interval()[:2]),
    ):
        assert [row["upper"] for row in printed[key]] == pytest.approx(table["upper"].tolist())
