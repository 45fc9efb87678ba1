"""Why a fit's own numbers cannot be taken at face value."""

from enum import Enum
from typing import NamedTuple


class Flaw(Enum):
    UNCONVERGED = "the fit did not converge"
    SINGULAR = "the fit is singular"
    HUGE_SD = "a group SD has run away"
    LAPLACE = "Laplace's approximation is poor"


class Doubt(NamedTuple):
    flaw: Flaw
    group: str  # that it concerns
    cause: str
    remedy: str

    @property
    def note(self) -> str:
        return f"{self.cause} {self.remedy}"
