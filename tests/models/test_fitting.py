import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import countcheck as cc
from countcheck.models import solver

from ..conftest import EVERY_FAMILY, fit_family

every_family = pytest.mark.parametrize("family", EVERY_FAMILY)


def log_likelihood(model):
    return model.estimate.loglik


@every_family
def test_weights_equal_repeated_rows(mixed, family):
    weighted, repeated = (
        fit_family(mixed, family, weights="w"),
        fit_family(mixed.loc[mixed.index.repeat(mixed["w"])], family),
    )
    assert (weighted.n_obs, log_likelihood(weighted)) == pytest.approx((repeated.n_obs, log_likelihood(repeated)))
    pd.testing.assert_frame_equal(weighted.coefficients, repeated.coefficients, rtol=1e-4, atol=1e-6)
    pd.testing.assert_frame_equal(cc.fnfn(weighted), cc.fnfn(repeated), atol=1e-6)
    assert cc.smooth_test(weighted, n_boot=0)["value"].tolist() == pytest.approx(
        cc.smooth_test(repeated, n_boot=0)["value"].tolist(), abs=2e-3
    )
    first, second = (
        cc.check(model, n_boot=19).findings.sort_values(["check", "variable"]) for model in (weighted, repeated)
    )
    assert first["statistic"].tolist() == pytest.approx(second["statistic"].tolist(), rel=1e-3, abs=1e-3)


@every_family
def test_the_scale_of_a_column_does_not_matter(mixed, family):
    plain = fit_family(mixed, family, "x + z")
    scaled = fit_family(mixed.assign(x=1 + 1e-6 * mixed["x"], z=1e9 * mixed["z"] + 1e12), family, "x + z")
    assert scaled.converged and not scaled.notes[1:]
    assert log_likelihood(scaled) == pytest.approx(log_likelihood(plain), abs=1e-6)
    slopes = [model.coefficients.set_index("term").loc["x", "estimate"] for model in (plain, scaled)]
    assert slopes[1] == pytest.approx(1e6 * slopes[0], rel=1e-5)


@every_family
def test_a_smooth_finds_a_curve_and_leaves_a_line(mixed, family):
    line = fit_family(mixed, family, "s(x) + g")
    assert line.converged and line.smooths["edf"].item() > 0.99
    # Poisson families take this overdispersion for wiggles, as they should.
    assert line.smooths["edf"].item() < 4 or family in ("poisson", "zip", "hurdle_poisson")
    bent = mixed.assign(v=np.exp(3 * mixed["x"]))
    curve, straight = fit_family(bent, family, "s(v) + g"), fit_family(bent, family, "v + g")
    assert log_likelihood(curve) >= log_likelihood(straight) - 1e-3
    assert curve.n_params == pytest.approx(straight.n_params - 1 + curve.smooths["edf"].item())
    assert "Approximate" in cc.smooth_test(curve, n_boot=0).loc["S", "reading"]


def test_smooth_options_recover_known_curves():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"hour": rng.integers(24, size=3000), "g": rng.choice(["a", "b"], 3000)})
    truth = np.exp(2 + np.sin(data["hour"] / 24 * 2 * np.pi + (data["g"] == "b") * 2))
    model = cc.fit("y ~ s(hour, k=12, cyclic=TRUE, by=g)", data.assign(y=rng.poisson(truth)))
    assert np.abs(np.log(model.fitted / truth)).max() < 0.15
    assert len(model.smooths) == 2 and "repeats every 24" in " ".join(model.notes)
    basis = model.estimate.problem.blocks[0].smooths[0].basis
    assert basis(0) == pytest.approx(basis(24)) and basis(0, 1) == pytest.approx(basis(24 - 1e-9, 1), abs=1e-6)


