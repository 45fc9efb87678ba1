"""One source of models a file, and the table that finds them."""

from typing import Any

from ..models.abilities import Source
from ..models.fitting import OwnFit
from ..models.model import Model, not_a_model
from .from_predictions import Predictions
from .from_simulations import Simulations
from .from_statsmodels import Statsmodels
from .held_out import HeldOut

_SOURCES: tuple[type[Source], ...] = (OwnFit, Statsmodels, Simulations, Predictions, HeldOut)
SOURCES = {source.origin: source for source in _SOURCES}


def recognised(thing: Any) -> Model | None:
    """`thing` as a model, if it is one of ours or a source knows its kind."""
    if isinstance(thing, Model):
        return thing
    return next(filter(None, (source.recognise(thing) for source in SOURCES.values())), None)


def as_model(thing: Any) -> Model:
    """As `recognised`, with a refusal for anything else."""
    model = recognised(thing)
    if model is None:
        raise not_a_model(thing)
    return model
