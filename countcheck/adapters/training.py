"""Fitting copies of an estimator, and reading their predictions."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import level_text, refuse_rows
from ..data.expressions import parse_expression, quote_name
from ..data.response import encode_response
from ..families import Distribution
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import quoted
from .features import Features
from .routing import fit_arguments, fresh_copy
from .rows import Coding, Rows, one_column


@contextmanager
def _explained(action: str) -> Iterator[None]:
    """The estimator's own errors are of any type."""
    try:
        yield
    except (CountcheckError, MemoryError):
        raise
    except Exception as error:
        owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
        names = list(dict.fromkeys(type(each).__name__ for each in owners if hasattr(each, "fit")))
        where = f", in {names[-1]}" if names else ""
        raise CountcheckError(
            f"The estimator failed to {action}{where} ({type(error).__name__}: {str(error).strip()[:400]}). "
            "Make sure that it works by itself on this X and y."
        ) from error


class Trained(NamedTuple):
    estimator: Any
    levels: tuple[str, ...]  # empty unless the response has labels
    codes: dict[str, int]  # the level behind each label that it was fitted to
    is_yes_no: bool

    def predictions(self, features: Any, step: str) -> pd.Series | pd.DataFrame:
        if not (self.levels and hasattr(self.estimator, "predict_proba")):
            with _explained(f"predict {step}"):
                values = np.asarray(self.estimator.predict(features))
            # Anything that only ever answers 0 or 1 classifies, unless it says that it is a regression.
            is_silent = not hasattr(self.estimator, "score")
            if hasattr(self.estimator, "classes_") or (self.levels and is_silent and np.isin(values, (0, 1)).all()):
                raise CountcheckError(
                    f"{type(self.estimator).__name__} predicts classes, which are neither probabilities nor means. "
                    "Use a regressor, or for labels a classifier with predict_proba, such as "
                    "CalibratedClassifierCV(estimator)."
                )
            return one_column(values, "The estimator's prediction")
        with _explained(f"predict {step}"):
            given = np.asarray(self.estimator.predict_proba(features))
            classes = getattr(self.estimator, "classes_", None)
            table = np.zeros((len(given), len(self.levels)))
            table[:, [self.codes[each] for each in (self.codes if classes is None else map(level_text, classes))]] = (
                given
            )
        return pd.Series(table[:, 1]) if self.is_yes_no else pd.DataFrame(table, columns=self.levels)


class Trainer:
    """A total is divided by its exposure or trials, which then weight it. An average keeps its weights."""

    def __init__(
        self,
        estimator: Any,
        features: Features,
        rows: Rows,
        kind: type[Distribution],
        given: dict[str, Any],
        groups: Array | None,
    ) -> None:
        with _explained("be copied"):
            self.estimator = fresh_copy(estimator)
        self.features, self.groups, self.kind, self.usable = features, groups, kind, rows.positions
        self.target, self.weights = np.zeros(len(rows.frame)), None
        self.notes: list[str] = []
        self.coding: Coding | None = None
        size = next(
            (name for name in ("exposure", "trials", "weights", "sample_weight") if given.get(name) is not None), ""
        )
        if kind.response == "ordinal" and not hasattr(estimator, "predict_proba"):
            raise CountcheckError("Ratings need the probability of each level. Use an estimator with predict_proba.")
        if kind.response in ("binomial", "ordinal") and not size:
            self._code_labels(rows)
            return
        self.target[rows.positions] = rows.numbers(rows.name, "y")
        if size:
            self.weights = np.ones(len(rows.frame))
            self.weights[rows.positions] = rows.numbers(given[size], size)
            refuse_rows(self.weights < 0, rows.frame.index, f"{size} is negative", "Correct those rows.")
            self.usable = self.usable[self.weights[self.usable] > 0]
            self.target[self.usable] /= self.weights[self.usable] if size in ("exposure", "trials") else 1

    def _code_labels(self, rows: Rows) -> None:
        observed = rows.frame[[rows.name]].iloc[rows.positions]
        response = encode_response(parse_expression(quote_name(rows.name)), observed, self.kind.response, None)
        numbers, firsts, self.target[rows.positions] = np.unique(
            response.values, return_index=True, return_inverse=True
        )
        self.coding = Coding(response, tuple(numbers.tolist()))
        self.labels = np.array(observed[rows.name].iloc[firsts].tolist())

    def fitted(self, positions: Array, step: str) -> Trained:
        rows, levels = positions[np.isin(positions, self.usable)], self.coding.response.levels if self.coding else ()
        if not (levels and hasattr(self.estimator, "predict_proba")):
            return Trained(self._fit(fresh_copy(self.estimator), rows, self.target[rows], step), levels, {}, True)
        present, codes = np.unique(self.target[rows].astype(int), return_inverse=True)
        if absent := [level for j, level in enumerate(levels) if j not in present]:
            self.notes.append(f"A fold had no row with {quoted(absent)} to train on, and so gives that no chance.")
        labels = self.labels[present]
        try:
            estimator = self._fit(fresh_copy(self.estimator), rows, labels[codes], step)
        except CountcheckError:
            # Some, such as XGBoost's, take only the classes 0, 1, 2, ..., with none left out.
            estimator = self._fit(_for_codes(fresh_copy(self.estimator), labels, self.labels), rows, codes, step)
            labels = np.arange(len(present))
        known = {level_text(label): int(j) for label, j in sorted(zip(labels.tolist(), present))}
        return Trained(estimator, levels, known, self.kind.response == "binomial")

    def _fit(self, estimator: Any, rows: Array, target: Array, step: str) -> Any:
        weights, groups = (None if each is None else each[rows] for each in (self.weights, self.groups))
        with _explained(f"fit {step}"):
            estimator.fit(self.features.take(rows), target, **fit_arguments(estimator, weights, groups))
        return estimator


def _for_codes(estimator: Any, present: Array, labels: Array) -> Any:
    """With its class weights under the codes of the labels that they name."""
    settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
    for name, weights in settings.items():
        if name.endswith("class_weight") and isinstance(weights, dict):
            if unknown := [str(each) for each in weights if each not in labels.tolist()]:
                raise CountcheckError(
                    f"class_weight names {quoted(unknown)}, which y does not have. Use the labels of y."
                )
            estimator.set_params(**{name: {j: weights.get(label, 1.0) for j, label in enumerate(present.tolist())}})
    return estimator
