"""A program written against the first release's docs/reference.md and docs/commands.md.

Arguments are given by position wherever the reference lists an order.
"""

import json

import numpy as np
import pandas as pd

import countcheck as cc

from .recording import arguments_of, command_line, flat, having

FORMULA = "emergency ~ chronic + gender + adl + school"
MODELS = {
    **{name: (FORMULA, name) for name in ("poisson", "quasipoisson", "negbin", "negbin1")},
    "compoisson": ("chronic ~ health + age", "compoisson"),
    "zip": (FORMULA, "zip", None, "~ chronic"),
    "zinb": ("visits ~ chronic + school", "zinb", None, "~ chronic", "~ gender", "age"),
    "hurdle_poisson": (FORMULA, "hurdle_poisson"),
    "hurdle_negbin": ("visits ~ chronic + school", "hurdle_negbin"),
    "binomial": ("insurance ~ school + log(age)", "binomial", "probit", None, None, None, None, "copies"),
    "betabinomial": ("chronic ~ health + age", "betabinomial", None, None, None, None, "conditions"),
    "cumulative": ("rating ~ age + adl", "cumulative", "cloglog"),
    "adjacent": ("rating ~ age + adl", "adjacent"),
    "gaussian": ("log1p(visits) ~ poly(age, 2) + C(region)", "gaussian"),
    "smooth": ("visits ~ s(age, by=copies) + s(school, 5)", "negbin"),
}
RESIDUALS = ("quantile", "standardized", "midpoint", "pearson", "deviance", "response", "sign", "surrogate")
CHARTS = "residuals linked fnfn subgroups qq worm rootogram calibration smooths components normality screen"
SESSION = "fit add suggest apply exclude goto undo redo refine note compare report to_notebook save load"
FUNCTIONS = (
    "read_table fit from_statsmodels from_simulations check residuals functional_residuals fnfn smooth_test "
    "normality compare collinearity screen Session explore"
)


def survey():
    data = cc.datasets.load("nmes").head(400)
    return data.assign(rating=data["chronic"].clip(upper=3), conditions=8, copies=1 + data.index % 2)


def signatures(folder):
    functions = {name: getattr(cc, name) for name in FUNCTIONS.split()}
    functions |= {f"charts.{name}": getattr(cc.charts, name) for name in CHARTS.split()}
    functions |= {f"Session.{name}": getattr(cc.Session, name) for name in SESSION.split()}
    functions |= {"datasets.load": cc.datasets.load}
    columns, keys = arguments_of(functions)
    errors = [issubclass(cc.CountcheckError, ValueError), issubclass(cc.CountcheckWarning, Warning)]
    return {"columns": columns, "keys": keys | {"datasets": cc.datasets.names()}, "exact": {"errors": errors}}


def models(folder):
    data, numbers, exact = survey(), {}, {}
    for name, (formula, *arguments) in MODELS.items():
        model = cc.fit(formula, data, *arguments)
        table, test = model.coefficients, cc.smooth_test(model, 4, 39, 3, None, 1)
        numbers |= {
            f"{name} fit": flat(model.loglik, model.aic, model.bic, model.n_params, model.n_obs, model.fitted[:5]),
            f"{name} coefficients": flat(table[["estimate", "std_error", "p_value", "lower", "upper"]]),
            f"{name} parameters": flat(list(model.parameters.values()), model.smooths["edf"]),
            f"{name} residuals": flat(*(cc.residuals(model, kind, 7)[:4] for kind in RESIDUALS)),
            f"{name} curves": flat(cc.functional_residuals(model)[:3], cc.fnfn(model, [0.3, 0.9], data["age"] > 7)),
            f"{name} smooth test": flat(test[["value", "raw", "df", "p_asymptotic"]]),
        }
        exact[name] = [model.formula, model.family, model.link, model.converged, isinstance(model.notes, list)]
        exact[name] += [*table["part"], *table["term"], *test.index, *model.parameters, *model.meaning]
    return {"numbers": numbers, "exact": exact}


