"""What a check provides, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import ClassVar, NamedTuple

import numpy as np

from ..diagnostics.battery.battery import Battery
from ..diagnostics.battery.signals import Signal, Signals
from ..diagnostics.battery.statistics import SignalSum, Statistic
from ..diagnostics.residuals.functional import observed
from ..diagnostics.score_columns import Indicators, Powers, Projector
from ..diagnostics.variables import Groups, Variable, fitted_values, variable
from ..families.base import Distribution
from ..model import Model
from ..models.grouping import GroupFactor
from ..study.structure import Structure
from ..study.subjects import columns_to_search
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.wording import apart

# The share of each question that the user asks by name, on top of the usual ones.
REQUESTED_SHARE = 0.3
BIASED = "Its estimates may be biased."
MOST_LEVELS = 12  # that are examined one at a time; more would each have too few rows
_FEWEST_GROUPS_WITH_A_SLOPE = 3  # as for any group term


class Topic(Enum):
    """What a check is about: as the overview asks it, and as a Methods section names it."""

    MEAN = "Is the mean right?", "the form of the mean"
    SPREAD = "Is the spread right?", "the variance"
    ZEROS = "Are the zeros as expected?", "the number of zeros"
    SHAPE = "Is the shape right?", "the shape of the distribution"
    OUTLIERS = "Is every row plausible?", "outlying rows"
    GROUPS = "Are groups allowed for?", "dependence within groups"
    TIME = "Is time allowed for?", "autocorrelation"
    SPACE = "Is place allowed for?", "spatial correlation"

    def __init__(self, question: str, subject: str) -> None:
        self.question, self.subject = question, subject


class Effect(NamedTuple):
    """How large a misfit is, in the user's terms."""

    text: str
    size: float
    large: bool  # whether it is serious, if it is also significant
    advice: str
    rows: Array | None = None  # positions of the rows to name
    text_if_found: str = ""  # takes the place of `text` once the finding is significant
    on_errors: str = ""  # what it does to the standard errors, if rows are independent
    gloss: str = ""  # a few words that stay when it is only a symptom
    series: str = ""  # the column within whose groups successive rows resemble each other
    is_covered: bool = False  # whether the chosen standard errors are about as large as dependence needs
    vague: bool = False  # whether it says only that something is wrong, and a finding that names a cause comes first


class View(NamedTuple):
    """A chart of the widget's menu, and the columns to choose for it.

    None leaves a choice as it is, and a name that is no column means the fitted values.
    """

    chart: str
    x: str | None = None
    by: str | None = None


class Level(NamedTuple):
    """One of the groups that the user asked about."""

    column: str
    groups: Groups
    code: int

    @property
    def label(self) -> str:
        return f"{self.column} = {self.groups.labels[self.code]}"


@dataclass(frozen=True, eq=False)
class Probe:
    """One statistic. Probes of one check and `variable` make one finding."""

    check: "Check"
    variable: str
    share: float  # of the false alarms, relative to the other probes
    statistic: Statistic
    subject: Variable | None = None
    level: Level | None = None
    groups: str = ""  # the column of the groups that it concerns, beside its subject

    @property
    def title(self) -> str:
        return self.check.title_of(self)


class Judged(NamedTuple):
    probe: Probe
    effect: Effect

    @property
    def check(self) -> "Check":
        return self.probe.check


@dataclass(frozen=True, eq=False)
class Setting:
    """The model to check, and what the user asked about it."""

    model: Model
    rows: Array | slice  # the model's row behind each row of a replicate
    projector: Projector
    structure: Structure
    by: str | None = None
    groups: Groups | None = None

    @cached_property
    def binary(self) -> bool:
        return bool(np.all(self.expected.support_size <= 2))

    @property
    def expected(self) -> Distribution:
        return self.model.source.from_covariates

    @cached_property
    def subjects(self) -> list[Variable]:
        """The fitted values and each column that drives them, unless constant."""
        model = self.model
        offsets = [name for each in model.formulas["mean"].offsets for name in each.variables]
        names = [*model.covariates, *offsets, model.spec.exposure, model.spec.trials]
        columns = [variable(model, name) for name in dict.fromkeys(names) if name]
        if model.given and not model.covariates:
            columns = [_filled(x) for x in columns_to_search(model)]
        subjects = [fitted_values(self.expected, model.weights), *columns]
        return [subject for subject in subjects if np.isfinite(subject.values).all() and np.ptp(subject.values) > 0]

    def groupings(self) -> list[Array]:
        """Each row's group, in all the ways in which a probe may single out some rows."""
        asked = [self.groups.codes] if self.groups and self.levels else []
        return [*asked, *(subject.groups(MOST_LEVELS).codes for subject in self.subjects)]

    @property
    def factors(self) -> tuple[GroupFactor, ...]:
        """Those of the model's group terms."""
        return self.model.mixed.grouping.plain_factors if self.model.mixed else ()

    @cached_property
    def slopes(self) -> list[Variable]:
        """The covariates of the mean that have one slope: measurements, and factors of two levels."""
        names = self.model.formulas["mean"].covariates
        return [x for x in self.subjects if x.name in names and (x.levels is None or len(x.distinct) == 2)]

    @cached_property
    def levels(self) -> list[Level]:
        """The groups of `by`, if they are few enough to be checked one at a time."""
        if self.by is None or self.groups is None or self.groups.count > MOST_LEVELS:
            return []
        return [Level(self.by, self.groups, j) for j in range(self.groups.count)]


