"""One remedy a file, and the table that lists them."""

from .association import Association
from .base import Remedy
from .covariate import Covariate
from .dispersion_family import DispersionFamily
from .dispersion_terms import DispersionTerms
from .errors import HonestErrors
from .exposure import Exposure
from .factorial import Factorial
from .group_intercept import GroupIntercept
from .group_slope import GroupSlope
from .interaction import Interaction
from .link import Link
from .maximum import Maximum
from .nonlinear import Nonlinear
from .outliers import ReviewRows
from .season import Season
from .simplify import Simplify
from .surface import SpatialSurface
from .thresholds import UnequalThresholds
from .time_trend import TimeTrend
from .truncation import Truncation
from .yes_no import YesNo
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
    Truncation(),
    YesNo(),
    Link(),
    UnequalThresholds(),
    GroupIntercept(),
    GroupSlope(),
    Exposure(),
    TimeTrend(),
    Season(),
    SpatialSurface(),
    Association(),
    Factorial(),
    HonestErrors(),
    ReviewRows(),
    Simplify(),
)
REMEDIES = {remedy.name: remedy for remedy in _REMEDIES}
