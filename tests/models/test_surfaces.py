"""Smooths of two variables, and slopes that change smoothly."""

import numpy as np
import pandas as pd
import pytest
import vl_convert

import countcheck as cc
from countcheck.models.mixed import fitting


@pytest.fixture(scope="module")
def field():
    rng = np.random.default_rng(0)
    x, y, w = rng.uniform(0, 1, (3, 900))
    hill = 1.5 * np.exp(-((x - 0.6) ** 2 + (y - 0.4) ** 2) / 0.08)
    counts = {"hill": rng.poisson(np.exp(hill)), "plane": rng.poisson(np.exp(1 + x - y))}
    return pd.DataFrame(
        {"x": x, "y": y, "w": w, "true": hill, "wave": rng.poisson(np.exp(1 + w * np.sin(6 * x))), **counts}
    )


def test_a_surface_finds_a_hill_and_leaves_a_plane(field):
    model = cc.fit("hill ~ s(x, y)", field)
    assert np.std(np.log(model.fitted) - field["true"]) < 0.15 and model.aic < cc.fit("hill ~ s(x) + s(y)", field).aic
    assert [model.n_params, model.loglik] == pytest.approx([19.15, -1338.51], abs=0.3)  # mgcv, with all 900 knots
    assert cc.fit("plane ~ s(x, y, k=20)", field).smooths["edf"].item() < 5
    assert "NaN" not in vl_convert.vegalite_to_svg(cc.charts.smooths(model).to_dict())


def test_a_surface_depends_neither_on_the_origin_nor_on_the_compass(field):
    few = field.head(300)
    turned = few.assign(x=5e5 + 1000 * (few["x"] + few["y"]), y=4e6 + 1000 * (few["x"] - few["y"]))
    assert cc.fit("hill ~ s(x, y)", turned).aic == pytest.approx(cc.fit("hill ~ s(x, y)", few).aic, abs=0.05)
    with pytest.raises(cc.CountcheckError, match="one line"):
        cc.fit("hill ~ s(x, I(2 * x))", few)


def test_a_measurement_in_by_has_a_slope_that_changes(field):
    model = cc.fit("wave ~ s(x, by=w)", field)
    # mgcv's gam(method = "REML") on these data.
    assert [model.n_params, model.loglik] == pytest.approx([7.797, -1701.305], abs=0.01)
    assert model.fitted[:3].tolist() == pytest.approx([2.71819, 4.48173, 2.80331], rel=1e-3)
    assert model.coefficients["term"].tolist() == ["Intercept", "w"]
    steps = field.assign(w=np.rint(3 * field["w"]))
    assert [len(cc.fit(f"wave ~ s(x, by={by})", steps).smooths) for by in ("w", "as.numeric(w)")] == [4, 1]


def test_a_search_for_smoothness_that_swings_between_two_fits_ends(mixed, monkeypatch):
    """Every group holds copies of one row, so the groups and the curve each can explain it all."""
    rounds, roughly = [], fitting._roughly
    monkeypatch.setattr(fitting, "_roughly", lambda *arguments: rounds.append(1) or roughly(*arguments))
    cc.fit("answer ~ s(z, k=24) + (1 | t)", pd.concat([mixed] * 3, ignore_index=True), "binomial")
    assert 0 < len(rounds) < 40
