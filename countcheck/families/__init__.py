"""One distribution a file, and the table that finds them by name."""

from ..support.errors import CountcheckError, one_of
from .adjacent import Adjacent
from .base import Distribution, Family
from .beta import Beta
from .betabinomial import BetaBinomial
from .binomial import Binomial
from .compoisson import ComPoisson
from .cumulative import Cumulative
from .gamma import Gamma
from .gaussian import Gaussian
from .hurdle_negbin import HurdleNegativeBinomial
from .hurdle_poisson import HurdlePoisson
from .negbin import NegativeBinomial
from .negbin1 import NegativeBinomial1
from .ordbeta import OrderedBeta
from .poisson import Poisson
from .quasipoisson import QuasiPoisson
from .truncated_negbin import TruncatedNegativeBinomial
from .truncated_poisson import TruncatedPoisson
from .tweedie import Tweedie
from .zinb import ZeroInflatedNegativeBinomial
from .zip import ZeroInflatedPoisson

_DISTRIBUTIONS: tuple[type[Distribution], ...] = (
    Poisson,
    QuasiPoisson,
    NegativeBinomial,
    NegativeBinomial1,
    ComPoisson,
    ZeroInflatedPoisson,
    ZeroInflatedNegativeBinomial,
    HurdlePoisson,
    HurdleNegativeBinomial,
    TruncatedPoisson,
    TruncatedNegativeBinomial,
    Binomial,
    BetaBinomial,
    Cumulative,
    Adjacent,
    Gaussian,
    Gamma,
    Tweedie,
    Beta,
    OrderedBeta,
)
FAMILIES = {distribution.name: distribution for distribution in _DISTRIBUTIONS}


def get_family(name: str, link: str | None = None) -> Family:
    """The family called `name`, with `link` or its default."""
    kind = FAMILIES[one_of("family", name, FAMILIES)]
    if link is not None and link not in kind.links:
        raise CountcheckError(f"The family '{name}' has no link {link!r}. Use {' or '.join(kind.links)}.")
    return Family(kind, link or kind.links[0])
