"""Real studies, tried as a new user would: a first model, and then `refine`.

What each should reach is model-labelled, from the usual textbook analyses. The AICs are R's.

Each is a CSV file of an R data set: MASS has insurance, epil, traffic, ships, menarche and quine; glmmTMB owls and
salamanders; lme4 grouseticks and cbpp; ordinal soup, and bitterness as wine; carData wvs and ornstein; and datasets
warpbreaks, and seatbelts with t and month added. stays has the NMES rows with a hospital stay.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import countcheck as cc

from .common import outside_data, table

_SLACK = 4


@dataclass(frozen=True)
class Study:
    formula: str
    target: str
    reached: Callable  # of the final model, and the titles of every suggestion for it
    options: dict = field(default_factory=dict)
    aic: float = np.inf
    rows: str = ""
    ignore: tuple = ()
    never: tuple = ()  # columns that would be harmful among the terms


def _grouped(name, *families):
    def reached(model, offered):
        return name in set(model.group_variances["group"]) and (not families or model.family in families)

    return reached


def _offers(term):
    return lambda model, offered: model.family in NEGBIN and term in f"{model.formula} {offered}"


def _seatbelts(model, offered):
    terms = model.formulas["mean"].terms
    season = any(term.variables == ("month",) and term.factors[0].function in ("season", "C", "s") for term in terms)
    return season and "t" in model.covariates


NEGBIN = ("negbin", "negbin1")
STUDIES = {
    "insurance": Study(
        "Claims ~ C(District) + Group + Age",
        "exposure Holders, still Poisson",
        lambda model, _: (model.spec.exposure, model.family) == ("Holders", "poisson"),
        aic=388.7,
    ),
    "owls": Study(
        "SiblingNegotiation ~ FoodTreatment + SexParent + ArrivalTime",
        "overdispersion or zeros, and Nest groups",
        lambda model, _: _grouped("Nest")(model, _) and model.family != "poisson",
        {"exposure": "BroodSize"},
        3358.6,
        never=("NegPerChick", "Nest"),
    ),
    "salamanders": Study(
        "count ~ spp + mined", "negative binomial, site groups", _grouped("site", *NEGBIN), aic=1650.2, never=("site",)
    ),
    "epil": Study(
        "y ~ lbase*trt + lage + V4",
        "negative binomial, subject groups",
        _grouped("subject", *NEGBIN),
        aic=1265.9,
        never=("subject",),
    ),
    "grouseticks": Study(
        "TICKS ~ C(YEAR) + HEIGHT", "BROOD groups", _grouped("BROOD"), aic=1792.4, never=("BROOD", "LOCATION", "INDEX")
    ),
    "traffic": Study("y ~ limit + C(year)", "day groups", _grouped("day"), aic=1244.9),
    "bitterness": Study(
        "rating ~ temp + contact",
        "judge groups",
        _grouped("judge"),
        {"family": "cumulative"},
        177.1,
        never=("judge", "bottle"),
    ),
    "soup": Study(
        "SURENESS ~ PROD", "RESP groups", _grouped("RESP"), {"family": "cumulative"}, 5361.4, never=("RESP", "PRODID")
    ),
    "wvs": Study(
        "poverty ~ religion + degree + country + age + gender",
        "thresholds by country",
        lambda model, _: "country" in (model.spec.thresholds or ""),
        {"family": "cumulative"},
        10064,
    ),
    "seatbelts": Study(
        "DriversKilled ~ law + PetrolPrice + kms",
        "a season and a trend",
        _seatbelts,
        aic=1584,
        ignore=("drivers", "front", "rear", "VanKilled"),
    ),
    "ships": Study(
        "incidents ~ type + C(year) + C(period)",
        "quasi-Poisson or robust errors",
        lambda model, _: model.family == "quasipoisson" or model.spec.errors == "robust",
        {"exposure": "service"},
        rows="service > 0",
    ),
    "menarche": Study(
        "Menarche ~ Age",
        "unchanged or probit, with no dead end",
        lambda model, offered: model.formula == "Menarche ~ Age" and (offered or cc.check(model).severity != "serious"),
        {"family": "binomial", "trials": "Total"},
    ),
    "quine": Study("Days ~ Eth + Sex + Age + Lrn", "negative binomial, Sex:Age offered", _offers("Sex:Age")),
    "warpbreaks": Study("breaks ~ wool + tension", "negative binomial, wool:tension offered", _offers("wool:tension")),
    "stays": Study(
        "hospital ~ health + chronic + age + gender",
        "truncated_negbin",
        lambda model, _: model.family == "truncated_negbin",
    ),
    "ornstein": Study(
        "interlocks ~ assets + nation + sector",
        "negative binomial, log(assets)",
        lambda model, offered: (
            model.family in NEGBIN and "log(assets)" in model.formula and "Add assets" not in offered
        ),
    ),
    "cbpp": Study(
        "incidence ~ C(period)",
        "beta-binomial, or herd groups",
        lambda model, _: model.family == "betabinomial" or _grouped("herd")(model, _),
        {"family": "binomial", "trials": "size"},
        never=("herd",),
    ),
}


def started(name):
    study, data = STUDIES[name], outside_data(f"studies/{name}.csv")
    session = cc.Session(data.query(study.rows) if study.rows else data, study.ignore)
    session.fit(study.formula, **study.options)
    return session


def refined(name):
    session = started(name)
    return session, session.refine()


def outcome(name, session):
    """Right, short of the target, or harmed."""
    study, first, model = STUDIES[name], session.steps[0].model, session.current
    infinite = np.isinf(model.coefficients.query("part == 'mean'")["std_error"]).any()
    if set(study.never) & set(model.covariates) or not set(first.covariates) <= set(model.covariates) or infinite:
        return "harmed"
    offered = " ".join(each.title for each in session.suggest())
    return "right" if study.reached(model, offered) and not model.aic > study.aic + _SLACK else "short"


def studies():
    rows = []
    for name, study in STUDIES.items():
        session, _ = refined(name)
        model = session.current
        reached = "`" + model.title.replace("|", "\\|") + "`"
        aics = [f"{value:,.1f}" if np.isfinite(value) else "–" for value in (study.aic, model.aic)]
        rows.append([name, study.target, aics[0], reached, aics[1], cc.check(model).severity, outcome(name, session)])
    return table(["study", "should reach", "AIC", "reaches", "AIC", "verdict", "outcome"], rows)
