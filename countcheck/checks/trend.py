"""Does the mean bend along a covariate, or do the other terms act differently in the levels of a factor?"""

import numpy as np

from ..data.expressions import quote_name
from ..diagnostics.battery.signals import score
from ..diagnostics.battery.statistics import SignalSum, Statistic
from ..diagnostics.echo import is_only_an_echo
from ..diagnostics.score_columns import Indicators, Powers, Projected
from ..diagnostics.variables import FITTED, Variable
from ..model import Model
from ..support.arrays import Array
from .base import BIASED, MOST_LEVELS, Check, Effect, Evidence, Judged, Probe, Setting, Topic

_BINS = 8
_FEWEST_ROWS_A_BIN = 20  # for its sum to be near normal
_FEWEST_BINS = 5  # fewer show nothing that a square and a cube do not
_FEWEST_ROWS_TO_SHOW = 15  # in the range whose mean a finding quotes
# Of the check's share: most bends are close to a parabola.
_FOR_THE_SQUARE, _FOR_THE_CUBE, _FOR_THE_BINS = 0.65, 0.2, 0.15
# From this factor on, the group effects hide most of a departure, and it is shown against the covariates alone.
_MOSTLY_HIDDEN = 2.0
_HARMLESS_RATIO = 1.1  # of variances, as in the check of dispersion


