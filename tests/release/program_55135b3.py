"""A program written against what the second release added to docs/reference.md and docs/commands.md."""

import json

import numpy as np
import pandas as pd

import countcheck as cc

from .recording import arguments_of, command_line, flat, having

FUNCTIONS = (
    "read_table fit from_predictions from_estimator from_arviz effects check residuals functional_residuals Session "
    "explore"
)
CHARTS = "correlogram group_effects effects ratios conclusions"
SESSION = "fit declare headline conclusions suggest refine"
GROUPED = {
    "poisson": ("count ~ x + arm + (1 | site)", {"exposure": "t"}),
    "negbin": ("count ~ x + (x | site)", {}),
    "zip": ("count ~ x + (1 | site) + (1 | rater)", {}),
    "binomial": ("answer ~ x + (1 | site)", {"quadrature": 7}),
    "cumulative": ("rating ~ x + (1 | region/site)", {}),
    "gaussian": ("size ~ x + (x || site)", {}),
}
PLAIN = {
    "truncated_poisson": ("I(count + 1) ~ x * arm", {}),
    "truncated_negbin": ("I(count + 1) ~ x + season(day)", {}),
    "cumulative": ("rating ~ x + arm", {"dispersion": "~ arm"}),
    "adjacent": ("rating ~ x", {"thresholds": "~ arm"}),
    "poisson": ("count ~ x + arm", {"errors": "robust", "weights": "w"}),
    "negbin": ("count ~ x + arm", {"errors": "cluster(site)"}),
    "gaussian": ("size ~ x + s(lon, lat, k=8)", {"errors": "hac(day, lags=2)"}),
    "binomial": ("answer ~ ns(x, df=2) + arm", {}),
}


