"""Cross-fitting anything that has scikit-learn's interface."""

import copy
import inspect
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import refuse_rows
from ..data.expressions import parse_expression, quote_name
from ..data.frames import column
from ..data.loading import as_frame
from ..data.response import encode_response
from ..families import get_family
from ..model import Model
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.wording import counted, quoted, with_rows
from .folds import folds_of
from .from_predictions import Predictions, predicted_model
from .rows import Rows, one_column


@within_memory(SMALLER_MODEL)
def from_estimator(
    estimator: Any,
    X: Any,
    y: Any,
    family: str = "poisson",
    cv: Any = 5,
    exposure: Any = None,
    *,
    data: Any = None,
    groups: Any = None,
    seed: int = 0,
    **parameters: Any,
) -> Model:
    """Predict each row from a copy of `estimator` that was fitted to the other folds, and check those predictions.

    Parameters
    ----------
    estimator : object
        With ``fit`` and ``predict``, or ``predict_proba`` for yes/no outcomes and ratings. It is never changed.
    X : DataFrame or array
    y : array-like
    family : str
        As in `fit`.
    cv : int, splitter, array-like or iterable
        A number of random folds; an object with ``split``; a fold label for each row; or pairs of training and test
        positions. Rows that no fold tests are left out, with a note.
    exposure : array-like or str, optional
        The estimator is then fitted to the rate, with the exposure as ``sample_weight``.
    data : DataFrame, optional
        The columns along which to look for errors. The default is `X`.
    groups : array-like or str, optional
        Labels of rows that must stay in one fold.
    seed : int
        For random folds.
    **parameters
        As in `from_predictions`.

    Returns
    -------
    Model
        Its `on` takes new rows that have the columns of `X`, the response and any exposure, by name.
    """
    kind = get_family(family).kind
    if (
        isinstance(estimator, type)
        or not hasattr(estimator, "fit")
        or not (hasattr(estimator, "predict") or hasattr(estimator, "predict_proba"))
    ):
        raise CountcheckError("The estimator must be an object with fit and predict, such as PoissonRegressor().")
    if exposure is not None and kind.response != "count":
        raise CountcheckError(f"exposure= is for counts, not '{family}'. Remove it.")
    features = _features(X)
    rows = Rows(y, _as_data(features) if data is None else data)
    if features.shape[0] != len(rows.frame):
        raise CountcheckError(
            f"X has {counted(features.shape[0], 'row')}, and y has {len(rows.frame):,}. Pass the same rows."
        )
    trainer = _Trainer(
        estimator, features, rows, family, exposure if exposure is not None else parameters.get("trials")
    )
    tested, pieces = np.zeros(len(rows.frame), dtype=int), []
    for train, test in folds_of(cv, features, rows, groups, seed):
        refuse_rows(
            np.isin(np.arange(len(tested)), np.intersect1d(train, test)),
            rows.frame.index,
            "A fold trains on what it tests",
            "Keep them apart.",
        )
        tested[test] += 1
        pieces.append(trainer.predictions(trainer.fitted(train), _taken(features, test)).set_axis(test))
    refuse_rows(
        tested > 1,
        rows.frame.index,
        "The folds predict more than once",
        "Use folds that do not overlap, such as KFold.",
    )
    untested = rows.positions[tested[rows.positions] == 0]
    if len(untested) > len(rows.positions) - 2:
        raise CountcheckError("The folds test fewer than two rows. Check cv.")
    if len(untested):
        rows.notes.append(
            with_rows(f"Left out {counted(len(untested), 'row')} that no fold predicts.", rows.frame.index[untested])
        )
        rows.positions = np.setdiff1d(rows.positions, untested)
    predicted = pd.concat(pieces).reindex(range(len(tested))).set_axis(rows.frame.index)
    given = parameters | ({} if exposure is None else {"exposure": exposure})
    model = predicted_model(rows, predicted, family, "cross-fitted", given, strict=False)

    def on_new_rows(new: Any) -> Model:
        if not isinstance(features, pd.DataFrame):
            raise CountcheckError("X had no column names. Predict for the new rows yourself, and use from_predictions.")
        fresh = Rows(rows.name, new)
        named = {name: getattr(value, "name", None) or value for name, value in given.items()}
        if unnamed := [name for name, value in named.items() if not np.isscalar(value)]:
            raise CountcheckError(f"{quoted(unnamed)} had no column name. Give it as a name, or as a named Series.")
        inputs = pd.DataFrame({name: column(fresh.frame, str(name)) for name in features})
        values = trainer.predictions(trainer.fitted(np.arange(len(tested))), inputs).set_axis(fresh.frame.index)
        return predicted_model(fresh, values, family, "held out", named, strict=False)

    assert isinstance(model.source, Predictions)
    return replace(model, source=replace(model.source, on_new_rows=on_new_rows))


