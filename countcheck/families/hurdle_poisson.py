"""The Poisson hurdle distribution."""

from typing import ClassVar

from .poisson import Poisson
from .truncated_poisson import TruncatedPoisson
from .zero_modified import Hurdle


class HurdlePoisson(Hurdle):
    """Zero or not, and then a zero-truncated Poisson."""

    name = "hurdle_poisson"
    label = "Poisson hurdle"
    parts = ("mean", "zero")
    vanishing: ClassVar[dict[str, str]] = {"zero": "the data have no zeros"}
    base_kind = Poisson
    positive_kind = TruncatedPoisson
    cost = 2.0
