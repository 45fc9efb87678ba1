"""One remedy a file, and the table that lists them."""

from .base import Remedy
from .covariate import Covariate
from .dispersion_family import DispersionFamily
from .dispersion_terms import DispersionTerms
from .interaction import Interaction
from .link import Link
from .maximum import Maximum
from .nonlinear import Nonlinear
from .outliers import ReviewRows
from .simplify import Simplify
from .zero_family import ZeroFamily
from .zero_terms import ZeroTerms

_REMEDIES: tuple[Remedy, ...] = (
    Maximum(),
    Nonlinear(),
    Covariate(),
    Interaction(),
    DispersionTerms(),
    ZeroTerms(),
    DispersionFamily(),
    ZeroFamily(),
    Link(),
    ReviewRows(),
    Simplify(),
)
REMEDIES = {remedy.name: remedy for remedy in _REMEDIES}
