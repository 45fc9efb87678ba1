"""The zero-inflated Poisson distribution."""

from typing import ClassVar

from .poisson import Poisson
from .zero_modified import ZeroInflated


class ZeroInflatedPoisson(ZeroInflated):
    """Structural zeros mixed with a Poisson."""

    name = "zip"
    label = "zero-inflated Poisson"
    parts = ("mean", "zero")
    vanishing: ClassVar[dict[str, str]] = {"zero": "the data show no extra zeros"}
    base_kind = Poisson
    reduces_to: ClassVar[dict[str, str]] = {"zero": "poisson"}
    cost = 2.0
