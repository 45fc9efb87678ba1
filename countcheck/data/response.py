"""Checking and encoding the response, and the columns that accompany it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..support import limits
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import quoted, short_number
from .columns import Factor, as_factor, finite_numbers, interpret, level_text, refuse_rows
from .expressions import Expression, Memory
from .frames import column

_SUCCESS_WORDS = {"yes", "y", "true", "success", "present", "positive", "case", "event"}


@dataclass(frozen=True, eq=False)
class Response:
    """The response as numbers. `levels` names the categories, lowest (or failure) first."""

    name: str
    values: Array
    trials: Array | None = None
    levels: tuple[str, ...] = ()

    def take(self, rows: Array) -> "Response":
        return Response(self.name, self.values[rows], None if self.trials is None else self.trials[rows], self.levels)

    def recoded(self, values: Any, numbers: Sequence[float] = ()) -> "Response":
        """Other rows' labels in this coding, whichever of the levels they have. `numbers` are those of a rating."""
        factor = as_factor(values, self.name)
        labels = [_same_level(label, self.levels) for label in factor.labels]
        codes = Factor(np.zeros(0), self.levels).recoded(replace(factor, levels=tuple(labels)), self.name).codes
        trials = None if self.trials is None else np.ones(len(codes))
        return Response(self.name, np.array(numbers or (0.0, 1.0))[codes], trials, self.levels)


def _same_level(label: str, levels: Sequence[str]) -> str:
    """True is 1, and False is 0, however a file or a library has since spelled them."""
    twins = next((pair for pair in (("0", "false"), ("1", "true")) if label.casefold() in pair), ())
    return label if label in levels else next((each for each in levels if each.casefold() in twins), label)


def whole_counts(values: Array | Factor, name: str, index: pd.Index, role: str, remedy: str = "") -> Array:
    """`values`, provided that they are whole numbers from zero up."""
    numbers = finite_numbers(values, name, index, role)
    subject = f"The {role} '{name}'"
    refuse_rows(numbers < 0, index, f"{subject} is negative", "Correct those rows, or mark them as missing.")
    refuse_rows(numbers > limits.COUNT, index, f"{subject} is above {limits.COUNT:.0e}", "Check its unit.")
    rounded = np.rint(numbers)
    fractional = np.abs(numbers - rounded) > 1e-9 + 1e-15 * numbers
    refuse_rows(fractional, index, f"{subject} is fractional", remedy or "It must hold whole numbers.")
    return rounded


def frequency_weights(frame: pd.DataFrame, name: str, advice: str = "") -> Array:
    """How many observations each row stands for."""
    remedy = f"Weights are frequencies: how many times a row occurred. {advice or 'Survey weights are not supported.'}"
    return whole_counts(interpret(column(frame, name)), name, frame.index, "weight", remedy)


def log_exposure(frame: pd.DataFrame, name: str) -> Array:
    """The offset that an exposure column implies."""
    values = finite_numbers(interpret(column(frame, name)), name, frame.index, "exposure")
    remedy = "A response above zero needs a positive exposure: correct those rows, and do not pass its logarithm."
    refuse_rows(values <= 0, frame.index, f"The exposure '{name}' is zero or negative", remedy)
    return np.log(values)


def encode_response(
    expression: Expression,
    frame: pd.DataFrame,
    kind: str,
    trials: str | None,
    allow_constant: bool = False,
    memory: Memory | None = None,
) -> Response:
    """Encode the response for a family of this `kind`: count, binomial, ordinal or continuous."""
    name = expression.variables[0] if expression.is_factor_call else expression.label
    index, values = frame.index, expression.evaluate(frame, memory)
    paired = expression.function == "cbind" and kind == "binomial"
    if not (isinstance(values, Factor) or (isinstance(values, np.ndarray) and (values.ndim == 1 or paired))):
        raise CountcheckError(f"The response '{name}' must be one column; cbind() is for binomial models.")
    if paired:
        if trials is not None:
            raise CountcheckError("Give either cbind(successes, failures) or trials=, not both.")
        pair = [whole_counts(side, name, index, "response") for side in np.asarray(values).T]
        response = _successes(name, pair[0], pair[0] + pair[1], name, index)
    elif kind == "binomial" and trials is not None:
        totals = whole_counts(interpret(column(frame, trials)), trials, index, "number of trials")
        remedy = f"As a share of '{trials}' it gives no whole successes either. Give their number."
        response = _successes(name, whole_counts(values, name, index, "response", remedy), totals, trials, index)
    elif kind == "binomial":
        response = _two_levels(name, expression.text, values, index)
    elif kind == "ordinal":
        response = _ordered(name, expression.text, values, index)
    elif kind == "count":
        remedy = "For a rate, model the count and give exposure=; for a measurement use family='{}'."
        remedy = remedy.format(family_for_range(_numeric(name, values)))
        response = Response(name, whole_counts(_numeric(name, values), name, index, "response", remedy))
    else:
        response = Response(name, finite_numbers(_numeric(name, values), name, index, "response"))
    if not allow_constant:
        _refuse_constant(response)
    return response


