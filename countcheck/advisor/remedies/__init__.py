"""One remedy a file, and the table that lists them."""

from .association import Association
from .base import Remedy
from .covariate import Covariate
from .dispersion_family import DispersionFamily
from .dispersion_terms import DispersionTerms
from .errors import HonestErrors
from .exposure import Exposure
from .factorial import Factorial
from .free_exposure import FreeExposure
from .group_code import CodeAsGroups
from .group_intercept import GroupIntercept
from .group_slope import GroupSlope
from .interaction import Interaction
from .link import Link
from .logarithm import Logarithm
from .maximum import Maximum
from .nonlinear import Nonlinear
from .outliers import ReviewRows
from .scale import Scale
from .season import Season
from .series import LatentSeries
from .simplify import Simplify
from .strata import WithinSets
from .surface import SpatialSurface
from .thresholds import UnequalThresholds
from .time_trend import TimeTrend
from .truncation import Truncation
from .trust import TrustedFit
from .varying_focus import VaryingFocus
from .whole_groups import WholeGroups
from .within_groups import WithinGroups
from .yes_no import YesNo
from .zero_curve import ZeroCurve
from .zero_family import ZeroFamily
from .zero_terms import ZeroTerms

# What the design calls for is applied in this order.
_REMEDIES: tuple[Remedy, ...] = (
    TrustedFit(),
    WithinSets(),
    CodeAsGroups(),
    Exposure(),
    WholeGroups(),
    WithinGroups(),
    Maximum(),
    Nonlinear(),
    Logarithm(),
    Covariate(),
    Interaction(),
    DispersionTerms(),
    ZeroTerms(),
    ZeroCurve(),
    DispersionFamily(),
    ZeroFamily(),
    Truncation(),
    YesNo(),
    Scale(),
    Link(),
    UnequalThresholds(),
    GroupIntercept(),
    GroupSlope(),
    VaryingFocus(),
    FreeExposure(),
    TimeTrend(),
    Season(),
    LatentSeries(),
    SpatialSurface(),
    Association(),
    Factorial(),
    HonestErrors(),
    ReviewRows(),
    Simplify(),
)
REMEDIES = {remedy.name: remedy for remedy in _REMEDIES}
