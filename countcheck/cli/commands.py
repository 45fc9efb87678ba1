"""What each command does."""

import fnmatch
import os
import sys
from argparse import Namespace
from typing import Any

import pandas as pd

from .. import datasets
from ..adapters.from_predictions import from_predictions
from ..answers.contrasts import contrasts
from ..answers.effects import effects
from ..answers.term_tests import term_tests
from ..data.formula import parse_formula
from ..data.reader import read_table
from ..families import get_family
from ..model import Model
from ..models.abilities import Estimates
from ..models.spec import PART_OPTIONS
from ..report.assessment import assess
from ..robustness.answer import Answer
from ..robustness.plain_answer import why_no_answer
from ..screening.screen import screen as screen_responses
from ..session import Session
from ..storage.session_file import is_session_file
from ..support.errors import CountcheckError, did_you_mean
from ..support.files import as_path, check_output, write_text
from ..support.spreadsheets import as_csv
from ..support.wording import quoted
from ..verdict.check import check as check_model
from ..write_up.files import checked_suffix
from .arguments import DONE, MISFIT
from .output import as_json

_READING = (
    "sheet",
    "encoding",
    "sep",
    "decimal",
    "thousands",
    "header",
    "footer",
    "na_values",
    "text_columns",
    "header_rows",
    "value_labels",
)
_OTHER_VISITS = ("visits", "nvisits", "ovisits", "novisits", "hospital")
_MODEL = ("link", "zero", "dispersion", "exposure", "trials", "weights", "thresholds", "quadrature", "errors")
_UNSEEN = ("on", "predicted", "parameter", "in_sample")
_STUDY = ("focus", "groups", "time", "space", "role", "adjust", "label")


def _running(arguments: Namespace) -> dict[str, Any]:
    return {"n_jobs": arguments.jobs}


def _read(arguments: Namespace, path: str | None = None) -> pd.DataFrame:
    frame = read_table(
        path or arguments.data,
        **{name: getattr(arguments, name) for name in _READING if getattr(arguments, name) is not None},
    )
    print(f"Read {len(frame):,} rows and {frame.shape[1]:,} columns.", *frame.attrs["notes"], file=sys.stderr)
    return frame


def _study(arguments: Namespace) -> dict[str, Any]:
    """The arguments of a `Session` that describe the study."""
    if bad := [each for each in arguments.role if "=" not in each]:
        raise CountcheckError(f"Write --role as COLUMN=ROLE, such as judge=group, not '{bad[0]}'.")
    options = {name: getattr(arguments, name) for name in ("focus", "groups", "time", "space", "adjust")}
    return options | {"roles": dict(each.rsplit("=", 1) for each in arguments.role), "labels": dict(arguments.label)}


def _add_model(session: Session, arguments: Namespace, family: str, options: dict[str, Any]) -> Model:
    """Fit the formula, or take the predictions that `--predicted` names."""
    if not arguments.predicted:
        if arguments.parameter or arguments.in_sample:
            raise CountcheckError("--parameter and --in-sample describe predictions. Name those with --predicted.")
        return session.fit(arguments.formula, family, **options)
    parameters = {name: value for name, value in options.items() if value is not None}
    for name, _, value in (each.partition("=") for each in arguments.parameter):
        number = pd.to_numeric(value, errors="coerce")
        parameters[name] = value if pd.isna(number) else number
    if clashing := parameters.keys() & {"observed", "predicted", "family", "data", "held_out"}:
        raise CountcheckError(f"{quoted(clashing)} is no parameter of a family. Remove it.")
    predicted = arguments.predicted if len(arguments.predicted) > 1 else arguments.predicted[0]
    return session.add(
        from_predictions(arguments.formula, predicted, family, session.data, not arguments.in_sample, **parameters)
    )


def _on_new_rows(session: Session, arguments: Namespace) -> Session:
    """A session of the fitted models on the rows of `--on`, which ends as the first did."""
    if arguments.on is None:
        return session
    study = {name: value for name, value in _study(arguments).items() if name not in ("focus", "adjust")}
    fresh = Session(_read(arguments, arguments.on), session.ignore, session.seed, **study)
    for step in session.steps:
        fresh.add(step.model.on(fresh.data), step.reason)
    return fresh


