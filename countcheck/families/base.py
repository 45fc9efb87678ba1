"""What a family provides: a predictive distribution for each row.

Arrays have the shape (replicates, rows). A predictor that is the same in every row has the shape
(replicates, 1), and everything broadcasts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from .support import COUNTS, Support

RowMatrix = dict[tuple[int, int], Array]
"""A symmetric matrix for each row, keyed by (a, b) with a <= b. A missing pair is zero."""


class Interval(NamedTuple):
    """log P(Y < y), log P(Y = y) and log P(Y > y)."""

    below: Array
    mass: Array
    above: Array


class Derivatives(NamedTuple):
    """The log-likelihood less `log_constant`, its gradient, and minus its Hessian, in the predictors."""

    kernel: Array
    scores: list[Array]
    curvature: RowMatrix


class Polynomials(NamedTuple):
    """Orthonormal polynomials: ``norms[j] h[j+1] = (y - centres[j]) h[j] - norms[j-1] h[j-1]``.

    ``loadings[j, a]`` is the covariance of ``h[j+1]`` with the score of predictor a; a missing pair is
    zero. ``carried[j]`` marks the rows whose support can carry ``h[j+1]``; None means all.
    """

    centres: list[Array]
    norms: list[Array]
    loadings: RowMatrix
    carried: list[Array] | None = None


class Parameter(NamedTuple):
    """A part on the scale that users know. Its values lie strictly between `lowest` and `highest`."""

    part: str
    to_predictor: Callable[[Array], Array]
    lowest: float = 0.0
    highest: float = np.inf


@dataclass(frozen=True)
class Family:
    """A kind of distribution with its settings."""

    kind: type["Distribution"]
    link: str
    values: tuple[float, ...] = ()  # the support of an ordinal response
    zero_link: str = "logit"
    zero_shape: float = 0.0  # the parameter of the "censored" link
    scaled: bool = False  # whether an ordinal model ends with a predictor for the log of its scale
    power: float | None = None  # a negative binomial's variance is mean + alpha * mean**power

    @property
    def is_unitless(self) -> bool:
        """Whether the first predictor is on a log-like scale, where a step of 1 is large. If not, it has a unit."""
        return self.link not in ("identity", "inverse")

    @property
    def direction(self) -> int:
        """-1 if a higher first predictor means a lower response."""
        return -1 if self.link == "inverse" else self.kind.direction

    def at(self, eta: Sequence[Array], trials: Array | None = None) -> "Distribution":
        return self.kind(self, eta, trials)


class Distribution:
    """The distributions of all rows, given their linear predictors `eta`."""

    name: ClassVar[str]
    label: ClassVar[str]
    response: ClassVar[str] = "count"  # or binomial, ordinal, continuous
    links: ClassVar[tuple[str, ...]] = ("log",)
    parts: ClassVar[tuple[str, ...]] = ("mean",)
    # For a part that switches off as its predictor goes to minus infinity: what is left then.
    vanishing: ClassVar[dict[str, str]] = {}
    # The family that is left when a part is taken away.
    reduces_to: ClassVar[dict[str, str]] = {}
    # A one-predictor family whose quick fit starts this one.
    pilot: ClassVar[str | None] = None
    support: Support = COUNTS
    # Whether the estimates are those of least squares, with R's unbiased variance and t intervals.
    least_squares: ClassVar[bool] = False
    # The ways to give the other parts to `from_predictions`, by name.
    given_as: ClassVar[dict[str, Parameter]] = {}
    # How the dispersion's predictor moves with the log of a weight that divides the variance; 0 if it takes none.
    per_log_weight: ClassVar[float] = 0.0
    # The families in whose place the advisor tries this one, for its spread.
    alternative_to: ClassVar[tuple[str, ...]] = ()
    # Whether it is tried where the data vary less than those families allow, and not where they vary more.
    for_less_spread: ClassVar[bool] = False
    has_likelihood: ClassVar[bool] = True
    # Whether the log-likelihood is linear in y, so that identical rows can be fitted by their mean.
    linear_in_y: ClassVar[bool] = False
    # Standard errors follow R's usual function: expected information for GLMs, observed otherwise.
    expected_errors: ClassVar[bool] = False
    # Whether the estimates of the mean stay right when the variance is wrong.
    mean_is_robust: ClassVar[bool] = False
    # Time for a refit and its checks, relative to Poisson.
    cost: ClassVar[float] = 1.0
    # +1 or -1 if thresholds take the place of the intercept: the sign of xb beside them.
    threshold_sign: ClassVar[int] = 0
    # -1 if a higher first predictor means a lower response.
    direction: ClassVar[int] = 1

    def __init__(self, family: Family, eta: Sequence[Array], trials: Array | None = None) -> None:
        self.family = family
        self.eta = list(eta)
        self.trials = trials

    # What a new family must define.

    @classmethod
    def starts(cls, family: Family, y: Array, mean: Array, weights: Array, trials: Any) -> list[list[float]]:
        """One or more lists of starting values for the predictors after the first."""
        return [[]]

    def derivatives(self, y: Array) -> Derivatives:
        raise NotImplementedError

    def information(self) -> RowMatrix:
        """Each row's expected information about its predictors."""
        raise NotImplementedError

    def interval(self, y: Array) -> Interval:
        raise NotImplementedError

    @cached_property
    def mean(self) -> Array:
        raise NotImplementedError

    def central_moments(self, order: int) -> list[Any]:
        """E (Y - mean)**k for k = 0, ..., order."""
        raise NotImplementedError

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        raise NotImplementedError

    def saturated(self, y: Array) -> Array:
        """The log-probability of `y` when each row's mean is free. By default it is searched for."""
        return self.highest_logpmf(y, self.working_response(self.family, y, self.trials))

    @classmethod
    def meaning(cls, family: Family, response: str, levels: Sequence[str]) -> dict[str, str]:
        """For each part, what its coefficients mean."""
        raise NotImplementedError

    # What a family may replace.

    @classmethod
    def working_response(cls, family: Family, y: Array, trials: Any) -> Array:
        """A rough first predictor for each row."""
        return cls.support.opened((y + y.mean()) / 2)

    @classmethod
    def ratio_name(cls, family: Family, part: str) -> str | None:
        """What exp(coefficient) is called, if it has a name."""
        return {"log": "rate ratio" if cls.support.countable else "mean ratio", "logit": "odds ratio"}.get(
            {"mean": family.link, "zero": family.zero_link}.get(part, "")
        )

    @classmethod
    def takes(cls, option: str) -> bool:
        """Whether ``exposure=`` may be given, or terms as ``zero=``, ``dispersion=`` or ``thresholds=``."""
        if option == "exposure":
            return "log" in cls.links
        return option in cls.parts and cls.has_likelihood

    @classmethod
    def scoring_family(cls, family: Family) -> Family:
        """The family whose likelihood is maximised. It may have fewer predictors: see `completed`."""
        return family

    @classmethod
    def completed(cls, mean_eta: Array, y: Array, weights: Any, residual_df: float) -> tuple[Array, Array]:
        """For a family without a likelihood: its last predictor, and the factor on variances."""
        raise NotImplementedError

    @classmethod
    def admissible(cls, family: Family, y: Array, trials: Any) -> Array:
        """Which simulated responses `fit` would have accepted."""
        return np.ptp(y, axis=-1) > 0

    def first_derivatives(self, y: Array) -> Derivatives:
        """As `derivatives`, but what the first predictor does not touch may be missing, also from the kernel."""
        return self.derivatives(y)

    def curvature_slopes(self, derivatives: Derivatives) -> dict[int, Array] | None:
        """The derivative of ``curvature[0, 0]`` in each predictor, if it has a closed form."""
        return None

    def log_constant(self, y: Array) -> Any:
        """The part of the log-probability that no parameter touches."""
        return 0.0

    def logpmf(self, y: Array) -> Array:
        return self.derivatives(y).kernel + self.log_constant(y)

    def at_most(self, y: Array) -> Array:
        """P(Y <= y)."""
        return -np.expm1(self.interval(y).above)

    def deviance(self, y: Array) -> Array:
        """Each row's contribution to the deviance."""
        return np.maximum(2 * (self.saturated(y) - self.logpmf(y)), 0)

    def deviance_residual(self, y: Array) -> Array:
        return np.sign(y - self.mean) * np.sqrt(self.deviance(y))

    def highest_logpmf(self, y: Array, start: Array) -> Array:
        """The log-probability of `y`, maximised over each row's first predictor."""
        eta, best = start, np.full(start.shape, -np.inf)
        for _ in range(30):
            kernel, scores, curvature = type(self)(self.family, [eta, *self.eta[1:]], self.trials).derivatives(y)
            best = np.fmax(best, kernel)
            step = np.clip(scores[0] / np.maximum(np.abs(curvature[0, 0]), 1e-12), -1, 1)
            if np.abs(step * scores[0]).max() < 1e-10:
                break
            eta = eta + step
        return best + self.log_constant(y)

    def estimating_functions(self, y: Array) -> list[Array]:
        """What estimation sets to zero, summed against each part's columns."""
        return self.derivatives(y).scores

    def first_estimating_function(self, y: Array) -> Array:
        """That of the mean alone, which some families can give far sooner."""
        has_a_shortcut = type(self).first_derivatives is not Distribution.first_derivatives and self.has_likelihood
        return (self.first_derivatives(y).scores if has_a_shortcut else self.estimating_functions(y))[0]

    def polynomials(self, order: int) -> Polynomials | None:
        """The orthonormal polynomials, if they have a closed form. Otherwise the moments give them."""
        return None

    def latent(self, log_lower: Array, log_upper: Array) -> Array | None:
        """The centred latent error with these log tail probabilities, if the family has one."""
        return None

    def natural_parameters(self) -> dict[str, Array]:
        """The other parts on the scale that users know."""
        return {}

    @property
    def is_proper(self) -> Array:
        """For each replicate, whether its predictors give a distribution in every row."""
        return ~np.broadcast_to(self.improper_rows, self.eta[0].shape).max(axis=-1)

    @property
    def improper_rows(self) -> Array:
        """Those whose predictors give no distribution."""
        return np.zeros((1, 1), dtype=bool)

    @property
    def variance_of_an_event(self) -> Any:
        """What one more event adds to the variance. A row with less than that has hardly any events."""
        return float(self.support.countable)

    @property
    def support_size(self) -> Any:
        """How many values each row can take."""
        return np.inf

    @cached_property
    def zero_chance(self) -> Array:
        """P(Y = 0)."""
        return np.exp(self.logpmf(np.zeros((len(self.eta[0]), 1))))

    @cached_property
    def variance(self) -> Array:
        return self.central_moments(2)[2]

    def select(self, mask: Array) -> Self:
        """The distributions where `mask` is true, as a column."""
        return self.rearranged(lambda values: np.broadcast_to(values, mask.shape)[mask][:, None])

    def take(self, rows: Array | slice) -> Self:
        """Some of the distributions of a column made by `select`."""
        return self.rearranged(lambda values: values[rows])

    def of_rows(self, rows: Array | slice) -> Self:
        """Some rows of every replicate."""
        return self.rearranged(lambda values: values if values.shape[-1] == 1 else values[..., rows])

    def rearranged(self, pick: Callable[[Array], Array]) -> Self:
        """A copy with `pick` applied to every array of parameters."""
        trials = None if self.trials is None else pick(self.trials)
        return type(self)(self.family, [pick(each) for each in self.eta], trials)


def refuse_exact_fit(is_exact: Any) -> None:
    """A density has no maximum then."""
    if is_exact:
        raise CountcheckError(
            "The terms reproduce the response exactly, which leaves no residuals to check. "
            "Remove the column that it was computed from."
        )
