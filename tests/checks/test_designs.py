"""Dependence is judged at its own level, and errors are trusted only as far as they deserve."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, spatial

import countcheck as cc

from ..conftest import finding


def wandering(rng, shape, rho):
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=shape))


def field(rng, places, reach=3):
    return np.linalg.cholesky(np.exp(-spatial.distance.cdist(places, places) / reach)) @ rng.normal(size=len(places))


def visits(seed, of_sites, count=60):
    rng = np.random.default_rng(seed)
    places, site = rng.uniform(0, 10, (count, 2)), np.arange(count).repeat(5)
    data = pd.DataFrame({"site": [f"s{each}" for each in site], "east": places[site, 0], "north": places[site, 1]})
    return data.assign(
        y=rng.poisson(np.exp(1 + 0.7 * of_sites(rng, places)[site])), height=data["east"] + rng.normal(size=count)[site]
    )


def independent(rng, places):
    return rng.normal(size=len(places))


def spatial_finding(model):
    return finding(cc.check(model, 99), "spatial correlation", "east and north")


def test_series_with_their_own_timestamps():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": (wandering(rng, (20, 15), 0.7) + rng.normal(size=(20, 1))).ravel()})
    data = data.assign(bird=np.arange(20).repeat(15), at=(np.arange(15) + rng.uniform(0, 0.4, (20, 15))).ravel())
    result = cc.check(cc.fit("y ~ (1 | bird)", data, "gaussian"), 99, time="at")
    assert finding(result, "autocorrelation", "at")["p_adjusted"] <= 0.05


def test_a_field_among_the_sites_effects_is_serious_and_independent_sites_are_no_field():
    grades = [spatial_finding(cc.fit("y ~ height + (1 | site)", visits(seed, field)))["severity"] for seed in range(4)]
    alarms = [
        spatial_finding(cc.fit("y ~ 1", visits(seed, independent, 30), errors="cluster(site)")) for seed in range(10)
    ]
    assert grades.count("serious") >= 2 and sum(each["p_adjusted"] <= 0.05 for each in alarms) <= 1


def test_a_field_that_changes_each_year():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 10, (50, 2))
    data = pd.DataFrame(np.tile(places, (10, 1)), columns=["east", "north"]).assign(
        year=2010 + np.arange(10).repeat(50)
    )
    data["y"] = np.concatenate([field(rng, places, 2) for _ in range(10)]) + rng.normal(0, 0.5, 500)
    assert spatial_finding(cc.fit("y ~ C(year)", data, "gaussian"))["p_adjusted"] <= 0.05


@pytest.mark.parametrize(
    ("errors", "allowed"), [("hac(t, lags=0)", False), ("hac(ticket)", False), ("hac(t, lags=25)", True)]
)
def test_errors_allow_for_dependence_only_if_they_are_large_enough(errors, allowed):
    rng = np.random.default_rng(0)
    data = dict(zip("xy", wandering(rng, (2, 1500), 0.8))) | {"t": np.arange(1500), "ticket": rng.permutation(1500)}
    assert ("allow for it" in cc.check(cc.fit("y ~ x", data, "gaussian", errors=errors), time="t").verdict) == allowed


@pytest.mark.parametrize("errors", ["cluster(g)", "jackknife(g)"])
def test_one_treated_cluster_gets_a_note_and_no_error_of_zero(errors):
    g, year = np.arange(30).repeat(10), np.tile(np.arange(10), 30)
    data = {"y": np.random.default_rng(0).poisson(3, 300), "g": g, "year": year, "did": (g == 0) & (year > 4)}
    model, plain = (cc.fit("y ~ did + C(g) + C(year)", data, errors=each) for each in (errors, None))
    assert "rests on only 1 cluster" in " ".join(model.notes)
    assert (model.coefficients["std_error"] > 0.5 * plain.coefficients["std_error"]).all()


def test_given_predictions_are_tested_over_space():
    data = visits(0, field).drop(columns="site")
    assert (
        spatial_finding(cc.from_predictions("y", np.full(300, data["y"].mean()), "poisson", data))["p_adjusted"] <= 0.05
    )


def test_two_proportions_are_tested_for_what_the_other_columns_allow():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"arm": rng.choice(["a", "b"], 300), "y": rng.integers(0, 2, 300)})
    assert "only independent rows" in cc.check(cc.fit("y ~ arm", data, "binomial")).verdict
    for count in (4, 20):
        sites = data.assign(site=rng.choice([f"s{each}" for each in range(count)], 300))
        assert cc.check(cc.fit("y ~ arm", sites, "binomial"), 19).findings["variable"].tolist() == ["site"]


def test_a_stray_place_leaves_the_correlogram_its_points():
    data = (
        visits(0, field).drop(columns="site").assign(east=lambda d: d["east"] + 5000, north=lambda d: d["north"] + 9000)
    )

    def points(rows):
        sets = cc.charts.correlogram(cc.fit("y ~ 1", rows)).to_dict()["datasets"].values()
        return len(next(each[0] for each in sets if "low" in each[0])["x"])

    assert points(pd.concat([data, data[:1].assign(east=0.0, north=0.0)], ignore_index=True)) >= points(data) - 1 > 3


def test_groups_in_new_rows_are_matched_however_they_are_written():
    rng, g = np.random.default_rng(0), np.arange(12).repeat(8)
    data = pd.DataFrame(
        {"y": rng.poisson(np.exp(1 + rng.normal(size=12)[g])), "id": g, "day": pd.date_range("2020", periods=12)[g]}
    )
    for name, written in (
        ("day", data["day"].astype(str)),
        ("id", data["id"].map("{:03}".format)),
        ("id", data["id"].map("{:.1f}".format)),
    ):
        model = cc.fit(f"y ~ (1 | {name})", data)
        assert model.predict(data.assign(**{name: written})).to_numpy() == pytest.approx(model.fitted.to_numpy())
    data["a"], data["b"] = np.array(["p:q", "p", "r"])[g % 3], np.array(["r", "q:r", "s"])[g % 3]
    model = cc.fit("y ~ (1 | a:b)", data)
    assert model.predict(data).to_numpy() == pytest.approx(model.fitted.to_numpy()) and model.fitted.nunique() == 3


@pytest.mark.parametrize(
    ("name", "values", "role"),
    [
        ("cigs_day", lambda rng, n: rng.integers(0, 40, n), "measurement"),
        ("risk", lambda rng, n: rng.integers(1, 9, n) / 2, "measurement"),
        ("pop_density", lambda rng, n: rng.lognormal(3, 1, n), "measurement"),
        ("trial", lambda rng, n: np.arange(n) % 14 + 1, "time"),
        ("diary", lambda rng, n: np.arange(n) % 14 + 1, "time"),
        ("actor", lambda rng, n: np.arange(n) * 7 // n + 1, "group"),
    ],
)
def test_values_decide_a_role_and_a_name_alone_does_not(name, values, role):
    rng, n = np.random.default_rng(0), 280
    subject = np.arange(n) // 14
    y = rng.poisson(np.exp(1 + rng.normal(0, 0.5, 7)[np.arange(n) * 7 // n]))
    session = cc.Session(
        {"y": y, "x": rng.normal(size=n), "subject": [f"p{each}" for each in subject], name: values(rng, n)}
    )
    session.fit("y ~ x")
    assert session.roles.loc[name, "role"] == role
