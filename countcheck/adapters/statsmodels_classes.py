"""Reading each supported statsmodels class into an `Adoption`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..data.columns import level_text, refuse_rows
from ..data.response import Response, whole_counts
from ..families import Family, get_family
from ..models.idioms import whole_products
from ..models.ordinal_parts import threshold_parts
from ..models.parts import Part, constant_part
from ..models.preparing import refuse_outside_support
from ..support.arrays import Array
from ..support.errors import CountcheckError
from .adoption import Adoption
from .measurement_parts import best_predictors, given_parts

_LINKS = {"logit": "logit", "probit": "probit", "cloglog": "cloglog", "log": "log", "identity": "identity"}
_LINKS |= {"inversepower": "inverse", "inverse_power": "inverse"}


def _unsupported(what: str, remedy: str = "") -> CountcheckError:
    return CountcheckError(
        f"{what} is not supported. {remedy or 'Pass draws from the model to countcheck.from_simulations instead.'}"
    )


def _whole(values: Array, name: str, role: str, remedy: str = "") -> Array:
    return whole_counts(np.asarray(values, dtype=float), name, pd.RangeIndex(len(values)), role, remedy)


def _response_name(model: Any) -> str:
    names = model.endog_names
    return str(names) if isinstance(names, str) else str(names[0]).rpartition("[")[0] or str(names[0])


def _part(name: str, matrix: Any, names: Any, offset: Array | None = None) -> Part:
    columns = [str(each) for each in names]
    return Part(name, np.array(matrix, dtype=float).reshape(len(matrix), len(columns)), columns, columns, offset)


def _mean_part(model: Any, names: Any = None) -> Part:
    # statsmodels stores the exposure already logged.
    offsets = [getattr(model, name, None) for name in ("offset", "exposure")]
    present = [np.broadcast_to(np.asarray(each, dtype=float), len(model.endog)) for each in offsets if each is not None]
    exog = np.empty((len(model.endog), 0)) if model.exog is None else model.exog
    names = model.exog_names[: exog.shape[1]] if names is None else names
    return _part("mean", exog, names, np.sum(present, axis=0) if present else None)


def _adoption(result: Any, family: Family, parts: list[Part], coefficients: Any, **more: Any) -> Adoption:
    model = result.model
    if "response" not in more:
        name = _response_name(model)
        more["response"] = Response(name, _whole(model.endog, name, "response"))
    return Adoption(type(model).__name__, "", family, parts, np.array(coefficients, dtype=float), **more)


def _log_alpha(alpha: float) -> float:
    if alpha < -1e-6:
        raise _unsupported(f"A negative alpha ({alpha:.3g})", "For underdispersion fit family='compoisson'.")
    return float(np.log(max(alpha, 1e-14))) if not np.isnan(alpha) else np.nan


def _negbin_family(name: str, power: float) -> Family:
    if name == "negbin" and power == 1:
        return get_family("negbin1")
    return get_family(name) if power == 2 else replace(get_family(name), power=float(power))


def _fixed_alpha(result: Any, alpha: float, **more: Any) -> Adoption:
    fixed = Part("dispersion", np.empty((1, 0)), [], [], np.array([np.log(alpha)]))
    note = f"statsmodels did not estimate alpha: it stays fixed at {alpha:g}. Fit family='negbin' to estimate it."
    parts = [_mean_part(result.model), fixed]
    return _adoption(result, get_family("negbin"), parts, result.params, notes=(note,), **more)


def _gaussian(result: Any, weights: Array | None = None, precision: Array | None = None) -> Adoption:
    model, mean = result.model, _mean_part(result.model)
    y = np.array(model.endog, dtype=float)
    squares = np.square(y - mean.matrix @ np.asarray(result.params) - (0 if mean.offset is None else mean.offset))
    spread = constant_part("dispersion")
    if precision is not None:
        squares = squares * precision
        spread = replace(spread, matrix=np.ones((len(y), 1)), offset=-0.5 * np.log(precision))
    coefficients = [*np.asarray(result.params), 0.5 * np.log(np.average(squares, weights=weights))]
    response = Response(_response_name(model), y)
    return _adoption(result, get_family("gaussian"), [mean, spread], coefficients, response=response, weights=weights)


def _amounts(result: Any, link: str, weights: Array | None, precision: Array | None) -> Adoption:
    """A Gamma or Tweedie GLM. Its mean does not depend on the dispersion, which gets its maximum likelihood."""
    model, mean, power = result.model, _mean_part(result.model), getattr(result.model.family, "var_power", 2)
    if not 1 < power <= 2:
        raise _unsupported(
            f"A Tweedie GLM with var_power={power:g}", "Use one above 1 and up to 2, or the Poisson family."
        )
    family, response = get_family("gamma" if power == 2 else "tweedie", link), _measurement(model)
    refuse_outside_support(family.kind, response, pd.RangeIndex(len(response.values)))
    if precision is not None:
        refuse_rows(precision <= 0, pd.RangeIndex(len(precision)), "var_weights is zero", "Leave those rows out.")
    eta = mean.matrix @ np.asarray(result.params) + (0 if mean.offset is None else mean.offset)
    offset = None if precision is None else family.kind.per_log_weight * np.log(precision)
    parts = given_parts(family, eta, {} if power == 2 else {"power": special.logit([power - 1])}, offset)
    spread = best_predictors(family, parts, response.values, weights)[1] - (0 if offset is None else offset)
    notes = ["The dispersion is by maximum likelihood, where statsmodels' scale is from the Pearson statistic."]
    if power < 2:
        notes.append(
            f"statsmodels did not estimate the power: it stays fixed at {power:g}. Fit family='tweedie' to estimate it."
        )
    coefficients = [*np.asarray(result.params), spread[0]]
    return _adoption(
        result, family, [mean, *parts[1:]], coefficients, response=response, weights=weights, notes=tuple(notes)
    )


def _measurement(model: Any) -> Response:
    return Response(_response_name(model), np.array(model.endog, dtype=float))


def _beta(result: Any) -> Adoption:
    model, width = result.model, result.model.exog.shape[1]
    link, of_precision = (type(each).__name__ for each in (model.link, model.link_precision))
    if link.lower() not in ("logit", "probit", "cloglog") or of_precision.lower() != "log":
        raise _unsupported(f"A BetaModel with the {link} link, and {of_precision} for its precision,")
    names = [str(name).removeprefix("precision-") for name in model.exog_names[width:]]
    is_constant = model.exog_precision.shape[1] == 1 and (model.exog_precision == 1).all()
    spread = constant_part("dispersion") if is_constant else _part("dispersion", model.exog_precision, names)
    return _adoption(
        result,
        get_family("beta", link.lower()),
        [_mean_part(model), spread],
        result.params,
        response=_measurement(model),
    )


def _binomial(result: Any, link: str, trials: Array, weights: Array | None = None) -> Adoption:
    model, name = result.model, _response_name(result.model)
    remedy = "Give the number of trials, as a second response column of failures or as var_weights."
    trials = _whole(trials, name, "number of trials of")
    successes = _whole(np.round(model.endog * trials, 6), name, "response", remedy)
    levels: tuple[str, ...] = ("0", "1") if (trials == 1).all() else ()
    names = model.endog_names
    if levels and not isinstance(names, str) and all(each.endswith("]") for each in names):
        # A formula codes labels as one column each, and statsmodels takes the first as the success.
        levels = tuple(each.rpartition("[")[2][:-1] for each in reversed(names))
    response = Response(name, successes, trials, levels)
    return _adoption(
        result, get_family("binomial", link), [_mean_part(model)], result.params, response=response, weights=weights
    )


def _glm(result: Any) -> Adoption:
    model = result.model
    family, link_name = type(model.family).__name__, type(model.family.link).__name__
    link = _LINKS.get(link_name.lower())
    allowed = {"Poisson": ["log"], "NegativeBinomial": ["log"], "Gaussian": ["identity"]}
    allowed |= {"Binomial": ["logit", "probit", "cloglog"], "Gamma": ["log", "inverse"], "Tweedie": ["log"]}
    if link is None or link not in allowed.get(family, []):
        raise _unsupported(f"A GLM with the {family} family and the {link_name} link")
    remedy = "countcheck takes whole frequencies only. For sizes or exposures, use var_weights."
    if (adoption := _proportions_or_rates(result, family, link)) is not None:
        return adoption
    weights = None if (model.freq_weights == 1).all() else _whole(model.freq_weights, "freq_weights", "weight", remedy)
    precision = None if (model.var_weights == 1).all() else np.asarray(model.var_weights, dtype=float)
    scale = float(result.scale)
    if family == "Gaussian":
        return _gaussian(result, weights, precision)
    if family in ("Gamma", "Tweedie"):
        return _amounts(result, link, weights, precision)
    if family != "Poisson" and scale != 1:
        raise _unsupported(f"A {family} GLM with a free scale", "Fit family='betabinomial' or 'negbin' instead.")
    if family == "Binomial":
        if precision is not None and (model.n_trials != 1).any():
            raise _unsupported("A binomial GLM with both trials and var_weights", "Use freq_weights.")
        if precision is not None and np.isin(model.endog, (0, 1)).all():
            remedy = "With a 0/1 response, weights must be whole frequencies: pass those as freq_weights."
            counts = _whole(precision * model.freq_weights, "var_weights", "weight", remedy)
            note = "With a 0/1 response, var_weights were taken as freq_weights: how many times each row occurred."
            return replace(_binomial(result, link, model.n_trials, counts), notes=(note,))
        return _binomial(result, link, model.n_trials * model.var_weights, weights)
    if precision is not None:
        remedy = "They do not turn the response into whole counts. Model the count itself, with exposure=."
        raise _unsupported(f"A {family} GLM with these var_weights", remedy)
    if family == "NegativeBinomial":
        return _fixed_alpha(result, model.family.alpha, weights=weights)
    return _poisson(result, _mean_part(model), weights=weights)


def _poisson(result: Any, mean: Part, **more: Any) -> Adoption:
    if result.scale == 1:
        return _adoption(result, get_family("poisson"), [mean], result.params, **more)
    parts, coefficients = [mean, constant_part("dispersion")], [*np.asarray(result.params), 0.0]
    return _adoption(result, get_family("quasipoisson"), parts, coefficients, scale=float(result.scale), **more)


def _proportions_or_rates(result: Any, family: str, link: str) -> Adoption | None:
    """The fit to the counts behind a response that is weighted by its trials or its exposure."""
    model, name = result.model, _response_name(result.model)
    sizes, fractional = model.var_weights * model.freq_weights, (model.endog != np.rint(model.endog)).any()
    weighted = (model.var_weights != 1).any() != (model.freq_weights != 1).any()
    is_rate = family == "Poisson" and (fractional or (model.var_weights != 1).any())
    is_share = family == "Binomial" and fractional and (model.n_trials == 1).all() and result.scale == 1
    if not (weighted and (is_rate or is_share)) or (counts := whole_products(model.endog, sizes)) is None:
        return None
    mean, unused = _mean_part(model), None if sizes.all() else (sizes > 0).astype(float)
    if is_share:
        response = Response(f"{name} successes", counts, _whole(sizes, "weights", "number of trials"))
        note = f"'{name}' is a proportion, so this is the fit to its successes, with the weights as trials."
        return _adoption(
            result,
            get_family("binomial", link),
            [mean],
            result.params,
            response=response,
            weights=unused,
            notes=(note,),
        )
    offset = np.log(np.where(sizes > 0, sizes, 1)) + (0 if mean.offset is None else mean.offset)
    note = f"'{name}' is a rate, so this is the fit to its counts, with the weights as their exposure."
    return _poisson(
        result, replace(mean, offset=offset), response=Response(f"{name} count", counts), weights=unused, notes=(note,)
    )


def _gam(result: Any) -> Adoption:
    adoption, model = _glm(result), result.model
    # The fit minimises the deviance plus twice this matrix's quadratic form.
    penalty = 2 * np.asarray(model.penal.penalty_matrix(alpha=model.alpha), dtype=float)
    if per_log_weight := adoption.family.kind.per_log_weight:  # The deviance is in units of the dispersion.
        penalty = penalty * np.exp(adoption.coefficients[-1] / per_log_weight)
    return replace(adoption, penalty=penalty)


def _negative_binomial(result: Any) -> Adoption:
    model, params = result.model, np.asarray(result.params)
    method = getattr(model, "loglike_method", "")
    if method == "geometric":
        return _fixed_alpha(result, 1.0)
    family = _negbin_family("negbin", getattr(model, "parameterization", 1 if method == "nb1" else 2))
    parts = [_mean_part(model), constant_part("dispersion")]
    return _adoption(result, family, parts, [*params[:-1], _log_alpha(params[-1])])


def _with_zero_part(
    result: Any, family: Family, zero: Part, zero_params: Array, count_params: Array, names: Any, **more: Any
) -> Adoption:
    mean = _mean_part(result.model, names)
    if np.ptp(zero.matrix) == 0 and zero.matrix[0].tolist() == [1.0]:
        zero = constant_part("zero")
    if "dispersion" not in family.kind.parts:
        return _adoption(result, family, [mean, zero], [*count_params, *zero_params], **more)
    coefficients = [*count_params[:-1], _log_alpha(count_params[-1]), *zero_params]
    return _adoption(result, family, [mean, constant_part("dispersion"), zero], coefficients, **more)


def _zero_inflated(result: Any) -> Adoption:
    model, params, split = result.model, np.asarray(result.params), result.model.k_inflate
    power = getattr(model.model_main, "parameterization", None)
    family = replace(get_family("zip") if power is None else _negbin_family("zinb", power), zero_link=model.inflation)
    zero = _part("zero", model.exog_infl, [name.removeprefix("inflate_") for name in model.exog_names[:split]])
    names = model.exog_names[split : split + model.exog.shape[1]]
    return _with_zero_part(result, family, zero, params[:split], params[split:], names)


def _hurdle(result: Any) -> Adoption:
    model, params, width = result.model, np.asarray(result.params), result.model.exog.shape[1]
    split = len(result.results_zero.params)
    power = getattr(model.model2.model_main, "parameterization", None)
    family = get_family("hurdle_poisson") if power is None else _negbin_family("hurdle_negbin", power)
    shape = float(np.exp(_log_alpha(params[width]))) if split > width else 0.0
    names = [str(name) for name in model.data.orig_exog.columns] if hasattr(model.data.orig_exog, "columns") else None
    names = names or list(model.model2.exog_names[:width])
    notes = ("The alpha of the zero model is held at its estimate in refits.",) if split > width else ()
    family = replace(family, zero_link="censored", zero_shape=shape)
    zero = _part("zero", model.exog, names)
    return _with_zero_part(
        result, family, zero, params[:width], params[split:], names, held_parameters=split - width, notes=notes
    )


def _ordered(result: Any) -> Adoption:
    model, params = result.model, np.asarray(result.params)
    link = {"norm": "probit", "logistic": "logit", "gumbel_l": "cloglog"}.get(getattr(model.distr, "name", ""))
    if link is None:
        raise _unsupported(f"An OrderedModel with the distribution '{getattr(model.distr, 'name', model.distr)}'")
    labels, codes = list(model.labels), np.asarray(model.endog, dtype=int)
    if len(np.unique(codes)) < len(labels):
        raise _unsupported("An OrderedModel with an empty level", "Remove the unused categories and refit.")
    numeric = all(isinstance(label, int | float | np.number) and float(label).is_integer() for label in labels)
    values = np.array(labels, dtype=float) if numeric and labels == sorted(labels) else np.arange(1.0, len(labels) + 1)
    levels = tuple(level_text(label) for label in labels)
    family = replace(get_family("cumulative", link), values=tuple(values.tolist()))
    coefficients = [*params[: model.k_vars], *model.transform_threshold_params(params)[1:-1]]
    response = Response(_response_name(model), values[codes], None, levels)
    return _adoption(result, family, [_mean_part(model), *threshold_parts(levels)], coefficients, response=response)


READERS: dict[str, Callable[[Any], Adoption]] = {
    "GLM": _glm,
    "GLMGam": _gam,
    "OLS": _gaussian,
    "Poisson": lambda result: _adoption(result, get_family("poisson"), [_mean_part(result.model)], result.params),
    "NegativeBinomial": _negative_binomial,
    "NegativeBinomialP": _negative_binomial,
    "ZeroInflatedPoisson": _zero_inflated,
    "ZeroInflatedNegativeBinomialP": _zero_inflated,
    "HurdleCountModel": _hurdle,
    "Logit": lambda result: _binomial(result, "logit", np.ones(len(result.model.endog))),
    "Probit": lambda result: _binomial(result, "probit", np.ones(len(result.model.endog))),
    "OrderedModel": _ordered,
    "BetaModel": _beta,
}