def _check_outputs(source: str | None, *targets: str | None) -> None:
    """Refuse a bad output path before any work is spent."""
    given = [target for target in targets if target is not None]
    for target in given:
        check_output(target, source)
    if len({os.path.realpath(target) for target in given}) < len(given):
        raise CountcheckError("Two outputs have the same path. Give each its own.")


def _answer(session: Session, arguments: Namespace) -> Answer | None:
    history = session._history
    return None if why_no_answer(history.last.model, history.aim) else session.answer(**_running(arguments))


def _described(answer: Answer | None) -> dict[str, Any] | None:
    parts = ("sentence", "status", "table", "questions", "alternatives", "findings")
    return None if answer is None else {name: getattr(answer, name) for name in parts}


def _write_report(session: Session, arguments: Namespace, **options: Any) -> int:
    path = session.report(arguments.output, n_boot=arguments.n_boot, **options, **_running(arguments)).resolve()
    if not arguments.json:
        print(path)
        return DONE
    result = assess(session.steps[-1].model, session.seed, arguments.n_boot)
    print(
        as_json(
            {
                "report": str(path),
                "verdict": result.verdict,
                "answer": _described(_answer(session, arguments)),
                "conclusions": session.conclusions() if session.focus else [],
                "severity": result.severity,
                "steps": session.compare().reset_index(),
            }
        )
    )
    return DONE


def demo(arguments: Namespace) -> int:
    _check_outputs(None, arguments.output)
    session = Session(datasets.load("nmes"), _OTHER_VISITS, arguments.seed or 0, focus="chronic")
    formula = "emergency ~ chronic + health + adl + school"
    session.fit(f"{formula} + afam", "poisson", reason="The usual first model for a count.")
    session.note(
        "Emergency department visits of 4,406 people aged 66 and over (Deb and Trivedi, 1997), "
        "with the four models of Feng et al. (2020)."
    )
    session.fit(f"{formula} + afam", "zip", reason="Four in five people made no visit, so try extra zeros.")
    session.fit(
        formula,
        "zinb",
        reason="Dispersion remains, so allow for it as well. The afam term is then no longer significant.",
    )
    session.fit(formula, "negbin", reason="The zero part is at its bound: overdispersion alone explains the zeros.")
    return _write_report(session, arguments, title="Emergency visits in the NMES survey")


def _finished_session(arguments: Namespace) -> Session:
    for source in (arguments.data, arguments.on):
        _check_outputs(source, arguments.output, arguments.save)
    session = _saved_session(arguments) if is_session_file(arguments.data) else _fitted_session(arguments)
    if arguments.refine:
        print(session.refine(**_running(arguments)), file=sys.stderr)
    session = _on_new_rows(session, arguments)
    if arguments.save:
        session.save(arguments.save)
    return session


def write_up(arguments: Namespace) -> int:
    checked_suffix(as_path(arguments.output))
    if arguments.n_boot is not None:
        raise CountcheckError("A write-up chooses its own number of refits. Remove --n-boot.")
    session = _finished_session(arguments)
    path = session.write_up(
        arguments.output, title=arguments.title, author=arguments.author, **_running(arguments)
    ).resolve()
    print(
        as_json({"write_up": str(path), "answer": _described(_answer(session, arguments))}) if arguments.json else path
    )
    return DONE


def report(arguments: Namespace) -> int:
    return _write_report(
        _finished_session(arguments),
        arguments,
        title=arguments.title,
        author=arguments.author,
        static=arguments.static,
        row_data=not arguments.no_row_data,
    )


def _saved_session(arguments: Namespace) -> Session:
    for name in ("formula", "family", "ignore", "seed", *_STUDY, *_UNSEEN, *_MODEL, *_READING):
        if getattr(arguments, name) not in (None, []):
            raise CountcheckError(
                f"'{arguments.data}' is a saved session, which has its own data and models. Remove the {name} option."
            )
    return Session.load(arguments.data)


def _fitted_session(arguments: Namespace) -> Session:
    if arguments.formula is None:
        cause = "is not a saved session, or is damaged" if os.path.exists(arguments.data) else "does not exist"
        raise CountcheckError(f"'{arguments.data}' {cause}. For a data file, add a formula such as \"y ~ x\".")
    session, families = (
        Session(_read(arguments), arguments.ignore, arguments.seed or 0, **_study(arguments)),
        arguments.family or ["poisson"],
    )
    kinds = [get_family(family).kind for family in families]
    for kind in kinds:
        options = {name: getattr(arguments, name) for name in _MODEL}
        for part in PART_OPTIONS:
            # Among several families, a part's terms go to those that have the part.
            if not kind.takes(part) and any(other.takes(part) for other in kinds):
                options[part] = None
        model = _add_model(session, arguments, kind.name, options)
        for note in model.notes:
            print(f"{kind.name}: {note}", file=sys.stderr)
    table = session.compare()
    if table["group"].nunique() == 1 and table["delta_aic"].iloc[-1] > 0:
        session.goto(int(table["delta_aic"].idxmin()), reason="It has the lowest AIC.")
    return session


