"""Point and functional residuals."""

from typing import Any

import numpy as np
import pandas as pd

from ...adapters import as_model
from ...families import Distribution
from ...families.links import normal_quantile
from ...model import Model
from ...models.abilities import Probabilities
from ...support.arrays import Array
from ...support.errors import CountcheckError, one_of, warn
from ...support.memory import SMALLER_MODEL, within_memory
from ...support.progress import with_progress
from ...support.randomness import generator
from ...support.wording import counted, with_rows
from .functional import Functional, observed

KINDS = ("quantile", "standardized", "midpoint", "pearson", "deviance", "response", "sign", "surrogate")


@with_progress("Computing residuals")
@within_memory(SMALLER_MODEL)
def residuals(model: Any, kind: str = "quantile", seed: int = 0, *, leave_out: bool = False) -> pd.Series:
    """One residual for each row.

    With ``a = F(y - 1)``, ``b = F(y)`` and ``u`` uniform between them:

    ============  ====================================================================
    quantile      ``Phi^-1(u)``: the randomized quantile residual, or Z-residual
    standardized  the quantile residuals, scaled to mean 0 and variance 1
    midpoint      ``Phi^-1((a + b) / 2)``
    pearson       ``(y - mean) / sd``
    deviance      the signed root of twice the log-likelihood lost to a saturated model
    response      ``y - mean``
    sign          ``a + b - 1``
    surrogate     ``G^-1(u)``, centred, for the link's latent error G (normal if none)
    ============  ====================================================================

    Parameters
    ----------
    model : Model or statsmodels result
    kind : str
    seed : int
        For the kinds that draw ``u``.
    leave_out : bool
        Judge each row by the fit to the other rows: one Newton step, or a refit where the row has much say. With
        group terms the residuals always leave the row out of its group's effect, and this changes nothing.

    Returns
    -------
    pandas.Series
        On the index of the rows used.
    """
    model, kind = as_model(model), one_of("residual kind", kind, KINDS)
    if kind == "deviance":
        model.need(Probabilities, "The deviance residual")
    rng = generator(seed, "residuals")
    if leave_out:
        distribution, known = left_out(model)
        values = np.where(known, point_residuals(kind, distribution, model.y, rng)[0], np.nan)
    else:
        values = point_residuals(kind, model.distribution, model.y, rng, observed(model))[0]
    if not model.can(Probabilities) and not np.isfinite(values).all():
        message = f"The {kind} residual is undefined where all draws are equal. Use kind='quantile'."
        raise CountcheckError(with_rows(message, model.index[~np.isfinite(values)]))
    return pd.Series(values, index=model.index, name=kind)


def point_residuals(
    kind: str, distribution: Distribution, y: Array, rng: np.random.Generator, functional: Functional | None = None
) -> Array:
    """The residuals of a batch of responses."""
    if kind == "response":
        return y - distribution.mean
    if kind == "pearson":
        gap = y - distribution.mean
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(gap == 0, 0.0, gap / np.sqrt(distribution.variance))
    if kind == "deviance":
        return distribution.deviance_residual(y)
    functional = functional or Functional(distribution.interval(y))
    if kind == "sign":
        return functional.lower - np.exp(functional.above)
    # Strictly inside (0, 1), so that no draw lands on an infinite end.
    tails = functional.tails_at(0.5 if kind == "midpoint" else (rng.integers(2**52, size=y.shape) + 0.5) / 2**52)
    latent = distribution.latent(*tails) if kind == "surrogate" else None
    z = normal_quantile(*tails) if latent is None else latent
    if kind == "standardized":
        return (z - z.mean(axis=-1, keepdims=True)) / z.std(axis=-1, ddof=1, keepdims=True)
    return z


@within_memory(SMALLER_MODEL)
def functional_residuals(model: Any, *, leave_out: bool = False) -> pd.DataFrame:
    """Each row's functional residual: the uniform distribution from F(y - 1) to F(y).

    Parameters
    ----------
    model : Model or statsmodels result
    leave_out : bool
        As in `residuals`.

    Returns
    -------
    pandas.DataFrame
        Columns lower and upper, on the index of the rows used. They are equal for a continuous response.
    """
    model = as_model(model)
    distribution, known = left_out(model) if leave_out else (None, True)
    functional = observed(model) if distribution is None else Functional(distribution.interval(model.y))
    ends = {"lower": functional.lower[0], "upper": functional.upper[0]}
    return pd.DataFrame({name: np.where(known, each, np.nan) for name, each in ends.items()}, index=model.index)


def left_out(model: Model) -> tuple[Distribution, Array]:
    """Each row's distribution without that row, and which rows have one."""
    distribution, known = model.source.left_out
    if not known.all():
        message = (
            f"The other rows say nothing about {counted((~known).sum(), 'row')}, such as the only one of a level; "
            "the residual is missing there."
        )
        warn(with_rows(message, model.index[~known]))
    return distribution, known