def diagnostics(folder):
    data, calls = survey(), []
    poisson, negbin = (cc.fit(FORMULA, data, family) for family in ("poisson", "negbin"))
    result = cc.check(poisson, 99, 1, "gender", "age", lambda done, total: calls.append(done), 1)
    normality, comparison = cc.normality(negbin, 20, 2, False, 1), cc.compare(poisson, negbin)
    poisons = cc.fit("time ~ C(poison) + treat", cc.datasets.load("poisons"), "gaussian")
    tables = {
        "findings": result.findings,
        "coefficients": poisson.coefficients,
        "smooths": poisson.smooths,
        "functional": cc.functional_residuals(poisson),
        "fnfn": cc.fnfn(poisson),
        "smooth test": cc.smooth_test(poisons, 4, 199, 0),
        "moments": normality.moments,
        "comparison": comparison,
        "collinearity": cc.collinearity(poisson),
    }
    measures = ["aic", "delta_aic", "weight", "bic", "loglik", "n_params", "n_obs", "lr_statistic", "lr_df", "lr_p"]
    return {
        "columns": {name: list(table) for name, table in tables.items()},
        "keys": {
            "check": having(result, "p_value verdict severity method outliers failed findings"),
            "checks": sorted(set(result.findings["check"])),
            "normality": having(normality, "p_values mean_p share_above moments notes"),
        },
        "numbers": {
            "normality": flat(normality.p_values, normality.mean_p, normality.share_above, normality.moments),
            "comparison": flat(comparison[measures]),
            "collinearity": flat(tables["collinearity"]),
            "bootstrap": flat(tables["smooth test"]["p_bootstrap"]),
        },
        "exact": {"progress": bool(calls), "against": comparison["lr_against"].tolist(), "failed": result.failed},
    }


def outside_models(folder):
    import statsmodels.formula.api as smf

    data = survey()
    result = smf.poisson(FORMULA, data).fit(disp=0)
    adopted = cc.from_statsmodels(result, data)
    draws = np.random.default_rng(0).poisson(result.predict(), (50, len(data)))
    simulated = cc.from_simulations(data["emergency"], draws, data)
    numbers = {
        "adopted": flat(adopted.aic, adopted.coefficients["estimate"], cc.residuals(result, "quantile", 1)[:5]),
        "simulated": flat(simulated.fitted[:5], cc.residuals(simulated, "quantile", 1)[:5], simulated.aic),
    }
    return {"numbers": numbers, "exact": {"families": [adopted.family, simulated.family, adopted.formula]}}


def reading(folder):
    path = folder / "table.txt"
    path.write_bytes("A title\nsite;größe;code\na;1.234,5;01\nb;gone;02\nc;2,5;03\nTotal;;\n".encode("cp1252"))
    options = {"encoding": "cp1252", "sep": ";", "decimal": ",", "thousands": ".", "header": 1, "footer": 1}
    table = cc.read_table(path, None, **options, na_values=["gone"], text_columns=["code"])
    return {"numbers": {"größe": flat(table["größe"])}, "exact": {"table": [*table, *table["code"]]}}


def screens(folder):
    table = cc.screen(
        survey(), ["visits", "hospital"], "~ chronic", ["poisson", "negbin"], 19, 1, "age", folder / "run"
    )
    return {
        "columns": {"screen": list(table)},
        "numbers": {"screen": flat(table[["n_obs", "aic", "delta_aic", "S", "V1", "V2", "V3", "V4"]])},
        "exact": {
            "preferred": table["preferred"].tolist(),
            "charts": [type(chart).__name__ for chart in (table.chart(), cc.charts.screen(table))],
            "report": table.report(folder / "screen.html").name,
            "session": table.session("visits").current.family,
        },
    }


def charts(folder):
    data, draw = survey(), cc.charts
    model, yes_no = cc.fit("visits ~ s(age) + gender", data, "negbin"), cc.fit("insurance ~ school", data, "binomial")
    refits = {"n_boot": 39, "seed": 1, "progress": False, "n_jobs": 1}
    drawn = [
        draw.residuals(model, ("age", "school"), "uniform", "quantile", 1),
        draw.linked(model, "age", "gender", "normal", "functional", 1),
        draw.fnfn(model, "difference", data["age"] > 7, True, **refits),
        draw.subgroups(model, "gender", True, **refits),
        draw.qq(model, "pearson", **refits),
        draw.worm(model, "age", 2, **refits),
        draw.rootogram(model),
        draw.calibration(yes_no),
        draw.smooths(model),
        draw.components(model, n_boot=39),
        draw.normality(model, replicates=20),
    ]
    return {"exact": {"altair": ["vega-lite" in chart.to_dict()["$schema"] for chart in drawn]}}