class Trend(Check):
    name = "trend"
    topic = Topic.MEAN
    share = 0.32
    serious = 0.1
    serious_in_one_group = 0.15
    rank = 20
    consequence = BIASED
    symptoms = ("spread", "outliers", "skewness", "tails", "distribution", "smooth test")
    for_predictions = "The predictions miss how the mean depends on it."
    chart = "linked"

    def along(self, setting: Setting, subject: Variable, share: float) -> list[Probe]:
        model, project = setting.model, setting.projector.project
        slope = None
        if not model.given and np.ptp(eta := setting.expected.eta[0][0]) > 0:
            slope = Variable("", eta, model.weights).clipped
        if subject.is_factor_like:
            if not set(model.formulas["mean"].covariates) - {subject.name}:
                slope = None  # An exposure varies the predictor too, but it is no other term.
            # Estimation matches the mean of each level, so also ask whether the other terms work alike in each.
            groups = subject.groups(MOST_LEVELS)
            candidates = [(project(Indicators(groups.codes, groups.count, slope=slope)), 1.0)]
        else:
            powers = project(Powers(slope if subject.name == FITTED and slope is not None else subject.standardised, 4))
            candidates = [(powers.only(slice(0, 1)), _FOR_THE_SQUARE), (powers.only(slice(1, 2)), _FOR_THE_CUBE)]
            bins = min(_BINS, model.n_obs // _FEWEST_ROWS_A_BIN)
            if bins >= _FEWEST_BINS:
                groups = subject.groups(bins)
                candidates.append((project(Indicators(groups.codes, groups.count)), _FOR_THE_BINS))
        return [
            Probe(self, subject.name, share * part, SignalSum(score, columns, columns.width), subject)
            for columns, part in candidates
            if columns.width
        ]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        subject, model, weights = probe.subject, evidence.model, evidence.battery.weights
        assert subject is not None
        # The root mean square of the fitted departure, less what noise alone gives.
        own = {
            each.statistic: sums
            for each, sums in evidence.numbers.items()
            if each.check is self and each.subject is subject
        }
        leader = max(own, key=lambda each: float(np.square(own[each]).sum()) - each.width)
        hidden = _hidden_by_groups(evidence, leader, own[leader])
        strongest = max(0.0, float(np.square(own[leader]).sum()) - leader.width) * hidden
        in_deviations = np.sqrt(strongest / weights.sum())
        squared_scores = weights @ evidence.signals[score][0] ** 2
        on_link_scale = np.sqrt(strongest * squared_scores) / (weights @ evidence.battery.information)
        relative = on_link_scale * _share_of_the_link(model)
        size = float(max(in_deviations, relative))
        if _is_about_other_terms(probe):
            amount = f"{in_deviations:.2f} SD" if in_deviations >= relative else f"{relative:.0%}"
            text = f"the other terms' effects differ between levels by about {amount}"
            return Effect(text, size, size >= self.serious, f"Try an interaction with {subject.name}.", vague=True)
        groups = subject.groups(
            MOST_LEVELS if subject.is_factor_like else int(np.clip(model.n_obs // _FEWEST_ROWS_TO_SHOW, 3, _BINS))
        )
        if hidden > _MOSTLY_HIDDEN:
            evidence = evidence.against(model.source.from_covariates)
        chosen, where = evidence.worst_group(subject, groups, evidence.y - evidence.mean, evidence.variance)
        advice = f"Try a curve in {subject.name}."
        if subject.name in model.exposure_columns and subject.name not in model.covariates:
            advice = f"The response is not in proportion to it: add log({quote_name(subject.name)}) as a term."
        elif subject.is_factor_like:
            advice = f"Add {subject.name} to the mean."
        elif subject.name not in model.frame.columns:
            link = ", another link" * (len(model.kind.links) > 1 and model.link != "log")
            advice = f"Try a curve{link} or an interaction."
        large = size >= self.serious or _local_departure(evidence, chosen) >= self.serious_in_one_group
        return Effect(f"{evidence.compared_means(chosen)} {where}", size, large, advice, vague=subject.name == FITTED)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        if _is_about_other_terms(probe):
            return f"the other terms act differently at each {probe.variable}"
        if probe.subject is not None and probe.subject.is_factor_like:
            return f"the predictions are off for some values of {probe.variable}"
        return f"the response bends along {'the ' * effect.vague}{probe.variable} in a way that the model misses"

    def title_of(self, probe: Probe) -> str:
        if _is_about_other_terms(probe):
            return f"interaction with {probe.variable}"
        is_factor = probe.subject is not None and probe.subject.is_factor_like
        return f"level by {probe.variable}" if is_factor else self.title(probe.variable)

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        subject, ratio = cause.probe.subject, other.effect.size
        assert subject is not None
        if other.check is self:
            # A bend in one covariate shows along the fitted values, and as slopes that differ between a factor's
            # levels.
            vague = other.probe.variable == FITTED or (
                other.probe.subject is not None and other.probe.subject.is_factor_like and not evidence.model.given
            )
            return subject.name != FITTED and vague
        if other.check.name == "dispersion":
            return bool(
                ratio > 1 and ratio * (1 - min(cause.effect.size, 1) ** 2) < _HARMLESS_RATIO
            ) or super().explains(evidence, cause, other)
        if other.check.name == "mean" and other.probe.level is None:
            return _level_is_right_elsewhere(evidence, subject)
        if other.check.name == "autocorrelation":
            return other.probe.variable == subject.name and not other.effect.series
        return super().explains(evidence, cause, other)

    def urgency(self, effect: Effect) -> float:
        # What rests on the fitted values is vaguer than a bend in one covariate.
        return effect.size / 100 if effect.vague else effect.size


def _hidden_by_groups(evidence: Evidence, statistic: Statistic, sums: Array) -> float:
    """How many times larger a departure's mean square is than its score suggests, as group effects take it up."""
    assert isinstance(statistic, SignalSum) and statistic.columns is not None
    if evidence.model.mixed is None:
        return 1.0
    departure = statistic.columns(evidence.battery.rows) @ sums
    return float((evidence.battery.weights * evidence.battery.information) @ departure**2 / max(sums @ sums, 1e-300))


def _level_is_right_elsewhere(evidence: Evidence, subject: Variable) -> bool:
    """Whether the overall level is off only through the worst group of `subject`."""
    gaps, weights = evidence.y - evidence.mean, evidence.model.weights
    groups = subject.groups(MOST_LEVELS if subject.is_factor_like else _BINS)
    rest = weights - evidence.worst_group(subject, groups, gaps, evidence.variance)[0]
    if not rest.any() or not weights @ gaps:
        return False
    share_left = np.average(gaps, weights=rest) / np.average(gaps, weights=weights)
    return is_only_an_echo(share_left, rest @ gaps / np.sqrt(rest @ evidence.variance))


def _local_departure(evidence: Evidence, weights: Array) -> float:
    """How far one group's mean is off: in the residuals' own SDs or, for counts and amounts, as a share."""
    gap = evidence.y - evidence.mean
    scale = np.sqrt(np.average(gap**2, weights=weights))
    if evidence.model.kind.takes("exposure"):
        scale = min(scale, np.average(evidence.mean, weights=weights))
    return float(abs(np.average(gap, weights=weights)) / max(scale, 1e-300))


def _is_about_other_terms(probe: Probe) -> bool:
    assert isinstance(probe.statistic, SignalSum) and isinstance(probe.statistic.columns, Projected)
    raw = probe.statistic.columns.raw
    return isinstance(raw, Indicators) and raw.slope is not None


def _share_of_the_link(model: Model) -> float:
    """How much a departure on the link's scale is a relative one: wholly for a log, and for a logit of rare events."""
    if model.link == "log":
        return 1.0
    if model.kind.response != "binomial":
        return 0.0
    return float(abs(1 - 2 * np.average(model.response.values / model.response.trials, weights=model.weights)))