@pytest.mark.parametrize("family", [name for name, (_, options) in EVERY_FAMILY.items() if "exposure" in options])
def test_exposure_equals_an_offset(mixed, family):
    offset = cc.fit(f"{EVERY_FAMILY[family][0]} ~ x + g + offset(log(t))", mixed, family)
    assert offset.fitted.tolist() == pytest.approx(fit_family(mixed, family).fitted.tolist())


@given(
    st.integers(0, 10**6),
    st.sampled_from([40, 200]),
    st.floats(-1, 3),
    st.sampled_from([0.3, 3, 1e6]),
    st.sampled_from([0, 0.4]),
)
def test_zinb_reaches_the_maximum_that_a_general_optimiser_finds(seed, n, level, size, inflation):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    y = rng.negative_binomial(size, size / (size + np.exp(level + 0.5 * x))) * (rng.random(n) >= inflation)
    if (y > 1).sum() < 3:
        return

    def loss(p):
        k, share = np.exp(p[2]), special.expit(p[3])
        base = stats.nbinom.logpmf(y, k, k / (k + np.exp(p[0] + p[1] * x)))
        return -np.where(y == 0, np.log(share + (1 - share) * np.exp(base)), np.log1p(-share) + base).sum()

    limits = [(-5, 6), (-3, 3), (-5, 9), (-12, 4)]
    best = min(optimize.minimize(loss, [level, 0.5, k, z], bounds=limits).fun for k, z in ((-1, -3), (3, 0)))
    model = cc.fit("y ~ x", pd.DataFrame({"x": x, "y": y}), "zinb")
    assert model.converged and model.loglik >= -best - 1e-4


@pytest.mark.parametrize(
    ("family", "parts"), [("negbin", 1), ("negbin1", 1), ("zip", 1), ("zinb", 2), ("quasipoisson", 1)]
)
def test_a_parameter_at_its_bound_gives_the_simpler_fit(family, parts):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(size=300)})
    data["y"] = rng.binomial(6, 0.3 + 0.2 * data["x"])
    model, poisson = cc.fit("y ~ x", data, family), cc.fit("y ~ x", data)
    assert model.converged and sum("at its bound" in note for note in model.notes) == parts
    assert log_likelihood(model) == pytest.approx(poisson.loglik, abs=1e-6)
    assert np.isfinite(model.coefficients["estimate"]).all()
    assert cc.residuals(model).tolist() == pytest.approx(cc.residuals(poisson).tolist(), abs=1e-4)
    assert "dispersion" in cc.check(model, n_boot=199).verdict
    if family == "quasipoisson":
        assert "compoisson" in model.notes[0]


@pytest.mark.parametrize(
    ("family", "link", "formula", "peer"),
    [
        ("poisson", None, "count ~ x * g", lambda f, d: smf.glm(f, d, family=sm.families.Poisson()).fit()),
        (
            "quasipoisson",
            None,
            "count ~ x + g",
            lambda f, d: smf.glm(f, d, family=sm.families.Poisson()).fit(scale="X2", use_t=True),
        ),
        (
            "binomial",
            "cloglog",
            "hit ~ x + g",
            lambda f, d: smf.glm(f, d, family=sm.families.Binomial(sm.families.links.CLogLog())).fit(tol=1e-13),
        ),
        ("gaussian", None, "size ~ x + g", lambda f, d: smf.ols(f, d).fit()),
    ],
)
def test_coefficient_tables_match_statsmodels(mixed, family, link, formula, peer):
    data = mixed.assign(hit=(mixed["answer"] == "yes").astype(int))
    theirs = peer(formula, data)
    ours = (
        cc.fit(formula, data, family, link)
        .coefficients.query("part == 'mean'")
        .set_index("term")
        .loc[theirs.params.index]
    )
    expected = np.column_stack([theirs.params, theirs.bse, theirs.pvalues, theirs.conf_int()])
    assert ours.drop(columns="part").to_numpy() == pytest.approx(expected, rel=1e-4, abs=1e-7)


