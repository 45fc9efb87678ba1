"""Cross-fitting anything that has scikit-learn's interface."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import refuse_rows
from ..families import get_family
from ..model import Model
from ..support.errors import CountcheckError
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.progress import with_progress
from ..support.wording import counted, quoted, with_rows
from .features import Features
from .folds import folds_of, label_codes
from .from_predictions import Predictions, predicted_model
from .rows import Rows
from .training import Trainer


@with_progress("Cross-fitting")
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
        The estimator gets its rows in the same form: pandas, polars, Arrow, NumPy, sparse or a list.
    y : array-like
        A classifier gets these labels, so its class weights name them.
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
        Labels of rows that must stay in one fold. An inner search by groups gets them too.
    seed : int
        For random folds.
    **parameters
        As in `from_predictions`. ``weights`` are also the estimator's ``sample_weight``.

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
    if exposure is not None and not kind.takes("exposure"):
        raise CountcheckError(f"exposure= is for counts and amounts, not '{family}'. Remove it.")
    features = Features(X)
    rows = Rows(y, features.frame, features.has_an_index) if data is None else Rows(y, data)
    features.refuse_other_rows(rows)
    given = parameters | ({} if exposure is None else {"exposure": exposure})
    labels = None if groups is None else label_codes(groups, rows, "groups")
    trainer, folds = (
        Trainer(estimator, features, rows, kind, given, labels),
        folds_of(cv, features.native, rows, labels, seed),
    )
    tested, pieces = np.zeros(len(rows.frame), dtype=int), []
    for number, (train, test) in enumerate(folds, 1):
        tested[test] += 1
        step = f"fold {number} of {len(folds)}"
        pieces.append(trainer.fitted(train, step).predictions(features.take(test), step).set_axis(test))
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
    rows.notes += dict.fromkeys(trainer.notes)
    rows.coding = trainer.coding
    model = predicted_model(rows, predicted, family, "cross-fitted", given, strict=False)

    def on_new_rows(new: Any) -> Model:
        inputs, fresh = features.of_new_rows(new), Rows(rows.name, new)
        fresh.coding = trainer.coding
        named = {name: getattr(value, "name", None) or value for name, value in given.items()}
        if unnamed := [name for name, value in named.items() if not np.isscalar(value)]:
            raise CountcheckError(f"{quoted(unnamed)} had no column name. Give it as a name, or as a named Series.")
        values = trainer.fitted(np.arange(len(tested)), "all rows").predictions(inputs, "the new rows")
        return predicted_model(fresh, values.set_axis(fresh.frame.index), family, "held out", named, strict=False)

    assert isinstance(model.source, Predictions)
    return replace(model, source=replace(model.source, on_new_rows=on_new_rows))
