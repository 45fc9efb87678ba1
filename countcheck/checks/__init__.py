"""One check a file, and the table that lists them."""

from .autocorrelation import Autocorrelation
from .base import Check
from .dispersion import Dispersion
from .distribution import FnFnDistance
from .group_code import GroupCode
from .group_confounding import GroupConfounding
from .group_effects import GroupEffects
from .group_mean import GroupMean
from .group_spread import GroupSpread
from .matching import Matching
from .mean import Mean
from .outliers import Outliers
from .skewness import Skewness
from .smooth_test import SmoothTest
from .spatial import Spatial
from .spread import Spread
from .tails import Tails
from .thresholds import Thresholds
from .trend import Trend
from .trust import Trust
from .varying_slopes import VaryingSlopes
from .zeros import Zeros

_CHECKS: tuple[Check, ...] = (
    Trust(),
    GroupCode(),
    Matching(),
    Mean(),
    Dispersion(),
    Skewness(),
    Tails(),
    Trend(),
    Spread(),
    Zeros(),
    GroupMean(),
    GroupSpread(),
    Autocorrelation(),
    VaryingSlopes(),
    GroupEffects(),
    GroupConfounding(),
    Spatial(),
    Thresholds(),
    SmoothTest(),
    FnFnDistance(),
    Outliers(),
)
CHECKS = {check.name: check for check in _CHECKS}
