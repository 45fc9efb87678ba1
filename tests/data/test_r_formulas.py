"""A formula that is valid in R means what it means there."""

import json

import numpy as np
import pandas as pd
import pytest

import countcheck as cc

from ..conftest import DATA

RECORDED = json.loads((DATA / "r_formulas.json").read_text("utf-8"))
REFUSED = {"x - offset(z)"}


@pytest.fixture(scope="module")
def data():
    return pd.DataFrame(RECORDED["data"]).astype(dict.fromkeys("op", pd.CategoricalDtype(["low", "mid", "high"], True)))


@pytest.mark.parametrize("terms", RECORDED["fits"])
def test_the_fit_is_that_of_r(data, terms):
    if terms in REFUSED:
        with pytest.raises(cc.CountcheckError):
            cc.fit(f"y ~ {terms}", data, "gaussian")
        return
    model = cc.fit(f"y ~ {terms}", data, "gaussian")
    assert [model.n_params - 1, model.loglik] == pytest.approx(RECORDED["fits"][terms], abs=1e-6)


@pytest.mark.parametrize("terms", ["I(g < h)", "I(g > 'a')", "I(o > 2)", "I(k %in% c('1'))", "I(o < g)"])
def test_comparisons_without_one_meaning_are_refused(data, terms):
    with pytest.raises(cc.CountcheckError, match=r"ordered|Remove the quotes"):
        cc.fit(f"y ~ {terms}", data, "gaussian")


def test_a_natural_spline_is_straight_beyond_its_ends(data):
    with pytest.warns(cc.CountcheckWarning):
        line = cc.fit("y ~ ns(x, df=4)", data, "gaussian").predict(
            {"x": [data["x"].max(), data["x"].max() + 1, data["x"].max() + 2]}
        )
    assert np.diff(line, 2).item() == pytest.approx(0, abs=1e-10)


def test_likely_slips_get_a_note(mixed):
    def notes(*arguments, **options):
        return " ".join(cc.fit(*arguments, **options).notes)

    numbered = mixed[["count", "x"]].assign(**{"Unnamed: 0": np.arange(240)})
    assert "- `Unnamed: 0`" in notes("count ~ .", numbered) and not notes("count ~ . - `Unnamed: 0`", numbered)
    assert "negate" in notes("sparse ~ x", mixed, "hurdle_poisson", zero="~ x + offset(log(t))")
    assert "-99 in 2 rows" in notes("count ~ x", mixed.assign(x=mixed["x"].mask(mixed.index < 2, -99)))
