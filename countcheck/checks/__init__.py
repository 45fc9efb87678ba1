"""One check a file, and the table that lists them."""

from .autocorrelation import Autocorrelation
from .base import Check
from .dispersion import Dispersion
from .distribution import FnFnDistance
from .group_mean import GroupMean
from .group_spread import GroupSpread
from .mean import Mean
from .outliers import Outliers
from .skewness import Skewness
from .spread import Spread
from .tails import Tails
from .trend import Trend
from .zeros import Zeros

_CHECKS: tuple[Check, ...] = (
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
    FnFnDistance(),
    Outliers(),
)
CHECKS = {check.name: check for check in _CHECKS}
