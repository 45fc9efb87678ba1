"""Adopting a fitted statsmodels result."""

import weakref
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.expressions import quote_name
from ..model import Model, not_a_model
from ..models.parts import Part
from ..models.preparing import prepare, weight_offset
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.errors import CountcheckError, warn
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.wording import counted, with_rows
from .adoption import Adopted, Adoption, add_column, adopt, matching_column
from .statsmodels_classes import READERS
from .statsmodels_data import locate_rows, refuse_other_data, written_response
from .statsmodels_errors import nearest_errors, reported_errors

_adopted: "weakref.WeakKeyDictionary[Any, Model]" = weakref.WeakKeyDictionary()


class Statsmodels(Adopted):
    origin = "statsmodels"

    @classmethod
    def recognise(cls, thing: Any) -> Model | None:
        if not hasattr(thing, "params") or hasattr(thing, "columns"):
            return None
        if not _is_result(thing):
            raise not_a_model(thing)
        if thing not in _adopted:
            _adopted[thing] = from_statsmodels(thing)
        return _adopted[thing]


def _is_result(thing: Any) -> bool:
    return hasattr(thing, "params") and type(getattr(thing, "model", None)).__module__.startswith("statsmodels.")


@within_memory(SMALLER_MODEL)
def from_statsmodels(result: Any, data: Any = None) -> Model:
    """Adopt a fitted statsmodels result, at its own estimates.

    Parameters
    ----------
    result : statsmodels results
        Of GLM (Poisson, NegativeBinomial, Binomial, Gaussian, Gamma, Tweedie), GLMGam, OLS, Poisson,
        NegativeBinomial(P), ZeroInflatedPoisson, ZeroInflatedNegativeBinomialP, HurdleCountModel, Logit, Probit,
        OrderedModel or BetaModel.
    data : DataFrame or path, optional
        The data it was fitted to, for plots against columns outside the model. A formula's own frame is
        found without it.

    Returns
    -------
    Model

    Warns
    -----
    CountcheckWarning
        If the estimates fall short of the maximum likelihood.
    """
    if not _is_result(result):
        raise not_a_model(result)
    outside = result.model
    name = type(outside).__name__
    if name not in READERS:
        raise CountcheckError(
            f"statsmodels' {name} is not supported. Pass draws from it to countcheck.from_simulations, "
            f"or use one of: {', '.join(READERS)}."
        )
    if result.model.endog is None:
        raise CountcheckError("This result's data was removed with remove_data(). Fit the model again.")
    _refuse_restricted(result)
    adoption = READERS[name](result)
    frame, positions = locate_rows(result.model, data)
    if data is not None:
        refuse_other_data(outside, adoption, frame, positions)
    notes = list(adoption.notes)
    if len(positions) < len(frame):
        left_out = frame.index[np.setdiff1d(np.arange(len(frame)), positions)]
        notes.append(with_rows(f"statsmodels left out {counted(len(left_out), 'row')} of the data.", left_out))
    errors = reported_errors(result, READERS[name], adoption.coefficients)
    chosen = errors and nearest_errors(result, errors.kind, frame, positions)
    if errors is None and getattr(result, "cov_type", "nonrobust") != "nonrobust":
        notes.append(f"Standard errors here are model-based, unlike the result's own ({result.cov_type}).")
    if adoption.weights is not None and not adoption.weights.all():
        kept = adoption.weights > 0
        notes.append(
            with_rows(f"Dropped {counted((~kept).sum(), 'row')} of weight zero.", frame.index[positions[~kept]])
        )
        adoption, positions = _on_rows(adoption, kept), positions[kept]
    spec = _nearest_spec(result.model, adoption, frame, positions)
    spec = replace(spec, errors=chosen or None)
    if errors is not None and spec.error_request is not None:
        errors = errors._replace(columns=spec.error_request.variables)
    formula = getattr(outside, "formula", None)
    adoption = replace(
        adoption, errors=errors, formula=formula if isinstance(formula, str) else spec.formula, notes=tuple(notes)
    )
    model = adopt(Statsmodels, adoption, spec, frame, positions)
    if not model.converged:
        warn(model.need(Adopted, "This").shortfall)
    return model


