"""Simulating responses from an estimate and fitting them again: one kind of estimate a file."""

from ..estimation import Estimate
from ..mixed.estimation import MixedEstimate
from .base import Refitter
from .mixed import MixedRefitter
from .plain import PlainRefitter

REFITTERS: dict[type[Estimate], type[Refitter]] = {Estimate: PlainRefitter, MixedEstimate: MixedRefitter}
