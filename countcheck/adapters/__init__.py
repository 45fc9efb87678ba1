"""One source of models a file, and the table that finds them."""

from typing import Any

from ..model import Model, not_a_model
from ..models.abilities import Source
from ..predictions.held_out import HeldOut
from ..predictions.simulations import Simulations
from .from_predictions import Predictions
from .from_statsmodels import Statsmodels
from .own_fit import OwnFit

_SOURCES: tuple[type[Source], ...] = (OwnFit, Statsmodels, Simulations, Predictions, HeldOut)
SOURCES = {source.origin: source for source in _SOURCES}


def recognised(thing: Any) -> Model | None:
    """`thing` as a model, if it is one of ours or a source knows its kind."""
    if isinstance(thing, Model):
        return thing
    found = next(filter(None, (source.recognise(thing) for source in SOURCES.values())), None)
    return None if found is None else Model.of(found)


def as_model(thing: Any) -> Model:
    """As `recognised`, with a refusal for anything else."""
    model = recognised(thing)
    if model is None:
        raise not_a_model(thing)
    return model
