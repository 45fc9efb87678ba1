"""Wrapping estimates that were found elsewhere, without changing them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..data.response import Response
from ..families import Family
from ..model import Model
from ..models.abilities import LoadArray, Record, Refits, Saved, StoreArray
from ..models.bounds import Bounds, find_bounds
from ..models.estimation import Errors, Estimate, describe, estimate
from ..models.fitted import Fitted
from ..models.parts import Part
from ..models.preparing import check_problem
from ..models.problem import Problem
from ..models.records import family_record, response_record, restored_family, restored_response
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.errors import CountcheckError, text_argument
from .own_fit import fit_spec, success_note

_NOTICEABLE_SHORTFALL = 0.01


@dataclass(frozen=True, eq=False)
class Adoption:
    """An outside model in our terms. `coefficients` run over the columns of all `parts`."""

    source: str
    formula: str
    family: Family
    parts: list[Part]
    coefficients: Array
    response: Response
    weights: Array | None = None
    penalty: Array | None = None  # on the coefficients of the mean part
    scale: float | None = None  # the user's own scale, for a family without a likelihood
    held_parameters: int = 0  # estimated by the user, but fixed in our refits
    notes: tuple[str, ...] = ()
    errors: Errors | None = None  # the user's own, for `coefficients`; NaN where they have none


@dataclass(frozen=True, eq=False)
class Adopted(Refits):
    """A source whose estimates are diagnosed as they are, even if they fall short: they are what was asked about."""

    estimate: Estimate
    bounds: Bounds
    adoption: Adoption
    shortfall: str = ""  # says how far the estimates are from the maximum, if they are

    @classmethod
    def restore(cls, saved: Saved) -> Model:
        return adopt(cls, _restored(saved.record, saved.array), saved.spec, saved.frame, saved.positions)

    def record(self, model: Fitted, store: StoreArray) -> Record:
        adoption = self.adoption
        family, response = adoption.family, adoption.response
        return {
            **{name: getattr(adoption, name) for name in ("source", "formula", "scale", "held_parameters")},
            **{name: store(getattr(adoption, name)) for name in ("coefficients", "weights", "penalty")},
            "errors": adoption.errors
            and {
                **adoption.errors._asdict(),
                "covariance": store(adoption.errors.covariance),
                "df": adoption.errors.df if np.isfinite(adoption.errors.df) else None,
            },
            "family": family_record(family),
            "response": response_record(response, store),
            "parts": [
                {"name": part.name, "columns": part.columns, "matrix": store(part.matrix), "offset": store(part.offset)}
                for part in adoption.parts
            ],
        }

    def on_rows(self, model: Fitted, positions: Array) -> Model:
        return fit_spec(model.spec, model.frame, positions)

    def formula(self, spec: Spec) -> str:
        return self.adoption.formula


def _restored(record: Record, array: LoadArray) -> Adoption:
    response, errors = record["response"], record.get("errors")
    return Adoption(
        source=text_argument("A source", record["source"]),
        formula=text_argument("A formula", record["formula"]),
        family=restored_family(record["family"]),
        parts=[
            Part(each["name"], array(each["matrix"]), each["columns"], each["columns"], array(each["offset"]))
            for each in record["parts"]
        ],
        response=restored_response(response, array),
        scale=record["scale"],
        errors=errors
        and Errors(
            array(errors["covariance"]),
            float(errors["df"] or np.inf),
            text_argument("A label", errors["label"]),
            text_argument("A kind", errors["kind"]),
            tuple(errors["columns"]),
        ),
        held_parameters=record["held_parameters"],
        **{name: array(record[name]) for name in ("coefficients", "weights", "penalty")},
    )


def adopt(source: type[Adopted], adoption: Adoption, spec: Spec, frame: pd.DataFrame, positions: Array) -> Model:
    """A model at the adopted estimates. `spec` is the nearest `fit` call, from which refinement starts."""
    y = adoption.response.values
    if not np.isfinite(adoption.coefficients).all():
        raise CountcheckError(
            f"The {adoption.source} estimates are not finite, so its fit failed. Refit it with "
            f"countcheck.fit(formula, data, family='{spec.family}')."
        )
    problem = Problem.build(adoption.family, adoption.parts, adoption.weights, adoption.response.trials)
    notes = [*adoption.notes, *check_problem(problem)]
    beta = _coordinates(adoption, problem, adoption.coefficients)
    if adoption.penalty is not None:
        problem = replace(problem, penalty=_penalty(adoption, problem))
    fitted = describe(problem, y, beta, converged=True)
    if not np.isfinite(fitted.loglik):
        raise CountcheckError(f"The {adoption.source} estimates make the data impossible. Refit the model.")
    if adoption.scale is not None:
        beta = np.append(fitted.beta[:-1], np.log(max(adoption.scale - 1, 1e-12)))
        covariance = fitted.covariance * adoption.scale / fitted.scale
        fitted = replace(fitted, beta=beta, scale=adoption.scale, covariance=covariance)
    best = estimate(problem, y)
    shortfall = best.loglik - fitted.loglik
    if problem.penalty is not None:
        shortfall -= (best.beta @ problem.penalty @ best.beta - beta @ problem.penalty @ beta) / 2
    short = shortfall > _NOTICEABLE_SHORTFALL
    remark = ""
    if short:
        remark = (
            f"These {adoption.source} estimates fall short of the maximum: the log-likelihood could be "
            f"{shortfall:,.2f} higher. The diagnostics describe them as they are, and they are not ranked "
            f"by AIC. countcheck.fit(..., family='{spec.family}') finds the maximum."
        )
        notes.append(remark)
    fitted = replace(fitted, converged=not short, n_params=fitted.n_params + adoption.held_parameters)
    if adoption.errors is not None:
        fitted = replace(fitted, errors=_own_errors(adoption, adoption.errors, fitted))
    bounds = find_bounds(fitted, adoption.response, frame.index[positions], refuse=False)
    notes += bounds.notes + success_note(problem.family, adoption.response)
    return Model(spec, frame, positions, adoption.response, source(fitted, bounds, adoption, remark), tuple(notes))


def _coordinates(adoption: Adoption, problem: Problem, coefficients: Array) -> Array:
    """Our coordinates for the same linear predictors; for each column, if `coefficients` is a matrix."""
    pieces, used, shift = [], 0, 0.0
    for part, block in zip(adoption.parts, problem.blocks):
        eta = part.matrix @ coefficients[used : used + len(part.columns)]
        used += len(part.columns)
        if part.name == "mean":
            shift = problem.family.kind.threshold_sign * eta.mean(axis=0)
        pieces.append(np.linalg.lstsq(block.basis, eta + shift * (part.name == "threshold"), rcond=None)[0])
    return np.concatenate(pieces)


def _own_errors(adoption: Adoption, errors: Errors, fitted: Estimate) -> Errors:
    """The user's covariance in our coordinates. A part for which they have none keeps the model's own."""
    mapping = _coordinates(adoption, fitted.problem, np.eye(len(adoption.coefficients)))
    covariance, own = mapping @ np.nan_to_num(errors.covariance) @ mapping.T, fitted.reported_errors
    lacking = np.flatnonzero(np.abs(mapping) @ np.isnan(np.diag(errors.covariance)) > 0)
    covariance[np.ix_(lacking, lacking)] = own.covariance[np.ix_(lacking, lacking)]
    return errors._replace(covariance=covariance, df=errors.df if errors.label else own.df)


def _penalty(adoption: Adoption, problem: Problem) -> Array:
    assert adoption.penalty is not None
    kept = [adoption.parts[0].columns.index(name) for name in problem.blocks[0].columns]
    to_user = problem.to_user[problem.slices[0]]
    return to_user.T @ adoption.penalty[np.ix_(kept, kept)] @ to_user


def matching_column(frame: pd.DataFrame, positions: Array, values: Array, likely: str = "") -> str | None:
    """A column that holds `values` at `positions`."""
    for existing in sorted(frame.columns, key=lambda each: each != likely):
        if pd.api.types.is_numeric_dtype(frame[existing]) and not pd.api.types.is_bool_dtype(frame[existing]):
            held = frame[existing].iloc[positions].to_numpy(dtype=float, na_value=np.nan)
            if np.allclose(held, values, rtol=1e-12, atol=0):
                return str(existing)
    return None


def add_column(frame: pd.DataFrame, positions: Array, name: str, values: Array) -> str:
    """Make sure that our private `frame` holds `values` at `positions`; return the column's name."""
    if (existing := matching_column(frame, positions, values, name)) is not None:
        return existing
    while name in frame.columns:
        name += "_"
    filled = np.full(len(frame), np.nan)
    filled[positions] = values
    frame[name] = filled
    return name
