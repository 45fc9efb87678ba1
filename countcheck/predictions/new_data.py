"""The same model, to be checked on rows that it has not seen."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import refuse_rows
from ..data.expressions import Memory, tokenise
from ..data.frames import column
from ..data.loading import as_frame
from ..data.response import Response, encode_response
from ..models.abilities import Given, Refits
from ..models.estimation import starting_values
from ..models.fitted import Fitted
from ..models.preparing import refuse_outside_support, usable_rows
from ..models.problem import expand_rows
from ..models.spec import Spec
from ..support import limits
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.parallel import single_threaded_blas
from ..support.randomness import generator
from ..support.wording import counted
from .delta_method import Predicted, first_predictor
from .held_out import HeldOut
from .new_rows import refuse_strata, row_maker
from .plausible import plausible
from .predicting import refuse_improper_rows
from .simulations import Simulations

_MOST_DRAWS, _FEWEST_DRAWS = 999, 199
_MOST_DRAWN_CELLS = 20_000_000


@within_memory(SMALLER_MODEL)
def on_new_data(model: Fitted, data: Any) -> Fitted:
    if isinstance(model.source, Given):
        return model.source.on_new_data(data)
    fit = model.need(Refits, "A check on new rows").estimate
    refuse_strata(model, "A check on new rows", "Fit the same formula to the new rows, and check that.")
    spec, frame = _written_out(model), as_frame(data)
    rows, positions, weights, notes = usable_rows(spec, model.formulas, frame, None)
    if weights is not None:
        rows, frame = rows.iloc[expand_rows(weights)], frame.iloc[positions[expand_rows(weights)]]
        positions, spec = np.arange(len(frame)), replace(spec, weights=None)
        notes.append(f"Each row is repeated as often as '{model.spec.weights}' says.")
    if len(rows) < 2:
        raise CountcheckError("The new data has fewer than two usable rows. Pass more.")
    if seen := _seen_rows(model, rows):
        notes.append(
            f"{counted(seen, 'row')} of the new data seem to be training rows, which makes the model look too good."
        )
    response = _response(model, rows)
    with single_threaded_blas(), np.errstate(all="ignore"):
        new = row_maker(model)(rows, response.trials)
        refuse_rows(
            ~new.estimable, rows.index, "The fit says nothing about the combination of values", "Leave those rows out."
        )
        predicted = Predicted(fit, new)
        refuse_improper_rows(predicted, rows.index)
        source: Given
        if model.mixed:
            source = _with_groups(predicted, response.values)
        else:
            start = starting_values(fit.problem.scoring, model.response.values)[-1] if fit.flat.shape[1] else fit.beta
            source = HeldOut(fit.problem, new.problem, fit.beta, start)
    return Fitted(spec, frame, positions, response, source, tuple(notes))


def _written_out(model: Fitted) -> Spec:
    """Among other columns, a dot would stand for other terms."""
    texts: dict[str, Any] = {"formula" if part == "mean" else part: each.text for part, each in model.formulas.items()}
    dotted = {
        name: text
        for name, text in texts.items()
        if any(token.text == "." for token in tokenise(getattr(model.spec, name)))
    }
    return replace(model.spec, errors=None, **dotted)


def _seen_rows(model: Fitted, rows: pd.DataFrame) -> int:
    """How many rows have a training row's label and values, if that is too many for chance."""
    columns = [name for name in rows if name in model.frame]
    old, new = (pd.util.hash_pandas_object(each[columns]) for each in (model.frame.iloc[model.positions], rows))
    count = int(new.isin(old).sum())
    return count if count > 0.9 * len(rows) else 0


def _response(model: Fitted, rows: pd.DataFrame) -> Response:
    """Coded as it was in the fit, whichever of its levels occur here."""
    expression, fitted = model.formulas["mean"].response, model.response
    assert expression is not None
    memory = Memory()
    expression.evaluate(model.frame[list(expression.variables)].iloc[model.positions], memory)
    if not fitted.levels:
        response = encode_response(expression, rows, model.kind.response, model.spec.trials, True, memory)
        refuse_outside_support(model.kind, response, rows.index)
        return response
    values = column(rows, fitted.name) if expression.is_column else expression.evaluate(rows, memory)
    return fitted.recoded(values, model.source.family.values)


def _with_groups(predicted: Predicted, y: Array) -> Simulations:
    """New rows of one group share its unknown effect, so they are simulated together."""
    count = int(np.clip(_MOST_DRAWN_CELLS // len(y), _FEWEST_DRAWS, _MOST_DRAWS))
    if count * len(y) > limits.DESIGN_CELLS / 4:
        raise CountcheckError(
            f"{len(y):,} new rows are too many to simulate with group terms. Pass a sample of the groups."
        )
    rng = generator(0, "new rows")
    draws = plausible(predicted, rng, count).sample(rng, (count, len(y)))
    doubt = np.square(predicted.each_row(first_predictor).error)[None]
    return Simulations(draws, y, "new rows", None, predicted.distribution(np.minimum(doubt, 25)).logpmf(y[None])[0])