def _features(X: Any) -> Any:
    """A copy that rows can be taken from: an array, a sparse matrix or a pandas frame."""
    if isinstance(X, np.ndarray | pd.DataFrame) or hasattr(X, "tocsr"):
        return X.copy()
    return np.array(X) if isinstance(X, list | pd.Series) else as_frame(X)


def _as_data(features: Any) -> pd.DataFrame:
    if isinstance(features, pd.DataFrame):
        return features
    if hasattr(features, "tocsr"):
        return pd.DataFrame(index=range(features.shape[0]))
    if features.ndim != 2:
        raise CountcheckError("X must have rows and columns. For one column, pass X.reshape(-1, 1).")
    return pd.DataFrame(features).add_prefix("x")


def _taken(features: Any, positions: Array) -> Any:
    if isinstance(features, pd.DataFrame):
        return features.iloc[positions]
    return (features.tocsr() if hasattr(features, "tocsr") else features)[positions]


class _Trainer:
    """Fits copies of an estimator. `sizes` are exposures or trials, by which the response is divided and weighted."""

    def __init__(self, estimator: Any, features: Any, rows: Rows, family: str, sizes: Any) -> None:
        self.estimator, self.features, self.kind = _fresh(estimator), features, get_family(family).kind
        self.observed, self.weights = rows.frame[rows.name], None
        self.target, self.usable = self.observed.to_numpy(), rows.positions
        self.levels: list[Any] = []
        if sizes is not None:
            self.weights = np.ones(len(rows.frame))
            self.weights[rows.positions] = rows.numbers(
                sizes, "exposure" if self.kind.response == "count" else "trials"
            )
            refuse_rows(
                self.weights < 0, rows.frame.index, "The exposure or trials are negative", "Correct those rows."
            )
            self.usable = self.usable[self.weights[self.usable] > 0]
        elif self.kind.response in ("binomial", "ordinal"):
            expression = parse_expression(quote_name(rows.name))
            response = encode_response(expression, rows.frame.iloc[rows.positions], self.kind.response, None)
            # Codes suit every classifier, and keep the levels' own order.
            self.levels, self.target = list(response.levels), np.zeros(len(rows.frame), dtype=int)
            self.target[rows.positions] = np.unique(response.values, return_inverse=True)[1]
        if not self.levels:
            self.target = np.zeros(len(rows.frame))
            self.target[rows.positions] = rows.numbers(rows.name, "y")
        if self.kind.response == "ordinal" and not hasattr(estimator, "predict_proba"):
            raise CountcheckError("Ratings need the probability of each level. Use an estimator with predict_proba.")

    def fitted(self, positions: Array) -> Any:
        estimator, rows = _fresh(self.estimator), np.intersect1d(positions, self.usable)
        target, options = self.target[rows], {}
        if self.weights is not None:
            target, options = target / self.weights[rows], {_weight_argument(estimator): self.weights[rows]}
        try:
            estimator.fit(_taken(self.features, rows), target, **options)
        except (ValueError, TypeError) as error:
            raise CountcheckError(
                f"The estimator could not be fitted ({error}). Make sure that it takes this X and y."
            ) from error
        return estimator

    def predictions(self, estimator: Any, features: Any) -> pd.Series | pd.DataFrame:
        if not (self.levels and hasattr(estimator, "predict_proba")):
            return one_column(np.asarray(estimator.predict(features)), "The estimator's prediction")
        table = np.asarray(estimator.predict_proba(features))
        classes = getattr(estimator, "classes_", range(table.shape[1]))
        whole = pd.DataFrame(table, columns=classes).reindex(columns=range(len(self.levels)), fill_value=0.0)
        return whole[1] if self.kind.response == "binomial" else whole.set_axis(self.levels, axis=1)


def _fresh(estimator: Any) -> Any:
    """An unfitted copy: one that kept its fit could start from it, and so have seen the test rows."""
    if hasattr(estimator, "get_params"):
        try:
            from sklearn.base import clone
        except ImportError:
            return type(estimator)(**copy.deepcopy(estimator.get_params(deep=False)))
        return clone(estimator)
    return copy.deepcopy(estimator)


def _weight_argument(estimator: Any) -> str:
    if steps := getattr(estimator, "steps", None):
        return f"{steps[-1][0]}__{_weight_argument(steps[-1][1])}"
    if inner := getattr(estimator, "estimator", None) if hasattr(estimator, "refit") else None:
        return _weight_argument(inner)
    arguments = inspect.signature(estimator.fit).parameters
    if "sample_weight" not in arguments and not any(each.kind is each.VAR_KEYWORD for each in arguments.values()):
        raise CountcheckError(
            f"{type(estimator).__name__} takes no sample_weight, which an exposure needs. Put the exposure among the "
            "columns of X instead."
        )
    return "sample_weight"