def sessions(folder):
    data = survey()[["visits", "hospital", "chronic", "school", "age"]]
    session = cc.Session(data, ["hospital"], 4)
    empty = session.current
    session.fit("visits ~ chronic", "poisson", None, None, None, None, None, None, "A start.", False)
    suggestions = session.suggest(False, 1)
    session.apply(suggestions[0])
    session.undo()
    session.redo()
    session.goto(1, "Back.")
    session.add(cc.fit("visits ~ chronic + school", data, "negbin"), "Mine.")
    session.exclude([0, 1], "Errors.", True)
    session.note("A note.", 1)
    refinement = session.refine(0, False, 1)
    paths = [
        session.report(folder / "report.html", "Title", "Author", True, False, None, 19, False, 1),
        session.to_notebook(folder / "replay.ipynb"),
        session.save(folder / "saved.countcheck"),
    ]
    loaded = cc.Session.load(paths[-1])
    widget = cc.explore(data, "visits ~ chronic", "poisson")
    widget.wait()
    rows = [isinstance(each, pd.DataFrame) for each in (widget.selected_rows, widget.outlying_rows)]
    aic = widget.session.current.aic
    widget.close()
    return {
        "columns": {"compare": list(session.compare()), "excluded": list(loaded.excluded)},
        "keys": {
            "step": having(session.steps[0], "number model action reason note selected warning conclusion"),
            "suggestion": having(suggestions[0], "kind variables title reason delta_aic caution automatic rows chart"),
            "skipped": list(suggestions.skipped),
            "refinement": having(refinement, "model steps reason remaining"),
        },
        "numbers": {"aic": flat(loaded.current.aic, aic, cc.Session(session.current).current.aic)},
        "exact": {
            "session": [empty, list(loaded.ignore), loaded.seed, len(loaded.data), loaded.steps[0].note, *rows],
            "actions": [step.action for step in loaded.steps],
            "paths": [path.name for path in paths],
        },
    }


def commands(folder):
    path, saved, page = folder / "survey.csv", folder / "saved.countcheck", folder / "page.html"
    survey()[["visits", "hospital", "chronic", "age", "gender"]].to_csv(path, index=False)
    running = ("--json", "--n-boot", 39, "--seed", 1, "--jobs", 1)
    model = (path, "visits ~ chronic")
    runs = {
        "check": ("check", *model, "--family", "negbin", "--exposure", "age", "--by", "gender", "--time", "age"),
        "strict": ("check", *model, "--strict"),
        "report": (
            *("report", *model, "--family", "poisson", "--family", "negbin", "--refine", "--ignore", "hospital"),
            *("--save", saved, "--title", "T", "--author", "A", "--static", "--no-row-data", "-o", page),
        ),
        "screen": ("screen", path, "~ chronic", "--responses", "vis*", "hospital", "--checkpoint", folder / "run"),
        "demo": ("demo", "-o", page),
        "refusal": ("check", path, "visits ~ absent"),
    }
    codes, printed = zip(*(command_line(*arguments, *running) for arguments in runs.values()))
    results = dict(zip(runs, map(json.loads, printed)))
    keys = {name: list(result[0] if name == "screen" else result) for name, result in results.items()}
    keys |= {name: list(results["check"][name][0]) for name in ("coefficients", "findings")}
    keys["steps"] = list(results["demo"]["steps"][0])
    for name in ("demo", "check", "report", "screen"):
        words = command_line(name, "--help")[1].replace(",", " ").split()
        keys[f"{name} flags"] = sorted({word for word in words if word.startswith("--")})
    reopened = command_line("report", saved, "-o", page, "--n-boot", 19)
    return {
        "keys": keys,
        "numbers": {"aic": flat(results["check"]["aic"], [step["aic"] for step in results["demo"]["steps"]])},
        "exact": {"codes": [*codes, reopened[0]], "path": reopened[1].strip() == str(page.resolve())},
    }


PARTS = (signatures, models, diagnostics, outside_models, reading, screens, charts, sessions, commands)