def test_trials_and_single_rows_give_the_same_coefficients(mixed):
    rows = mixed.loc[mixed.index.repeat(mixed["games"])]
    rows = rows.assign(won=rows.groupby(level=0).cumcount().to_numpy() < rows["wins"].to_numpy())
    single = cc.fit("won ~ x + g", rows, "binomial").coefficients
    pd.testing.assert_frame_equal(
        cc.fit("wins ~ x + g", mixed, "binomial", trials="games").coefficients, single, rtol=1e-6
    )
    pd.testing.assert_frame_equal(
        cc.fit("cbind(wins, games - wins) ~ x + g", mixed, "binomial").coefficients, single, rtol=1e-6
    )


def test_output_names_the_success_and_the_direction(mixed):
    assert "A success is answer = yes." in fit_family(mixed, "binomial").notes
    assert "outcome = case" in repr(
        cc.fit("outcome ~ x", mixed.assign(outcome=mixed["answer"].map({"yes": "case", "no": "control"})), "binomial")
    )
    for family, word, sign in (("cumulative", "higher", 1), ("adjacent", "lower", -1)):
        model = fit_family(mixed, family)
        assert word in model.meaning["mean"] and sign * model.coefficients["estimate"].iloc[0] > 0


def test_ordinal_thresholds_are_on_the_users_scale(mixed):
    data = mixed.assign(x=mixed["x"] + 10)
    for family in ("cumulative", "adjacent"):
        model = cc.fit("rating ~ x", data, family)
        slope, *cuts = model.coefficients["estimate"]
        eta = slope * data["x"].to_numpy()[:, None]
        if family == "cumulative":
            p = np.diff(special.expit(np.array([-np.inf, *cuts, np.inf]) - eta), axis=1)
        else:
            p = special.softmax(np.hstack([0 * eta, -np.cumsum(np.array(cuts) + eta, axis=1)]), axis=1)
        assert np.log(p[np.arange(len(data)), data["rating"] - 1]).sum() == pytest.approx(model.loglik)
        assert model.fitted.tolist() == pytest.approx(p @ [1, 2, 3, 4])


def test_labels_need_an_order(mixed):
    order = ["poor", "fair", "good", "best"]
    labels = np.array(order)[mixed["rating"] - 1]
    with pytest.raises(cc.CountcheckError, match="ordered=True"):
        cc.fit("rating ~ x", mixed.assign(rating=labels), "cumulative")
    expected = cc.fit("rating ~ x", mixed, "cumulative").loglik
    assert cc.fit(
        "rating ~ x", mixed.assign(rating=pd.Categorical(labels, ["none", *order], ordered=True)), "cumulative"
    ).loglik == pytest.approx(expected)
    assert cc.fit(
        f"ordered(rating, levels={order}) ~ x", mixed.assign(rating=labels), "cumulative"
    ).loglik == pytest.approx(expected)


def test_dropped_rows_and_aliased_columns_are_named_and_rows_stay_aligned(mixed):
    data = mixed.assign(twice=2 * mixed["x"] + 1).set_axis(np.arange(len(mixed)) // 2)
    data.iloc[[3, 10], 0] = np.nan
    before = data.copy()
    model = cc.fit("count ~ x + twice + g", data)
    assert "2 rows" in model.notes[0] and "Rows: 1, 5." in model.notes[0] and "'twice'" in model.notes[1]
    complete = data.dropna()
    assert model.n_params == 4 and model.fitted.index.equals(complete.index)
    assert (model.fitted + cc.residuals(model, "response")).tolist() == pytest.approx(complete["count"].tolist())
    pd.testing.assert_frame_equal(
        cc.fnfn(model, where=data["g"] == "a"), cc.fnfn(model, where=(complete["g"] == "a").to_numpy())
    )
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).with_columns(pl.col("g").cast(pl.Categorical)).lazy(),
        pa.Table.from_pandas,
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype({"count": float, "g": pd.CategoricalDtype(["unused", "c", "b", "a"])}),
        lambda frame: frame.set_index(["rating", "games"]),
        lambda frame: frame.to_dict("list"),
    ],
)
def test_frames_as_they_come(mixed, convert, tmp_path):
    data = mixed.assign(flag=mixed["z"] > 0, x=mixed["x"].mask(mixed.index == 7))
    session = cc.Session(convert(data))
    model = session.fit("count ~ x + g + flag", "negbin")
    assert (model.n_obs, model.aic) == pytest.approx((239, cc.fit(model.formula, data, "negbin").aic))
    assert cc.check(model, n_boot=0).severity in ("ok", "minor", "serious") and cc.charts.linked(model, "x").to_dict()
    assert session.suggest() is not None
    pd.testing.assert_frame_equal(
        cc.Session.load(session.save(tmp_path / "s")).data, session.data, check_dtype=False, check_categorical=False
    )