def family_for_range(values: Array) -> str:
    """The narrowest family for measurements that takes these values."""
    low, high = values.min(), values.max()
    if not low >= 0:
        return "gaussian"
    if high <= 1:
        return "beta" if low > 0 and high < 1 else "ordbeta"
    return "gamma" if low > 0 else "tweedie"


def _numeric(name: str, values: Array | Factor) -> Array:
    if isinstance(values, Factor):
        raise CountcheckError(
            f"The response '{name}' holds the labels {quoted(values.labels, 4)}, not numbers. Use "
            "family='binomial' for two labels, or 'cumulative' for ordered ones. If they are a file's value "
            "labels for counts, read it with value_labels=False."
        )
    return values


def _successes(name: str, successes: Array, trials: Array, trials_name: str, index: pd.Index) -> Response:
    refuse_rows(trials == 0, index, f"'{trials_name}' has no trials", "Remove those rows.")
    problem = f"The successes '{name}' exceed the trials '{trials_name}'"
    refuse_rows(successes > trials, index, problem, "Give the total of successes and failures as trials.")
    return Response(name, successes, trials)


def is_affirmative(label: str) -> bool:
    return label.casefold() in _SUCCESS_WORDS


def _two_levels(name: str, written: str, values: Array | Factor, index: pd.Index) -> Response:
    if not isinstance(values, Factor):
        values = finite_numbers(values, name, index, "response")
        remedy = (
            f"Give trials= for counts of successes, or write a condition such as I({written} > "
            f"{short_number(np.quantile(np.unique(values), 0.5, method='lower'))})."
        )
        if values.min() >= 0 and values.max() <= 1:
            remedy = (
                "For a proportion, give trials= the column of which it is a share, so that the successes are whole. "
                f"If nothing was counted, use family='{family_for_range(values)}'."
            )
        refuse_rows((values != 0) & (values != 1), index, f"The response '{name}' is not 0 or 1", remedy)
        return Response(name, values, np.ones(len(values)), ("0", "1"))
    labels = values.labels
    if len(labels) > 2:
        raise CountcheckError(
            f"The response '{name}' has {len(labels):,} levels ({quoted(labels, 5)}), and a yes/no model "
            f"needs two. Merge them, write I({written} == '{labels[0]}'), or use family='cumulative'."
        )
    if len(labels) == 1 and isinstance(values.levels[0], bool | np.bool_):
        return Response(name, np.full(len(index), float(values.levels[0])), np.ones(len(index)), ("False", "True"))
    if len(labels) == 1 and len(values.declared) == 2:  # A categorical also knows the level that these rows lack.
        both = Factor(np.array([values.declared.index(labels[0])] * len(index)), values.declared, values.ordered)
        return _two_levels(name, written, both, index)
    flip = [is_affirmative(label) for label in labels] == [True, False] and not values.ordered
    codes = 1 - values.codes if flip else values.codes
    return Response(name, codes.astype(float), np.ones(len(codes)), tuple(labels[::-1] if flip else labels))


def _ordered(name: str, written: str, values: Array | Factor, index: pd.Index) -> Response:
    if isinstance(values, Factor):
        numeric = not any(isinstance(level, str) for level in values.levels)
        if not values.ordered and not (numeric and list(values.levels) == sorted(values.levels)):
            raise CountcheckError(
                f"The response '{name}' has unordered labels ({quoted(values.labels, 5)}). Give their order "
                f"with pandas.Categorical(df['{name}'], categories=[lowest, ..., highest], ordered=True), "
                f"or write ordered({written}, levels=['lowest', ..., 'highest']) in the formula."
            )
        numbers, levels = values.codes + 1.0, tuple(values.labels)
        whole = all(isinstance(level, int | np.integer) for level in values.levels)
        if whole and list(values.levels) == sorted(values.levels):
            numbers = values.values().astype(float)
    else:
        numbers = finite_numbers(values, name, index, "response")
        remedy = "Ratings must be integers or an ordered categorical."
        refuse_rows(numbers != np.rint(numbers), index, f"The response '{name}' is fractional", remedy)
        levels = tuple(level_text(float(level)) for level in np.unique(numbers))
    if len(levels) > limits.ORDINAL_LEVELS:
        raise CountcheckError(
            f"The response '{name}' has {len(levels):,} levels, and the limit for an ordinal model is "
            f"{limits.ORDINAL_LEVELS}. Merge levels, or use a count or gaussian family."
        )
    return Response(name, numbers, None, levels)


def _refuse_constant(response: Response) -> None:
    values, trials = response.values, response.trials
    constant = np.ptp(values) == 0 if trials is None else not values.any() or (values == trials).all()
    if constant:
        is_a_label = len(response.levels) == 1 or (trials is not None and response.levels)
        shown = response.levels[int(values[0]) % len(response.levels)] if is_a_label else short_number(values[0])
        if trials is not None and not response.levels:
            shown = "all successes" if values.any() else "0"
        raise CountcheckError(
            f"The response '{response.name}' is constant ({shown}) in all {len(values):,} rows, so there is "
            "nothing to model. Check the column, and any filter applied to the rows."
        )
