"""Refitting an option, and what it gains."""

from ..adapters.own_fit import fit_spec
from ..model import Model
from ..models.spec import Spec
from ..support.arrays import Array
from ..support.errors import CountcheckError

LEAST_AIC_GAIN = 2.0


def gain(base: Model, model: Model) -> float:
    """Twice the gain in log-likelihood; for quasi-Poisson, in quasi-likelihood at the base's scale."""
    return 2 * (model.estimate.loglik - base.estimate.loglik) / base.estimate.scale


def aic_change(base: Model, model: Model) -> float:
    return 2 * (model.n_params - base.n_params) - gain(base, model)


def sound_fit(spec: Spec, base: Model, positions: Array) -> Model | None:
    """`spec` on exactly those rows of the base's data, or None if it gives no sound fit there."""
    try:
        model = fit_spec(spec, base.frame, positions)
    except CountcheckError:
        return None
    return model if model.converged and len(model.positions) == len(positions) else None