def _filled(x: Variable) -> Variable:
    """Rows that lack the column stand at its middle, where they pull on no trend."""
    missing = np.isnan(x.values)
    if not missing.any():
        return x
    if x.levels is None:
        return replace(x, values=np.where(missing, x.quantiles([0.5])[0], x.values))
    return replace(x, values=np.where(missing, len(x.levels), x.values), levels=[*x.levels, "(missing)"])


class Check:
    """One question about a model. Of the six ways to ask it, a check defines those that suit it."""

    name: ClassVar[str]
    topic: ClassVar[Topic] = Topic.SHAPE
    share: ClassVar[float]  # of the 5%; common misfits get the most
    serious: ClassVar[float]  # the size from which it matters; docs/methods.md gives the reasons
    rank: ClassVar[int]  # findings are listed by it, causes before their symptoms
    symptoms: ClassVar[tuple[str, ...]] = ()  # checks that this fault sets off too
    # Whether it leaves the mean right, so that robust standard errors can allow for it.
    concerns_variance: ClassVar[bool] = False
    # Whether it makes standard errors too small, whatever the variance of single rows.
    understates_errors: ClassVar[bool] = False
    # Takes the place of the advice where the model cannot be changed here.
    for_predictions: ClassVar[str] = "Predicted probabilities and intervals are off; the family may be wrong."
    # What it means for the analyst, as the verdict says it.
    consequence: ClassVar[str] = "Its intervals may have the wrong width."
    chart: ClassVar[str] = "fnfn"
    preposition: ClassVar[str] = "in"

    @property
    def biases(self) -> bool:
        """Whether it can move the estimates, which no standard error then allows for."""
        return self.consequence is BIASED

    def applies(self, setting: Setting) -> bool:
        return True

    def overall(self, setting: Setting) -> list[Probe]:
        """Asked once."""
        return []

    def along(self, setting: Setting, subject: Variable, share: float) -> list[Probe]:
        """Asked of the fitted values and of each covariate, which split the check's share."""
        return []

    def within(self, setting: Setting, level: Level) -> Statistic | None:
        """Asked in each group of ``by=``."""
        return None

    def between(self, setting: Setting) -> list[Probe]:
        """Asked of rows that belong together."""
        return []

    def facts(self, model: Model, structure: Structure) -> list[Judged]:
        """What is known to be wrong without a test."""
        return []

    def fact(self, variable: str, text: str, advice: str, large: bool = True) -> Judged:
        return Judged(Probe(self, variable, 0.0, Statistic()), Effect(text, np.nan, large, advice))

    def last_resort(self, setting: Setting) -> list[Probe]:
        """Asked only if no check has a sum of signals to offer."""
        return []

    def effect(self, evidence: "Evidence", probe: Probe) -> Effect:
        raise NotImplementedError

    def explains(self, evidence: "Evidence", cause: Judged, other: Judged) -> bool:
        """Whether `other` is only a symptom of `cause`, a finding of this check."""
        # A variance that is right on average says only that something else is wrong.
        vague = other.check.name == "dispersion" and other.effect.vague and "distribution" in self.symptoms
        return other.check.name in self.symptoms or vague

    def allowed_for(self, model: Model, probe: Probe, effect: Effect) -> bool:
        """Whether the standard errors that the user chose hold in spite of this finding."""
        return self.concerns_variance and model.kind.mean_is_robust and bool(model.estimate.reported_errors.kind)

    def title(self, variable: str) -> str:
        """'dispersion', or 'trend in age'."""
        return f"{self.name} {self.preposition} {variable}" if variable else self.name

    def title_of(self, probe: Probe) -> str:
        return self.title(probe.variable)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        """The fault in a few words that need no statistics."""
        return effect.text

    def advice_if_found(self, model: Model, probe: Probe, effect: Effect) -> str:
        """For advice that is too costly to work out for a check that passes."""
        return effect.advice

    def urgency(self, effect: Effect) -> float:
        """Orders this check's significant findings; the highest comes first."""
        return 0.0

    def view(self, probe: Probe) -> View:
        """The chart that shows a finding."""
        return View(self.chart, probe.variable or None)


