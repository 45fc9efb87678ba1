import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import countcheck as cc

settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("deep", parent=settings.get_profile("quick"), max_examples=3000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parents[1]
FENG = "emergency ~ chronic + health + adl + school"
WINE = (
    "quality ~ `volatile acidity` + alcohol + sulphates + `fixed acidity` + `residual sugar`"
    " + `free sulfur dioxide` + pH + density"
)
BIKE = "cnt ~ winter + hr + workingday + weathersit + temp + hum + windspeed"
AWKWARD = ["a.b", "x[0]", "größe", 'it\'s "x"', "{{7*7}}", "</script><b>x", "constructor", "back\\", "a:b"]
# For each family, a response column of the `mixed` fixture and the options that it needs.
EVERY_FAMILY = {
    **dict.fromkeys(["poisson", "quasipoisson", "negbin", "negbin1", "compoisson"], ("count", {"exposure": "t"})),
    **dict.fromkeys(["zip", "zinb", "hurdle_poisson", "hurdle_negbin"], ("sparse", {"exposure": "t"})),
    **dict.fromkeys(["truncated_poisson", "truncated_negbin"], ("games", {"exposure": "t"})),
    "binomial": ("answer", {}),
    "betabinomial": ("wins", {"trials": "games"}),
    "cumulative": ("rating", {}),
    "adjacent": ("rating", {}),
    "gaussian": ("size", {}),
    "gamma": ("cost", {}),
    "tweedie": ("loss", {"exposure": "t"}),
    "beta": ("share", {}),
    "ordbeta": ("cover", {}),
}


MEASUREMENTS = ["gaussian", "gamma", "tweedie", "beta", "ordbeta"]

# One for each kind of response. The sweep takes every family through every operation.
MAIN_FAMILIES = ["poisson", "binomial", "cumulative", "gaussian"]


def outside_file(name):
    folder = os.environ.get("COUNTCHECK_DATA")
    if not folder:
        pytest.skip(f"{name} may not be redistributed; set COUNTCHECK_DATA to a folder that holds it")
    return Path(folder) / name


def study(name):
    if name in ("clinics", "series"):
        return pd.read_csv(DATA / f"{name}.csv")
    return pd.read_csv(outside_file(f"studies/{name}.csv"))


R_ANSWERS = json.loads((DATA / "r_answers.json").read_text())


def fit_as_in(case, data):
    """The model of one of R's cases."""
    return cc.fit(case["formula"], data, case["family"], **case["options"])


def case_name(case):
    return " ".join(str(case.get(key, "")) for key in ("family", "formula", "measure", "rows")).strip()


def fit_family(data, family, terms="x + g", **more):
    response, options = EVERY_FAMILY[family]
    return cc.fit(f"{response} ~ {terms}", data, family, **options, **more)


@pytest.fixture(scope="session")
def nmes():
    return cc.datasets.load("nmes")


@pytest.fixture(scope="session")
def feng(nmes):
    """The four models of Feng et al."""
    extra = {"poisson": " + afam", "negbin": "", "zip": " + afam", "zinb": ""}
    return {family: cc.fit(FENG + more, nmes, family) for family, more in extra.items()}


@pytest.fixture(scope="session")
def wine():
    return pd.read_csv(outside_file("winequality-white.csv"), sep=";")


@pytest.fixture(scope="session")
def bike():
    hours = pd.read_csv(outside_file("hour.csv")).query("yr == 1")
    return hours.assign(winter=(hours["season"] == 1).astype(int))


@pytest.fixture(scope="session")
def mixed():
    """One frame with a response of every kind."""
    rng, n = np.random.default_rng(1), 240
    x, g, t = rng.uniform(-1, 1, n), rng.choice(["a", "b", "c"], n), rng.uniform(0.5, 2, n)
    eta = 0.8 * x + 0.4 * (g == "b")
    count, games = rng.negative_binomial(3, 3 / (3 + t * np.exp(1 + eta))), rng.integers(3, 15, n)
    return pd.DataFrame(
        {
            **{"x": x, "g": g, "t": t, "z": rng.normal(size=n), "count": count, "games": games},
            "sparse": count * (rng.random(n) > 0.3),
            "answer": np.where(rng.logistic(size=n) < eta, "yes", "no"),
            "wins": rng.binomial(games, rng.beta(3 * np.exp(eta), 3)),
            "rating": np.digitize(eta + rng.logistic(size=n), [-1, 0.3, 1.5]) + 1,
            "size": 5 + eta + rng.normal(size=n),
            "w": rng.integers(1, 4, n),
            **_amounts(rng, eta, t),
        }
    )


def _amounts(rng, eta, t):
    share, place = rng.beta(4 * np.exp(eta / 2), 4 * np.exp(-eta / 2)), eta + rng.logistic(size=len(eta))
    return {
        "cost": rng.gamma(3, 40 * np.exp(eta)),
        "loss": rng.gamma(2 * rng.poisson(t * np.exp(eta / 2)), 40 * np.exp(eta / 2)),
        "share": share,
        "cover": np.select([place < -2, place > 2.5], [0, 1], share),
    }


@pytest.fixture(scope="session")
def grouped():
    """As `mixed`, in 20 sites of 6 rows that are crossed with 6 raters."""
    rng, n = np.random.default_rng(3), 120
    site, rater, x = np.repeat(np.arange(20), 6), np.tile(np.arange(6), 20), rng.uniform(-1, 1, n)
    eta = (0.8 + rng.normal(0, 0.5, 20)[site]) * x + rng.normal(0, 0.7, 20)[site] + rng.normal(0, 0.4, 6)[rater]
    t, games = rng.uniform(0.5, 2, n), 1 + rng.negative_binomial(4, 4 / (4 + np.exp(1.5 + eta)))
    count = rng.negative_binomial(5, 5 / (5 + t * np.exp(1 + eta)))
    return pd.DataFrame(
        {
            **{"x": x, "g": rng.choice(["a", "b"], n), "t": t, "site": site, "rater": rater, "region": site // 4},
            **{"count": count, "games": games, "sparse": count * (rng.random(n) > 0.25)},
            "answer": np.where(rng.logistic(size=n) < 1.5 * eta, "yes", "no"),
            "wins": rng.binomial(games, rng.beta(3 * np.exp(eta), 3)),
            "rating": np.digitize(1.5 * eta + rng.logistic(size=n), [-1, 0.3, 1.5]) + 1,
            "size": 50 + 10 * (eta + rng.normal(size=n)),
            "w": rng.integers(1, 4, n),
            **_amounts(rng, eta, t),
        }
    )


@pytest.fixture(scope="session")
def salamanders():
    return cc.datasets.load("salamanders")


@pytest.fixture(scope="session")
def awkward():
    """Column names and levels that look like code or markup."""
    rng, n = np.random.default_rng(2), 200
    frame = pd.DataFrame({name: rng.normal(size=n) for name in AWKWARD})
    frame["</script><b>x"] = rng.choice(AWKWARD[:8], n)
    frame["{{7*7}}"] = rng.poisson(np.exp(1 + 0.3 * frame["a.b"]))
    return frame


AWKWARD_FORMULA = "`{{7*7}}` ~ " + " + ".join(f"`{name}`" for name in AWKWARD if name != "{{7*7}}")


def finding(result, check, variable=""):
    return result.findings.set_index(["check", "variable"]).loc[check, variable]


# Simulations of error rates, notebooks, browsers, and end-to-end tests beyond one family. They run with -m slow.
_SLOW = re.compile(
    r"test_example_notebook|test_code_in_the_docs|test_the_notebook_replays|stays_text_in_the_notebook"
    r"|test_saving_the_notebook|installed_copy|test_a_dask_cluster|test_ctrl_c"
    r"|browser/(?!test_studies_by_mouse.py::test_it_says)"
    r"|slice_of_the|large_data_route|test_columns_that_do_not_matter|depend_on_neither"
    r"|test_bike$|test_wine$|a_statistician_would|test_simplifying|first_suggestion_is_of|ends_near_the_expert"
    r"|advisor_keeps_the_group_term|parts_of_the_response_are_flagged|test_the_other_remedies|test_any_name_draws"
    r"|keeps_its_likelihood_and_gets_everything|test_a_released_program|test_frames_as_they_come"
    r"|every_way_of_saving|file_of_typed_dates|suggestions_that_apply|out_of_memory_is_a_refusal|that_swings"
    r"|never_chosen_works_everywhere|a_sample_of_very_many_rows|advice_that_works\[\w+-series-.*-charts-"
    r"|(fills_every_stage|next_step_in_every_family|gets_every_diagnostic|gets_every_chart|gets_a_report)"
    r"\[(?!(.*-)?poisson\])"
    r"|advice_that_works\[(?!poisson|binomial).*-(advice|answer|report|write_up|widget)-\d+\]"
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _SLOW.search(item.nodeid):
            item.add_marker(pytest.mark.slow)
