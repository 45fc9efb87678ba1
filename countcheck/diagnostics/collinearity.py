"""Generalised variance inflation factors."""

from typing import Any

import numpy as np
import pandas as pd

from ..adapters import as_model
from ..models.abilities import Estimates
from ..models.parts import Part, orthonormal_block
from ..support.display import Table
from ..support.memory import SMALLER_MODEL, within_memory
from ..support.wording import quoted


@within_memory(SMALLER_MODEL)
def collinearity(model: Any) -> pd.DataFrame:
    """How much each term of the mean overlaps with the others.

    ``GVIF = det(R11) det(R22) / det(R)``, where R is the correlation matrix of the model's columns, and
    R11 and R22 are its blocks for the term and for the rest. The fit's working weights are not used.

    Parameters
    ----------
    model : Model or statsmodels result

    Returns
    -------
    pandas.DataFrame
        Indexed by term: gvif, df, and adjusted = ``gvif ** (1 / (2 df))``. An adjusted value above 2.24
        corresponds to a VIF above 5.
    """
    model = as_model(model)
    own = model.need(Estimates, "Collinearity").estimate.problem.blocks[0]
    # Centring takes out the intercept, and one level of a factor that was coded without it.
    block = orthonormal_block(Part("mean", own.user_matrix(), own.columns, own.terms), implicit_intercept=True)
    centred = block.basis - np.average(block.basis, axis=0, weights=model.weights)
    root = np.linalg.cholesky((centred.T * model.weights) @ centred).T @ np.linalg.inv(block.to_user)
    root /= np.linalg.norm(root, axis=0)

    def log_volume(columns: Any) -> float:
        return (
            float(2 * np.log(np.abs(np.diag(np.linalg.qr(root[:, columns], mode="r")))).sum()) if columns.any() else 0.0
        )

    terms, rows = np.array(block.terms, dtype=object), []
    for term in dict.fromkeys(block.terms):
        mine = terms == term
        gvif = np.exp(log_volume(mine) + log_volume(~mine) - log_volume(mine | ~mine))
        rows.append((gvif, int(mine.sum()), gvif ** (0.5 / mine.sum())))
    table = Table(
        rows, columns=["gvif", "df", "adjusted"], index=pd.Index(list(dict.fromkeys(block.terms)), name="term")
    )
    high = table.index[table["adjusted"] > np.sqrt(5)]
    table.attrs["notes"] = [f"Strongly collinear (adjusted above 2.24): {quoted(high)}."] if len(high) else []
    return table
