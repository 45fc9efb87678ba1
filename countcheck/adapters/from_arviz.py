"""Bayesian models, through their leave-one-out predictive distributions."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..data.columns import finite_numbers
from ..model import Model
from ..predictions.simulations import Simulations
from ..support.arrays import Array
from ..support.errors import CountcheckError, did_you_mean
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.progress import with_progress
from ..support.wording import counted, quoted, with_rows
from .from_simulations import checked_draws, simulated_model

_HOW_TO_ADD = {
    "observed_data": "Pass the result of sampling a model with an observed variable.",
    "posterior_predictive": (
        "Add it with pm.sample_posterior_predictive(idata, extend_inferencedata=True), or Bambi's "
        "model.predict(idata, kind='response')."
    ),
    "log_likelihood": "Add it with pm.compute_log_likelihood(idata), or Bambi's model.compute_log_likelihood(idata).",
}
_SAMPLE = ("chain", "draw")
_FEWEST_DRAWS = 100


@with_progress("Reading the posterior")
@within_memory(SMALLER_MODEL)
def from_arviz(idata: Any, data: Any = None, var_name: str | None = None) -> Model:
    """Check a Bayesian model by leave-one-out residuals, from Pareto-smoothed importance weights.

    It needs the ``bayes`` extra.

    Parameters
    ----------
    idata : arviz.InferenceData or xarray.DataTree
        With the groups observed_data, posterior_predictive and log_likelihood.
    data : DataFrame or path, optional
        The columns along which to look for errors, in the order of the observations.
    var_name : str, optional
        The observed variable, if there are several.

    Returns
    -------
    Model
        Its notes name the rows whose Pareto k is too high for their residuals to be trusted.
    """
    try:
        from arviz_stats.base import array_stats
    except ImportError:
        raise CountcheckError("from_arviz needs arviz-stats. Run pip install arviz-stats.") from None
    groups = {name: _group(idata, name) for name in _HOW_TO_ADD}
    name = _variable(groups, var_name)
    observed = groups["observed_data"][name]
    draws, loglik = (
        _by_draw(groups[each][name], observed, each) for each in ("posterior_predictive", "log_likelihood")
    )
    if draws.shape != loglik.shape or len(draws) < _FEWEST_DRAWS:
        raise CountcheckError(
            f"posterior_predictive has {len(draws):,} draws and log_likelihood {len(loglik):,}. Both need the same "
            f"posterior draws, and at least {_FEWEST_DRAWS} of them."
        )
    frame, positions, response, draws, notes = checked_draws(pd.Series(np.ravel(observed), name=name), draws, data)
    index = frame.index[positions]
    loglik = finite_numbers(loglik[:, positions].T, "log_likelihood", index, "group")
    varies, log_weights, shapes = np.ptp(loglik, axis=1) > 1e-10, np.zeros_like(loglik), np.zeros(len(loglik))
    for row in np.flatnonzero(varies):
        try:
            log_weights[row], shapes[row] = array_stats.psislw(loglik[row])
        except ValueError:  # The largest weights are all equal, so there is no tail to smooth.
            log_weights[row] = -loglik[row]
    log_weights -= special.logsumexp(log_weights, axis=1, keepdims=True)
    limit = min(1 - 1 / np.log10(len(draws)), 0.7)
    if (doubtful := ~(shapes <= limit)).any():
        note = (
            f"Pareto k is above {limit:.2g} in {counted(doubtful.sum(), 'row')}, whose leave-one-out "
            "residuals cannot be "
            "trusted. Such rows sway the fit: review them, or refit without them."
        )
        notes.append(with_rows(note, index[doubtful]))
    scores = special.logsumexp(log_weights + loglik, axis=1)
    source = Simulations(draws, response.values, "leave-one-out", np.exp(log_weights).T, scores)
    return simulated_model(frame, positions, response, source, notes)


def _group(idata: Any, name: str) -> Any:
    if not hasattr(idata, "groups"):
        raise CountcheckError(
            f"Expected ArviZ's InferenceData or DataTree, not a {type(idata).__name__}. Pass what sampling returned."
        )
    try:
        return idata[name]
    except KeyError:
        raise CountcheckError(f"idata has no {name} group. {_HOW_TO_ADD[name]}") from None


def _variable(groups: dict[str, Any], wanted: str | None) -> str:
    shared = [
        str(name)
        for name in groups["observed_data"].data_vars
        if all(name in each.data_vars for each in groups.values())
    ]
    if not shared:
        raise CountcheckError(f"No variable is in all of {quoted(groups)}. Give it the same name in each.")
    if wanted is None and len(shared) > 1:
        raise CountcheckError(
            f"idata has the observed variables {quoted(shared)}. Choose one, as in var_name='{shared[0]}'."
        )
    if wanted is not None and wanted not in shared:
        raise CountcheckError(f"idata has no draws and log-likelihood of '{wanted}'. {did_you_mean(wanted, shared)}")
    return wanted or shared[0]


def _by_draw(values: Any, observed: Any, group: str) -> Array:
    """Shaped (draws, rows), with the rows in the order of the observations."""
    sample = [name for name in _SAMPLE if name in values.dims] or [values.dims[0]]
    own = [name for name in values.dims if name not in sample]
    values = values.transpose(*sample, *(observed.dims if set(own) == set(observed.dims) else own))
    if values.shape[len(sample) :] != observed.shape:
        raise CountcheckError(
            f"{group} has the shape {values.shape[len(sample) :]} in each draw, and the observations {observed.shape}. "
            "Compute it for the rows that the model was fitted to."
        )
    for name in (name for name in own if name in observed.indexes and name in values.indexes):
        if not values.indexes[name].equals(observed.indexes[name]):
            raise CountcheckError(
                f"The '{name}' of {group} is not that of the observations. Put them in the same order."
            )
    return np.asarray(values, dtype=float).reshape(-1, observed.size)