def check(arguments: Namespace) -> int:
    frame = _read(arguments)
    session = Session(frame, **_study(arguments))
    model = _add_model(session, arguments, arguments.family, {name: getattr(arguments, name) for name in _MODEL})
    checked = _on_new_rows(session, arguments)
    errors = list(checked.suggest(**_running(arguments))) if checked.steps[-1].model.given else []
    result = check_model(checked.current, arguments.n_boot, arguments.seed or 0, arguments.by, **_running(arguments))
    asked = {name: effects(model, name) for name in arguments.effect}
    compared = {name: contrasts(model, name) for name in arguments.contrast}
    answer, has_estimates = _answer(session, arguments), model.can(Estimates)
    if arguments.predict is not None:
        predicted = model.predict_interval(read_table(arguments.predict))
    if arguments.json:
        about_model = (
            "formula",
            "family",
            "n_obs",
            "n_params",
            "loglik",
            "aic",
            "bic",
            "converged",
            "notes",
            "coefficients",
            "group_variances",
        )
        about_check = ("p_value", "verdict", "severity", "method", "findings", "outliers")
        described = {name: getattr(model, name) for name in about_model} | {
            name: getattr(result, name) for name in about_check
        }
        described |= {"reading": frame.attrs["notes"], "ratios": model.ratios, "roles": session.roles.reset_index()}
        described |= {"focus": session.conclusions() if session.focus else [], "effects": asked}
        described |= {"answer": _described(answer), "contrasts": compared}
        described |= {"term_tests": term_tests(model), "indices": model.indices.to_dict()} if has_estimates else {}
        described |= {"errors": [{"title": each.title, "reason": each.reason} for each in errors]}
        print(as_json(described | ({} if arguments.predict is None else {"predictions": predicted})))
    else:
        predictions = [] if arguments.predict is None else [predicted.to_string(float_format="{:.4g}".format)]
        print(
            *filter(None, [answer]),
            result,
            *(f"{each.title}. {each.reason}" for each in errors),
            model,
            *([term_tests(model)] if arguments.term_tests else []),
            *map(repr, (*asked.values(), *compared.values())),
            *predictions,
            sep="\n\n",
        )
    return MISFIT if arguments.strict and result.severity == "serious" else DONE


def screen(arguments: Namespace) -> int:
    _check_outputs(arguments.data, arguments.output, arguments.checkpoint)
    frame = _read(arguments)
    result = screen_responses(
        frame,
        _responses(arguments, frame),
        arguments.formula,
        arguments.family or ("poisson", "negbin"),
        499 if arguments.n_boot is None else arguments.n_boot,
        arguments.seed or 0,
        arguments.exposure,
        arguments.checkpoint,
        **_running(arguments),
    )
    path = arguments.output
    if path is not None:
        path = result.report(path) if path.lower().endswith((".html", ".htm")) else write_text(path, as_csv(result))
    brief = result[["response", "family", "preferred", "aic", "p_value", "q_value", "reason"]]
    print(
        as_json(result)
        if arguments.json
        else path.resolve()
        if path
        else brief.to_string(index=False, float_format="{:.3f}".format)
    )
    return DONE


def _responses(arguments: Namespace, frame: pd.DataFrame) -> list[str]:
    design = {*parse_formula(arguments.formula, frame.columns, sides=1).variables, arguments.exposure}
    if not arguments.responses:
        return [name for name in frame.select_dtypes("number") if name not in design]
    names = []
    for pattern in (
        piece for given in arguments.responses for piece in ([given] if given in frame else given.split(","))
    ):
        matches = [pattern] if pattern in frame else [name for name in frame if fnmatch.fnmatchcase(name, pattern)]
        if not matches:
            raise CountcheckError(f"No column matches '{pattern}'. {did_you_mean(pattern, frame.columns)}")
        names += matches
    return names