def test_a_model_does_not_change_with_its_frame_or_its_outputs(mixed):
    data = mixed.copy()
    model = cc.fit("count ~ x", data)
    before = cc.charts.residuals(model, "z").to_json()
    data.loc[:, "z"] = 0.0
    fitted = model.fitted
    fitted.iloc[0] = -1
    model.notes.append("mine")
    assert cc.charts.residuals(model, "z").to_json() == before and model.fitted.min() > 0 and not model.notes
    with pytest.raises(AttributeError):
        model.aic = 0


def change(frame, name, value):
    frame = frame.astype({name: object if isinstance(value, str) else float})
    frame.loc[17, name] = value
    return frame


@pytest.mark.parametrize(
    ("name", "value", "formula", "options", "cause"),
    [
        ("count", -1, "count ~ x", {}, "negative"),
        ("count", 2.5, "count ~ x", {}, "fractional"),
        ("count", np.inf, "count ~ x", {}, "infinite"),
        ("x", -np.inf, "count ~ x", {}, "infinite"),
        ("x", "oops", "count ~ x", {}, "oops"),
        ("t", 0, "count ~ x", {"exposure": "t"}, "zero or negative"),
        ("t", 0, "count ~ x + offset(log(t))", {}, "infinite"),
        ("t", -1, "count ~ log(t)", {}, "undefined"),
        ("w", 0.5, "count ~ x", {"weights": "w"}, "frequencies"),
        ("wins", 99, "wins ~ x", {"family": "binomial", "trials": "games"}, "exceed"),
        ("rating", 1.5, "rating ~ x", {"family": "adjacent"}, "fractional"),
    ],
)
def test_bad_values_name_the_column_and_the_row(mixed, name, value, formula, options, cause):
    with pytest.raises(cc.CountcheckError) as refusal:
        cc.fit(formula, change(mixed, name, value), **options)
    assert all(part in str(refusal.value) for part in (name, cause, "Rows: 17."))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("one ~ x", {}, "'one' is constant"),
        ("count ~ gmes", {}, "Did you mean 'games'"),
        ("count ~ x", {"family": "negbinom"}, "Did you mean 'negbin"),
        ("count ~ x", {"zero": "~ x"}, "no zero part"),
        ("count ~ x", {"link": "probit"}, "no link"),
        ("count ~ x", {"weights": np.ones(240)}, "name of a column"),
        ("count ~ id", {}, "identifier"),
        ("count ~ count + x", {}, "also among the terms"),
        ("g ~ x", {"family": "binomial"}, "3 levels"),
        ("answer ~ x", {"family": "betabinomial"}, "several trials"),
        ("I(x > 0) ~ x", {"family": "binomial"}, "Complete separation: 'x'"),
        ("I(2 * x) ~ x", {"family": "gaussian"}, "exactly"),
        ("I(round) ~ x", {"family": "adjacent"}, "limit for an ordinal"),
    ],
)
def test_refusals(mixed, formula, options, message):
    data = mixed.assign(one=1, id=[f"p{i}" for i in mixed.index], round=np.arange(len(mixed)))
    with pytest.raises(cc.CountcheckError, match=message):
        cc.fit(formula, data, **options)


