"""Ranking models by how well they predict rows that they have not seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...model import Model
from ...models.abilities import Given
from ...support.arrays import Array
from ...support.display import Table

READING = (
    "The log score is the mean log probability of rows that the model has not seen: higher is better. A difference "
    "under two standard errors is a tie. The standard errors take the rows as independent."
)


def log_scores(model: Model) -> Array | None:
    """Each row's log probability, if the model has not seen it."""
    return model.source.log_scores(model) if isinstance(model.source, Given) else None


def ranked_by_log_score(models: Sequence[Model], labels: pd.Index) -> Table:
    """For models that all have log scores, of the same rows."""
    index = models[0].index
    scores = np.array(
        [
            np.asarray(log_scores(model))[slice(None) if model.index.equals(index) else model.index.get_indexer(index)]
            for model in models
        ]
    )
    gaps = scores - scores[np.argmax(scores.mean(axis=1))]
    errors = gaps.std(axis=1, ddof=1) / np.sqrt(len(index))
    table = Table(
        {"log_score": scores.mean(axis=1), "delta_log_score": gaps.mean(axis=1), "std_error": errors}, index=labels
    )
    for name in ("n_obs", "family", "formula"):
        table[name] = [getattr(model, name) for model in models]
    table["note"] = np.where((errors > 0) & (-gaps.mean(axis=1) < 2 * errors), "Tied with the best.", "")
    table.attrs = {"notes": [READING]}
    return table
