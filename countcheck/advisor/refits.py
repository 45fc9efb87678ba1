"""Refitting an option, and what it gains."""

from dataclasses import replace

import numpy as np

from ..adapters.own_fit import fit_spec
from ..model import Model
from ..models.doubts import Flaw
from ..models.mixed.flaws import ENOUGH_NODES
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.caching import memoised
from ..support.errors import CountcheckError

LEAST_AIC_GAIN = 2.0
_MOST_CELLS_KEPT = 200_000  # of a design; thirty such trials take 50 MB


def gain(base: Model, model: Model) -> float:
    """Twice the gain in log-likelihood; for quasi-Poisson, in quasi-likelihood at the base's scale."""
    return (
        2
        * (model.estimate.loglik + model.log_jacobian - base.estimate.loglik - base.log_jacobian)
        / base.estimate.scale
    )


def aic_change(base: Model, model: Model) -> float:
    return 2 * (model.n_params - base.n_params) - gain(base, model)


def sound_fit(spec: Spec, base: Model, positions: Array) -> Model | None:
    """`spec` on exactly those rows of the base's data, or None if it gives no sound fit there."""
    model = _converged(spec, base, positions)
    return model if model and len(model.positions) == len(positions) else None


def best_fit(spec: Spec, base: Model, on_any_rows: bool = False) -> Model | None:
    """`spec` on the base's rows, with quadrature if the fit calls for it. `on_any_rows` lets it drop some."""

    def fitted(spec: Spec) -> Model | None:
        model = _converged(spec, base, base.positions)
        return model if model and (on_any_rows or len(model.positions) == len(base.positions)) else None

    model = fitted(spec)
    return (fitted(replace(spec, quadrature=ENOUGH_NODES)) or model) if model and needs_quadrature(model) else model


def needs_quadrature(model: Model) -> bool:
    grouping = model.mixed.grouping if model.mixed else None
    is_rough = any(each.flaw in (Flaw.LAPLACE, Flaw.HUGE_SD) for each in model.doubts)
    return grouping is not None and grouping.takes_quadrature and grouping.quadrature == 1 and is_rough


def _converged(spec: Spec, base: Model, positions: Array) -> Model | None:
    kept = len(positions) * base.n_params <= _MOST_CELLS_KEPT
    return _kept_fit(base, spec, positions.astype(np.int64).tobytes()) if kept else _fit(base, spec, positions)


@memoised
def _kept_fit(base: Model, spec: Spec, rows: bytes) -> Model | None:
    """Several stages of advice, and the answer, try the same models."""
    return _fit(base, spec, np.frombuffer(rows, np.int64))


def _fit(base: Model, spec: Spec, positions: Array) -> Model | None:
    try:
        model = fit_spec(spec, base.frame, positions, base)
    except CountcheckError:
        return None
    return model if model.converged else None