def clinics():
    rng, n = np.random.default_rng(55135), 360
    site, x, arm = np.repeat(np.arange(36), 10), rng.uniform(-1, 1, n), rng.choice(["new", "usual"], n)
    eta = (0.6 + rng.normal(0, 0.4, 36)[site]) * x + 0.4 * (arm == "usual") + rng.normal(0, 0.6, 36)[site]
    rater, t = np.tile(np.arange(10), 36), rng.uniform(0.5, 2, n)
    eta += rng.normal(0, 0.3, 10)[rater] + rng.normal(0, 0.5, 9)[site // 4]
    return pd.DataFrame(
        {
            **{"x": x, "arm": arm, "t": t, "site": site, "rater": rater, "region": site // 4},
            "count": rng.negative_binomial(4, 4 / (4 + t * np.exp(0.7 + eta))),
            "answer": np.where(rng.logistic(size=n) < eta, "yes", "no"),
            "rating": np.digitize(eta + rng.logistic(size=n), [-1, 0.3, 1.5]) + 1,
            "size": 50 + 10 * (eta + rng.normal(size=n)),
            "w": rng.integers(1, 4, n),
            "day": pd.date_range("2020-01-01", periods=n, freq="3D"),
            "lon": rng.uniform(0, 5, n),
            "lat": rng.uniform(50, 55, n),
        }
    )


def signatures(folder):
    model = cc.fit("count ~ x", clinics())
    functions = {name: getattr(cc, name) for name in FUNCTIONS.split()}
    functions |= {f"charts.{name}": getattr(cc.charts, name) for name in CHARTS.split()}
    functions |= {f"Session.{name}": getattr(cc.Session, name) for name in SESSION.split()}
    functions |= {f"Model.{name}": getattr(model, name) for name in ("predict", "predict_interval", "on")}
    columns, keys = arguments_of(functions)
    return {"columns": columns, "keys": keys, "exact": {"class": isinstance(model, cc.Model)}}


def plain_models(folder):
    data, numbers, exact = clinics(), {}, {}
    for family, (formula, options) in PLAIN.items():
        model, new = cc.fit(formula, data, family, **options), data.iloc[::120]
        numbers |= {
            f"{family} fit": flat(model.loglik, model.aic, model.fitted[:3]),
            f"{family} coefficients": flat(model.coefficients[["estimate", "std_error", "p_value", "lower", "upper"]]),
            f"{family} ratios": flat(model.ratios[["ratio", "lower", "upper", "p_value"]]),
            f"{family} predictions": flat(model.predict(new, "mean"), model.predict(new, "link")),
            f"{family} intervals": flat(*(model.predict_interval(new, 0.9, of) for of in ("mean", "observation"))),
            f"{family} effects": flat(cc.effects(model, "x", "arm", level=0.9)[["estimate", "lower", "upper"]][::20]),
            f"{family} left out": flat(
                cc.residuals(model, "quantile", 1, leave_out=True)[:3],
                cc.functional_residuals(model, leave_out=True)[:2],
            ),
        }
        exact[family] = [*model.coefficients["part"], *model.coefficients["term"], *model.ratios["label"]]
        if family != "gaussian":
            numbers[f"{family} probabilities"] = flat(model.predict(new, "probabilities").iloc[:, :2])
    tables = {
        "ratios": model.ratios,
        "intervals": model.predict_interval(),
        "effects": cc.effects(model, "x", "arm"),
        "effects of ratings": cc.effects(cc.fit("rating ~ x", data, "cumulative"), "x"),
    }
    return {"numbers": numbers, "exact": exact, "columns": {name: list(table) for name, table in tables.items()}}


def grouped_models(folder):
    data, numbers, exact = clinics(), {}, {}
    for family, (formula, options) in GROUPED.items():
        model = cc.fit(formula, data, family, **options)
        new, table = data.iloc[::120].assign(site=[0, 12, 99]), model.coefficients
        numbers |= {
            f"{family} fit": flat(model.loglik, model.aic, model.n_params, model.fitted[:3]),
            f"{family} coefficients": flat(table[["estimate", "std_error"]]),
            f"{family} variances": flat(model.group_variances[["sd", "lower", "upper", "correlation"]]),
            f"{family} group effects": flat(model.group_effects[["estimate", "std_error"]][:3]),
            f"{family} predictions": flat(model.predict(new), cc.residuals(model, "quantile", 1)[:3]),
            f"{family} intervals": flat(table[["p_value", "lower", "upper"]], model.predict_interval(new)),
            f"{family} effects": flat(cc.effects(model, "x")[["estimate", "lower", "upper"]][::20]),
        }
        exact[family] = [*table["term"], *model.group_variances["group"], *model.group_effects["level"][:3]]
    tables = {"variances": model.group_variances, "effects": model.group_effects, "coefficients": table}
    return {"numbers": numbers, "exact": exact, "columns": {name: list(each) for name, each in tables.items()}}


def outside_models(folder):
    from sklearn.linear_model import PoissonRegressor

    data = clinics()[["count", "x", "t", "site"]]
    train, test = data[::2], data[1::2]
    own = cc.fit("count ~ x", train, "negbin", exposure="t")
    rates = own.predict(test.assign(t=1.0))
    models = [
        own.on(test),
        cc.from_predictions("count", rates, "negbin", test, True, exposure="t", size=2),
        cc.from_predictions("count", rates, "negbin", test, exposure="t"),
        cc.from_estimator(PoissonRegressor(), test[["x"]], test["count"], "poisson", 3, test["t"], data=test, seed=1),
    ]
    comparison, result = cc.compare(*models), cc.check(models[1], 39, groups="site", time=False, space=False)
    return {
        "numbers": {
            "fitted": flat(*(model.fitted[:3] for model in models)),
            "scores": flat(comparison[["log_score", "delta_log_score", "std_error", "n_obs"]]),
        },
        "columns": {"comparison": list(comparison), "findings": list(result.findings)},
        "keys": {"checks": sorted(set(result.findings["check"]))},
    }


def reading(folder):
    path = folder / "table.csv"
    path.write_text("site,count\n,per day\na,1\nb,2\n")
    return {"exact": {"table": cc.read_table(path, header_rows=2, value_labels=False).to_dict("list")}}


def charts(folder):
    data, draw = clinics(), cc.charts
    model, session = cc.fit("count ~ x + arm + (1 | site)", data), cc.Session(data, focus="arm")
    session.add(model)
    drawn = [
        draw.correlogram(model, "day"),
        draw.correlogram(model, None, ("lon", "lat")),
        draw.group_effects(model),
        draw.effects(model, "x", "arm"),
        draw.ratios(model),
        draw.conclusions(session),
        session.conclusions().chart(),
    ]
    return {"exact": {"altair": ["vega-lite" in chart.to_dict()["$schema"] for chart in drawn]}}


def sessions(folder):
    data = clinics()[["count", "x", "arm", "t", "site", "day"]]
    session = cc.Session(data, (), 1, focus="arm", groups="site", time=False, space=False, roles={"t": "exposure"})
    session.fit("count ~ x + arm", errors="robust")
    session.fit("count ~ x + arm", "negbin")
    session.focus = ["arm", "x"]
    session.declare(None, "day", None, {"x": "measurement"})
    suggestions, table = session.suggest(), session.conclusions()
    loaded = cc.Session.load(session.save(folder / "saved.countcheck"))
    widget = cc.explore(data, "count ~ x", "poisson", save=folder / "kept.countcheck")
    widget.wait()
    widget.close()
    return {
        "columns": {"roles": list(session.roles), "conclusions": list(table)},
        "keys": {"suggestion": having(suggestions[0], "kind variables title reason focus")},
        "numbers": {"conclusions": flat(table[["step", "estimate", "lower", "upper", "p_value", "ratio", "changed"]])},
        "exact": {
            "focus": list(loaded.focus),
            "roles": loaded.roles["role"].tolist(),
            "conclusions": [*table["part"], *table["term"], *table["label"]],
            "headline": isinstance(session.headline(False, 1), str),
            "kept": cc.Session.load(folder / "kept.countcheck").current.formula,
        },
    }


def commands(folder):
    path, page = folder / "clinics.csv", folder / "page.html"
    clinics()[["count", "rating", "x", "arm", "t", "site", "lon", "lat"]].to_csv(path, index=False)
    runs = {
        "mixed": (
            *("check", path, "count ~ x + arm + (1 | site)", "--quadrature", 3, "--focus", "arm", "--effect", "arm"),
            *("--predict", path, "--no-time", "--space", "lon", "lat", "--role", "t=exposure"),
        ),
        "ratings": ("check", path, "rating ~ x", "--family", "cumulative", "--thresholds", "~ arm", "--no-groups"),
        "errors": (
            "check",
            path,
            "count ~ x",
            "--errors",
            "cluster(site)",
            "--groups",
            "site",
            "--no-space",
            "--on",
            path,
        ),
        "predicted": (
            *("check", path, "count", "--predicted", "t", "--family", "negbin", "--parameter", "size=2"),
            *("--in-sample", "--no-space"),
        ),
        "report": ("report", path, "count ~ x + arm", "--focus", "arm", "--no-space", "-o", page),
    }
    codes, printed = zip(*(command_line(*each, "--json", "--n-boot", 19, "--jobs", 1) for each in runs.values()))
    results = dict(zip(runs, map(json.loads, printed)))
    keys = {name: list(result) for name, result in results.items()}
    keys |= {name: list(results["mixed"][name][0]) for name in ("ratios", "roles", "focus", "group_variances")}
    keys |= {"predictions": list(results["mixed"]["predictions"][0]), "effects": list(results["mixed"]["effects"])}
    for name in ("check", "report"):
        words = command_line(name, "--help")[1].replace(",", " ").split()
        keys[f"{name} flags"] = sorted({word for word in words if word.startswith("--")})
    aics = [results[name]["aic"] for name in ("mixed", "ratings", "errors")]
    return {"keys": keys, "numbers": {"aic": flat(aics)}, "exact": {"codes": codes}}


PARTS = (signatures, plain_models, grouped_models, outside_models, reading, charts, sessions, commands)