def _refuse_restricted(result: Any) -> None:
    """Refits would be plain ones, so no test of these would hold."""
    inner = getattr(result, "_results", result)
    if (
        type(inner).__name__.startswith(("L1", "Regularized"))
        or getattr(inner, "regularized", False)
        or getattr(result, "regularized", False)
    ):
        raise CountcheckError(
            "A penalised fit, from fit_regularized(), is not supported: its estimates are shrunk or selected. Use "
            "fit() with the terms that it kept, or pass draws from it to countcheck.from_simulations."
        )
    if getattr(inner, "constraints", None) is not None or getattr(inner, "results_constrained", None) is not None:
        raise CountcheckError(
            "A constrained fit, from fit_constrained(), is not supported. Write the constraint into the "
            "formula and use "
            "fit(): leave out a term that is zero, give a fixed one as an offset, and equal ones as I(x + z)."
        )


def _on_rows(adoption: Adoption, rows: Array) -> Adoption:
    def pick(values: Any) -> Any:
        return values if values is None or len(values) == 1 else values[rows]

    parts = [replace(part, matrix=pick(part.matrix), offset=pick(part.offset)) for part in adoption.parts]
    response = replace(adoption.response, values=pick(adoption.response.values), trials=pick(adoption.response.trials))
    return replace(adoption, parts=parts, response=response, weights=pick(adoption.weights))


def _nearest_spec(outside: Any, adoption: Adoption, frame: pd.DataFrame, positions: Array) -> Spec:
    """The `fit` call for the same model. Arrays that it needs become columns of `frame`."""

    def stored(name: str, values: Array) -> str:
        return add_column(frame, positions, name, values)

    def right_side(part: Part) -> str:
        constant = np.ptp(part.matrix, axis=0) == 0
        names = [quote_name(stored(name, part.matrix[:, j])) for j, name in enumerate(part.columns) if not constant[j]]
        intercept = constant.any() or adoption.family.kind.threshold_sign
        return " + ".join(names if intercept else ["0", *names]) or "1"

    kind, response, mean = adoption.family.kind, adoption.response, adoption.parts[0]
    options: dict[str, Any] = {"family": kind.name, "link": adoption.family.link if len(kind.links) > 1 else None}
    if adoption.weights is not None:
        options["weights"] = stored("weights", adoption.weights)
    for part in adoption.parts[1:]:
        if len(part.matrix) > 1:
            # Its offset comes from weights, whose own column new rows will have too.
            factor = kind.per_log_weight
            sizes = None if part.offset is None else stored("var_weights", np.exp(part.offset / factor))
            shift = "" if sizes is None else f" + {weight_offset(factor, sizes)}"
            options[part.name] = f"~ {right_side(part)}{shift}"
    offset = ""
    if mean.offset is not None and getattr(outside, "offset", None) is None:
        options["exposure"] = stored("exposure", np.exp(mean.offset))
    elif mean.offset is not None:
        # New rows will have the column, and not its logarithm.
        logged = matching_column(frame, positions, np.exp(np.minimum(mean.offset, 700)))
        offset = f" + offset({f'log({quote_name(logged)})' if logged else quote_name(stored('offset', mean.offset))})"
    formula = getattr(outside, "formula", None)
    own_right = formula.partition("~")[2] if isinstance(formula, str) else ""
    single = response.trials is None or response.levels
    if own_right and single and _reproduces(Spec(f"{formula}{offset}", **options), adoption, frame, positions):
        return Spec(f"{formula}{offset}", **options)
    left = written_response(outside, response, frame, positions) or quote_name(stored(response.name, response.values))
    if response.trials is not None and not single and not left.startswith("cbind("):
        options["trials"] = stored("trials", response.trials)
    if own_right and _reproduces(Spec(f"{left} ~{own_right}{offset}", **options), adoption, frame, positions):
        return Spec(f"{left} ~{own_right}{offset}", **options)
    return Spec(f"{left} ~ {right_side(mean)}{offset}", **options)


def _reproduces(spec: Spec, adoption: Adoption, frame: pd.DataFrame, positions: Array) -> bool:
    """Whether our reading of a formula gives the same response and the same span of columns."""
    try:
        problem, response, rows, _ = prepare(spec, frame, positions)
    except CountcheckError:
        return False
    if len(rows) != len(positions) or not np.allclose(response.values, adoption.response.values):
        return False
    theirs, ours = adoption.parts[0].matrix, problem.blocks[0].basis
    if adoption.family.kind.threshold_sign:
        theirs = theirs - theirs.mean(axis=0)
    rest = theirs - ours @ (ours.T @ theirs) / len(ours)
    return ours.shape[1] <= theirs.shape[1] and bool((np.abs(rest) <= 1e-7 * np.abs(theirs).max(axis=0)).all())