def test_more_parameters_than_rows_and_duplicate_names(mixed):
    with pytest.raises(cc.CountcheckError, match="6 parameters for 4 rows"):
        cc.fit("count ~ x + z + t + size + w", mixed.head(4))
    with pytest.raises(cc.CountcheckError, match="Duplicate column names: 'x'"):
        cc.fit("count ~ x", pd.concat([mixed, mixed[["x"]]], axis=1))


@pytest.mark.parametrize("family", ["poisson", "negbin", "binomial", "cumulative"])
def test_partial_separation_is_noted_and_diagnostics_still_run(mixed, family):
    rare = mixed.index.isin([3, 4, 5, 6])
    data = mixed.assign(
        rare=rare,
        count=mixed["count"].mask(rare, 0),
        answer=mixed["answer"].mask(rare, "no"),
        rating=mixed["rating"].mask(rare, 1),
    )
    model = fit_family(data, family, "x + rare")
    assert any("Separation: 'rare" in note and "Rows: 3, 4, 5, 6." in note for note in model.notes)
    errors, rest = model.coefficients.set_index("term")["std_error"], fit_family(data[~rare], family, "x")
    assert np.isinf(errors["rare[T.True]"])
    assert errors["x"] == pytest.approx(rest.coefficients.set_index("term")["std_error"]["x"], rel=1e-3)
    assert cc.check(model, n_boot=49).failed < 3
    assert np.isfinite(cc.smooth_test(model, n_boot=49)["p_bootstrap"]).all()


def test_a_fit_that_did_not_converge_says_so_and_is_not_ranked(mixed, monkeypatch):
    good = fit_family(mixed, "poisson")
    monkeypatch.setattr(solver, "_MOST_EVALUATIONS", 1)
    bad = fit_family(mixed, "negbin")
    assert not bad.converged and "did not converge" in bad.notes[-1]
    assert cc.compare(good, bad)["weight"].fillna(-1).tolist() == [1, -1]
    with pytest.raises(cc.CountcheckError, match="did not converge"):
        cc.check(bad)


@pytest.mark.parametrize(
    "family", ["poisson", "quasipoisson", "negbin", "negbin1", "compoisson", "zip", "zinb", "hurdle_negbin"]
)
def test_counts_in_the_hundreds_of_millions(family):
    rng = np.random.default_rng(0)
    x = rng.uniform(size=60)
    mean = 3e8 * np.exp(0.5 * x)
    y = rng.poisson(mean) if family in ("poisson", "zip") else rng.negative_binomial(50, 50 / (50 + mean))
    y = y * (np.arange(60) % 6 > 0) if family in ("zip", "zinb", "hurdle_negbin") else y
    model = cc.fit("y ~ x", pd.DataFrame({"x": x, "y": y}), family)
    slope = model.coefficients.iloc[1]
    assert model.converged and abs(slope["estimate"] - 0.5) < 4 * slope["std_error"]
    assert 0.7 < cc.residuals(model).std() < 1.3
    assert np.isfinite(cc.smooth_test(model, n_boot=19)["value"]).all() and cc.check(model, n_boot=19).failed == 0
    assert cc.charts.rootogram(model).to_dict()


def test_com_poisson_at_its_bound_with_a_separated_level_can_be_checked(nmes):
    model = cc.fit("emergency ~ chronic + health", nmes.head(400)[["emergency", "chronic", "health"]], "compoisson")
    draws = model.distribution.sample(np.random.default_rng(0), (200, 400))
    assert draws.mean() == pytest.approx(model.fitted.mean(), rel=0.05) and cc.check(model, 19).failed <= 2