class PooledCheck(Check):
    """A check of one signal's total: over all rows, and within each group of ``by=``."""

    signal: ClassVar[Signal]

    def applies(self, setting: Setting) -> bool:
        return not setting.binary

    def overall(self, setting: Setting) -> list[Probe]:
        return [Probe(self, "", self.share, SignalSum(type(self).signal))]

    def within(self, setting: Setting, level: Level) -> Statistic:
        return SignalSum(type(self).signal, Indicators(level.groups.codes - level.code, 1))


def sum_along(signal: Signal, subject: Variable, noise: Callable[[Signals], Array] | None = None) -> SignalSum:
    """The signal against centred columns along which it might rise or fall."""
    if subject.levels is None:
        return SignalSum(signal, Powers(subject.clipped, 1), 1, noise)
    groups = subject.groups(MOST_LEVELS)
    shares = np.bincount(groups.codes, subject.weights) / subject.weights.sum()
    width = 1 if groups.count == 2 else groups.count
    return SignalSum(signal, Indicators(groups.codes, width, shares[:width]), width, noise)


def varies_within(factor: GroupFactor, x: Variable) -> bool:
    """Whether `x` changes within enough groups to give them slopes."""
    one_of_each = np.empty(factor.count)
    one_of_each[factor.codes] = x.values
    changing = np.bincount(factor.codes, one_of_each[factor.codes] != x.values) > 0
    return int(changing.sum()) >= _FEWEST_GROUPS_WITH_A_SLOPE


class Evidence:
    """The model's own data, and the measures of it that several checks use."""

    @cached_property
    def leaders(self) -> dict[tuple[Check, str], Probe]:
        """The probes of one check and variable make one finding, for which the first speaks."""
        return {(probe.check, probe.variable): probe for probe in reversed(self.numbers)}

    @cached_property
    def _effects(self) -> dict[Probe, Effect]:
        return {}

    def effect_of(self, probe: Probe) -> Effect:
        if probe not in self._effects:
            self._effects[probe] = probe.check.effect(self, probe)
        return self._effects[probe]

    def __init__(
        self,
        setting: Setting,
        battery: Battery,
        signals: Signals,
        numbers: dict[Probe, Array],
        distribution: Distribution | None = None,
    ) -> None:
        self.setting, self.battery, self.signals, self.numbers = setting, battery, signals, numbers
        self.model = model = setting.model
        self.projector = setting.projector
        distribution = distribution or model.distribution
        self.y, self.mean = model.y[0], distribution.mean[0]
        self.variance = np.maximum(np.broadcast_to(distribution.variance[0], self.y.shape), 1e-300)

    def against(self, distribution: Distribution) -> "Evidence":
        """The same, with means and variances from another prediction for the rows."""
        return Evidence(self.setting, self.battery, self.signals, self.numbers, distribution)

    def weights(self, probe: Probe) -> Array:
        """Each row's frequency, or zero outside the probe's group."""
        level = probe.level
        return self.model.weights if level is None else self.model.weights * (level.groups.codes == level.code)

    @cached_property
    def squared_pearson(self) -> Array:
        model = self.model
        # A dispersion estimated by maximum likelihood has already shrunk to match the residuals.
        shrunk = "dispersion" in model.kind.parts and model.kind.has_likelihood
        used = 0 if shrunk or model.mixed or model.given else model.estimate.n_mean_parameters
        return (self.y - self.mean) ** 2 / self.variance * model.n_obs / max(model.n_obs - used, 1)

    def shape(self, weights: Array) -> tuple[float, float]:
        """The skewness and excess kurtosis that the quantile residuals have on average."""
        h1, h2, h3, h4 = (np.average(values[0], weights=weights) for values in observed(self.model).hermite)
        m2, m3, m4 = h2 + 1, h3 + 3 * h1, h4 + 6 * h2 + 3
        variance = max(m2 - h1**2, 1e-12)
        fourth = m4 - 4 * h1 * m3 + 6 * h1**2 * m2 - 3 * h1**4
        return (m3 - 3 * h1 * m2 + 2 * h1**3) / variance**1.5, fourth / variance**2 - 3

    def compared_means(self, weights: Array) -> str:
        weights = weights * self.model.source.precisions
        seen, expected = np.average(self.y, weights=weights), np.average(self.mean, weights=weights)
        return "mean {} against {} fitted".format(*apart(seen, expected))

    def worst_group(self, subject: Variable, groups: Groups, gap: Array, variance: Array) -> tuple[Array, str]:
        """The weights of the group in which `gap` is most clearly not zero, and where that is."""
        weights, sizes = self.model.weights, self.model.source.precisions
        totals, spreads = (
            np.bincount(groups.codes, weights * each, groups.count) for each in (gap * sizes, variance * sizes**2)
        )
        worst = int(np.argmax(np.round(np.abs(totals) / np.sqrt(spreads + 1e-300), 5)))
        return weights * (groups.codes == worst), subject.where(groups.labels[worst])
