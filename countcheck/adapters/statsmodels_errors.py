"""The covariance that a statsmodels result reports, in our terms."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..data.expressions import quote_name
from ..models.estimation import Errors
from ..support.arrays import Array
from .adoption import Adoption, add_column


class _Moved:
    """A result with other parameters."""

    def __init__(self, result: Any, params: Array) -> None:
        self._result, self.params = result, params

    def __getattr__(self, name: str) -> Any:
        return getattr(self._result, name)


def reported_errors(result: Any, read: Callable[[Any], Adoption], coefficients: Array) -> Errors | None:
    """None if the result has no usable covariance."""
    params, cov_type = np.asarray(result.params, dtype=float), str(getattr(result, "cov_type", "nonrobust"))
    try:
        covariance = np.asarray(result.cov_params(), dtype=float)
    except ValueError:
        return None
    if covariance.shape != (len(params),) * 2 or not np.isfinite(covariance).all() or (np.diag(covariance) < 0).any():
        return None
    if np.array_equal(coefficients[: len(params)], params):
        slopes = np.eye(len(coefficients), len(params))
    else:
        sizes = 1e-6 * np.maximum(np.abs(params), 1e-6)
        sides = (
            [read(_Moved(result, params + step)).coefficients for step in side * np.diag(sizes)] for side in (1, -1)
        )
        slopes = np.subtract(*map(np.array, sides)).T / (2 * sizes)
    covariance = slopes @ covariance @ slopes.T
    covariance[~slopes.any(axis=1), ~slopes.any(axis=1)] = np.nan
    df = float(getattr(result, "df_resid_inference", result.df_resid)) if getattr(result, "use_t", False) else np.inf
    kind = next((kind for start, kind in _KINDS.items() if cov_type.lower().startswith(start)), "")
    return Errors(covariance, df, "" if cov_type == "nonrobust" else f"statsmodels' {cov_type}", kind)


_KINDS = {"hc": "robust", "cluster": "cluster", "hac": "hac", "nw": "hac"}


def nearest_errors(result: Any, kind: str, frame: pd.DataFrame, positions: Array) -> str | None:
    """The ``errors=`` that a refit should keep. Columns that it needs are added to `frame`."""
    options = getattr(result, "cov_kwds", {})
    groups = np.asarray(options.get("groups", []))
    if kind == "cluster" and groups.shape == positions.shape:
        codes = pd.factorize(groups)[0]
        same = (
            name
            for name in frame
            if pd.api.types.is_hashable(frame[name].iloc[0])
            and np.array_equal(pd.factorize(frame[name].iloc[positions])[0], codes)
        )
        return f"cluster({quote_name(next(same, None) or add_column(frame, positions, 'cluster', codes))})"
    if kind == "hac" and result.cov_type.lower() == "hac":
        order = add_column(frame, positions, "row", np.arange(len(positions)))
        return f"hac({quote_name(order)}, lags={int(options['maxlags'])})"
    return "robust" if kind else None
