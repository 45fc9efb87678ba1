"""Ranking models by AIC."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...adapters import as_model
from ...model import Model
from ...models.abilities import Probabilities
from ...support.arrays import Array
from ...support.display import Table
from ...support.errors import CountcheckError
from ...support.wording import quoted
from .likelihood_ratio import likelihood_ratio
from .log_scores import log_scores, ranked_by_log_score


def compare(*models: Any) -> pd.DataFrame:
    """Compare fits to the same rows and the same response.

    Parameters
    ----------
    *models : Model or statsmodels result
        Or one list of them, or one dict from names to them.

    Returns
    -------
    pandas.DataFrame
        A row for each model, in the order given: aic, delta_aic, weight (Akaike's), bic, loglik, n_params
        and n_obs; family and formula; a likelihood-ratio test against the largest other model nested in it
        (lr_against, lr_statistic, lr_df, lr_p); and a note. A model that has no likelihood or did not
        converge has no delta_aic and no weight. Normal models of a column's logarithm or power are ranked with
        other models of that column by their densities for the column itself.

        Models on rows that they have not seen get instead log_score (the mean log probability of a row),
        delta_log_score (against the best), its std_error, n_obs, family, formula and note.

    Raises
    ------
    CountcheckError
        If the rows or the responses differ. `Session.compare` refits on the common rows.
    """
    given: Any = models[0] if len(models) == 1 and isinstance(models[0], Mapping | list | tuple) else models
    if not given:
        raise CountcheckError("There is nothing to compare. Pass one or more fitted models.")
    fitted = [as_model(model) for model in (given.values() if isinstance(given, Mapping) else given)]
    names = [str(name) for name in given] if isinstance(given, Mapping) else _names(fitted)
    unscored = [name for name, model in zip(names, fitted) if log_scores(model) is None]
    if 0 < len(unscored) < len(fitted):
        raise CountcheckError(
            f"{quoted(unscored)} cannot be ranked with the others, which predict rows that they have not "
            "seen: a log score "
            "is never mixed with AIC. Give each a likelihood on the same unseen rows, with model.on(new_data), "
            "from_estimator or from_predictions."
        )
    for name, model in zip(names[1:], fitted[1:]):
        reason = why_incomparable(fitted[0], model)
        if reason:
            raise CountcheckError(
                f"'{names[0]}' and '{name}' cannot be ranked together: {reason}. Fit both to the same rows "
                "and response; Session.compare does that for you."
            )
    if not unscored:
        return ranked_by_log_score(fitted, pd.Index(names, name="model"))
    return ranked(fitted, pd.Index(names, name="model"))


def _names(models: Sequence[Model]) -> list[str]:
    families = [model.family for model in models]
    return families if len(set(families)) == len(families) else [f"{i + 1}: {name}" for i, name in enumerate(families)]


def why_incomparable(first: Model, second: Model) -> str:
    """Why two likelihoods are not of the same data; empty if they are."""
    if len(first.index) != len(second.index):
        return f"they use different rows ({len(first.index):,} and {len(second.index):,})"
    order: Any = slice(None)
    if not first.index.equals(second.index):
        order = second.index.get_indexer(first.index) if second.index.is_unique else np.array([-1])
        # A fit from bare arrays has no labels to go by.
        unlabelled = any(
            not model.source.follows_spec and model.index.equals(pd.RangeIndex(len(model.index)))
            for model in (first, second)
        )
        if unlabelled:
            order = slice(None)
        elif (order < 0).any():
            return "they use different rows"
    elif first.frame.index.equals(second.frame.index) and not np.array_equal(first.positions, second.positions):
        return "they use different rows"
    if not have_one_outcome(first, second, slice(None), order):
        return "their responses differ"
    if not are_conditioned_alike(first, second):
        return "a conditional logit takes its strata's totals as given, and the other model does not"
    if not np.array_equal(first.weights, second.weights[order]):
        return "their weights differ"
    if not are_measured_alike(first, second):
        return "one has a density and the other probabilities"
    return ""


def have_one_outcome(first: Model, second: Model, mine: Any, theirs: Any) -> bool:
    """On those rows of each. Neither a power nor the choice of the success changes what the likelihood is of."""
    levels = second.response.levels
    if levels and second.response.trials is not None and first.response.levels == levels[::-1]:
        return np.array_equal(first.response.values[mine], 1 - second.response.values[theirs])
    pairs = [(first.outcome, second.outcome)]
    if not (first.power and second.power):  # One may have the other's power as a column of its own.
        pairs.append((first.response, second.response))
    return any(np.allclose(one.values[mine], other.values[theirs], rtol=1e-12, atol=0) for one, other in pairs)


def are_measured_alike(first: Model, second: Model) -> bool:
    """A density is no probability, so both must give a probability of its own to the same observed values."""
    if not (first.can(Probabilities) and second.can(Probabilities)):
        return True
    y = first.outcome.values
    return np.array_equal(first.kind.support.has_mass(y), second.kind.support.has_mass(y))


def aic_gap(model: Model, other: Model) -> float:
    """The first AIC less the second, for models that can be compared."""
    return float(np.subtract(*(np.array([model.aic, other.aic]) - 2 * _jacobians([model, other]))))


def _jacobians(models: Sequence[Model]) -> Array:
    """Powers of one column are ranked by their densities for that column. Models of the same values need nothing."""
    totals = [each.weights @ each.response.values for each in models]
    return np.array([each.log_jacobian for each in models]) * (not np.allclose(totals, totals[0], rtol=1e-10, atol=0))


def ranked(models: Sequence[Model], labels: pd.Index) -> Table:
    """The comparison table of models that are known to be comparable."""
    eligible = np.array([model.converged and np.isfinite(model.aic) for model in models])
    jacobians = _jacobians(models)
    aic = np.array([model.aic for model in models]) - 2 * jacobians
    delta = np.where(eligible, aic - aic[eligible].min(initial=np.inf), np.nan)
    support = np.exp(-delta / 2)
    table = Table({"aic": aic, "delta_aic": delta, "weight": support / (np.nansum(support) or 1)}, index=labels)
    for name in ("bic", "loglik", "n_params", "n_obs", "family", "formula"):
        table[name] = [getattr(model, name) for model in models]
    table["bic"], table["loglik"] = table["bic"] - 2 * jacobians, table["loglik"] + jacobians
    rows, by_size = (
        [],
        sorted(np.flatnonzero(eligible).tolist(), key=lambda j: (-models[j].n_params, -models[j].loglik)),
    )
    for i, model in enumerate(models):
        tests = ((j, likelihood_ratio(models[j], model)) for j in by_size if eligible[i] and j != i)
        against, test = next(((j, test) for j, test in tests if test), (0, None))
        if test:
            note = f"The likelihood-ratio test {test.remark}." if test.remark else ""
            rows.append((str(labels[against]), *test[:3], note))
        else:
            cause = (
                "it has no AIC"
                if model.given
                else "it has no likelihood"
                if model.converged
                else "it did not reach the maximum"
            )
            rows.append(("", np.nan, np.nan, np.nan, "" if eligible[i] else f"Not ranked: {cause}."))
    for name, values in zip(("lr_against", "lr_statistic", "lr_df", "lr_p", "note"), zip(*rows)):
        table[name] = list(values)
    table["note"] = [
        f"{note} On the scale of {model.outcome.name}, with the Jacobian.".strip() if jacobian else note
        for note, model, jacobian in zip(table["note"], models, jacobians)
    ]
    return table


def are_conditioned_alike(first: Model, second: Model) -> bool:
    """A conditional likelihood takes its strata's totals as given, so it is of other data than any other."""
    names = (each.strata.name if each.strata and each.strata.is_conditional else None for each in (first, second))
    return len(set(names)) == 1
