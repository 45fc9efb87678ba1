import json

import altair as alt
import numpy as np
import pandas as pd
import pytest
import vl_convert
from scipy import stats
from statsmodels.nonparametric.smoothers_lowess import lowess

import countcheck as cc
from countcheck.charts.heatmap import ResidualView
from countcheck.diagnostics.residuals import frequencies, heat_map
from countcheck.diagnostics.variables import variable

from ..conftest import AWKWARD, AWKWARD_FORMULA, MAIN_FAMILIES, fit_family

charts = cc.charts


def drawn(chart):
    return vl_convert.vegalite_to_svg(chart.to_dict(), allowed_base_urls=[])


@pytest.mark.parametrize("family", MAIN_FAMILIES)
def test_each_kind_of_response_gets_every_chart(mixed, family):
    model, quick = fit_family(mixed, family, "s(x) + g"), {"n_boot": 39}
    made = [
        *(charts.residuals(model, x) for x in (None, "g", ("x", "z"))),
        charts.linked(model, "z", kind="deviance"),
        charts.fnfn(model, **quick),
        charts.subgroups(model, "g", **quick),
        charts.qq(model, "pearson", **quick),
        charts.worm(model, "x", **quick),
        charts.rootogram(model),
        charts.smooths(model),
        charts.components(model, **quick),
    ]
    if model.kind.response in ("binomial", "ordinal"):
        made.append(charts.calibration(model))
    for chart in made:
        assert isinstance(chart, alt.TopLevelMixin)
        picture = drawn(chart)
        assert "How to read" in picture and "NaN" not in picture and "undefined" not in picture
    assert all("95%" in chart.description for chart in made[4:8])


def test_heat_map_cells_are_exact_and_lose_no_mass(mixed):
    data = mixed.assign(count=mixed["count"].mask(mixed.index == 0, 500))
    model = cc.fit("count ~ x", data)
    lower, upper = cc.functional_residuals(model).to_numpy().T[:, :, None]
    t = stats.norm.cdf(np.linspace(-4, 4, 41))
    cells = ResidualView(model, variable(model, "g")).cells
    for cell, level in zip(cells, "abc"):
        rows = (data["g"] == level).to_numpy()
        expected = np.clip((t - lower[rows]) / np.maximum(upper - lower, 1e-300)[rows], 0, 1).mean(axis=0)
        assert np.array(cell["c"]) / 1e4 == pytest.approx([0, *expected, 1], abs=6e-5)
    assert sum(cell["n"] * (1e4 - cell["c"][-2]) / 1e4 for cell in cells) >= 0.99


def test_the_trend_is_lowess_of_the_expected_residuals(nmes):
    model = cc.fit("visits ~ chronic", nmes, "negbin")
    lower, upper = cc.functional_residuals(model).to_numpy().T
    expected = (stats.norm.pdf(stats.norm.ppf(lower)) - stats.norm.pdf(stats.norm.ppf(upper))) / (upper - lower)
    assert heat_map.expected_residuals(model, "normal") == pytest.approx(expected, abs=1e-4)
    x = variable(model, "income")
    at, line = heat_map.trend(x, heat_map.columns_of(x), expected)
    assert line == pytest.approx(lowess(expected, nmes["income"], frac=0.3, it=0, xvals=at), abs=1e-6)
    few = variable(model, "chronic")
    assert heat_map.trend(few, heat_map.columns_of(few), expected)[1] == pytest.approx(
        pd.Series(expected).groupby(nmes["chronic"]).mean().tolist()
    )


def test_rootogram_and_calibration_numbers(mixed):
    model = cc.fit("sparse ~ x", mixed)
    labels, seen, expected = frequencies.bars(model)
    assert labels[:2] == ["0", "1"] and seen[:5].tolist() == [(mixed["sparse"] == k).sum() for k in range(5)]
    assert expected[:5] == pytest.approx(
        [stats.poisson.pmf(k, model.fitted).sum() for k in range(5)]
    ) and expected.sum() == pytest.approx(240)
    (curve,) = frequencies.calibrations(cc.fit("answer ~ g", mixed, "binomial"))
    assert curve.predicted == pytest.approx(curve.observed)
    limits = stats.binomtest(round(curve.observed[0] * curve.size[0]), int(curve.size[0])).proportion_ci(
        method="wilson"
    )
    assert (curve.lower[0], curve.upper[0]) == pytest.approx(tuple(limits))


def test_size_does_not_grow_with_the_rows(nmes):
    small, large = (cc.fit("visits ~ income + health", pd.concat([nmes] * times)) for times in (1, 10))
    for chart in (
        lambda model: charts.linked(model, "income"),
        lambda model: charts.qq(model, n_boot=0),
        lambda model: charts.residuals(model, kind="pearson"),
    ):
        assert len(chart(large).to_json(indent=None)) < 1.15 * len(chart(small).to_json(indent=None))


@pytest.mark.parametrize("name", [*AWKWARD, "two\nlines", "__proto__"])
def test_any_name_draws(awkward, name):
    data = awkward.assign(**{"two\nlines": awkward["a.b"], "__proto__": awkward["a.b"]})
    picture = drawn(charts.linked(cc.fit(AWKWARD_FORMULA, data), name, by=name))
    assert name.replace("\n", " ").replace("<", "&lt;").replace(">", "&gt;") in picture.replace("&quot;", '"')
    assert picture.count("<path") > 100


def test_dates_missing_values_and_constants_on_the_axis(mixed):
    data = mixed.assign(day=pd.date_range("2021-01-01", periods=240), gaps=mixed["z"].mask(mixed.index < 9), one=1)
    model = cc.fit("count ~ 1", data)
    assert "Mar 2021" in drawn(charts.residuals(model, "day"))
    assert "Not shown: 9 rows" in drawn(charts.linked(model, "gaps", "gaps"))
    assert "240 of 240 rows" in drawn(charts.linked(model, "one"))


def test_global_altair_settings_neither_matter_nor_change(mixed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = cc.fit("count ~ x", mixed)
    expected = charts.linked(model, "x").to_dict()
    with alt.theme.enable("dark"), alt.data_transformers.enable("json"):
        assert charts.linked(model, "x").to_dict() == expected
        assert (alt.theme.active, alt.data_transformers.active) == ("dark", "json")
    assert not list(tmp_path.iterdir())


def test_charts_combine_and_restyle_like_any_other(mixed):
    model = cc.fit("count ~ x", mixed)
    assert "Hanging rootogram" in drawn(charts.residuals(model, "x") | charts.rootogram(model))
    assert (
        json.loads(charts.rootogram(model).configure_axis(labelFontSize=20).to_json())["config"]["axis"][
            "labelFontSize"
        ]
        == 20
    )


def test_fitted_values_in_far_clusters_are_drawn_by_range(salamanders):
    model = cc.fit("count ~ mined + cover", salamanders.head(200))
    columns = heat_map.columns_of(variable(model, None))
    ranges = model.fitted.groupby(columns.codes).agg(["min", "max"])
    assert len(columns.labels) == len(ranges) >= 8 and (ranges["min"][1:].values > ranges["max"][:-1].values).all()
    assert heat_map.columns_of(variable(cc.fit("count ~ DOY", salamanders), None)).labels is None
