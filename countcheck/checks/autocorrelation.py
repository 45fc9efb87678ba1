"""Do rows that are close in time resemble each other?"""

import numpy as np
import pandas as pd

from ..data.expressions import quote_name
from ..diagnostics.dependence.pairs import Pairs, UnitPairs, centres_of, in_windows, lagged
from ..study.structure import FEWEST_TIMES, Clustering, Timeline
from ..support.errors import CountcheckError
from ..support.wording import sentence
from .base import REQUESTED_SHARE, Effect, Evidence, Probe, Setting, Topic
from .pairs import BORNE_OUT, INFERRED_SHARE, DependenceCheck, Pairing, PairSum, can_group, units_of

_FEWEST_FOR_WINDOWS = 30  # times, for half a dozen stretches of five


class Autocorrelation(DependenceCheck):
    name = "autocorrelation"
    topic = Topic.TIME
    share = REQUESTED_SHARE
    rank = 5
    preposition = "along"
    chart = "correlogram"

    def between(self, setting: Setting) -> list[Probe]:
        time, series = setting.structure.time, setting.structure.series
        if time is None:
            return []
        if setting.by is not None and setting.groups is not None:
            series = Clustering(setting.by, setting.groups.codes, True)
        statistics = []
        if series is not None:
            within = lagged(time.codes[setting.rows], series.codes[setting.rows])
            statistics.append((2.0, PairSum(within, Pairing.SUCCESSIVE, two_sided=True, series=series.name)))
        if setting.by is None and (time.count >= FEWEST_TIMES or (time.declared and series is None)):
            statistics += _over_all_rows(setting, time, series)
        probes = self.probes(time.name, self.share if time.declared else INFERRED_SHARE, statistics)
        if time.declared and not probes:
            raise CountcheckError(
                f"Along '{time.name}', too few rows follow another in their series. Choose another column."
            )
        return probes

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        """A series makes successive residuals alternate by itself, so their sign does not say what is wrong."""
        effect = super().effect(evidence, probe)
        if effect.large or not evidence.model.has_series:
            return effect
        return effect._replace(text_if_found=f"{effect.text}, which is not what ar1 leads one to expect", vague=True)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        if effect.vague:
            return f"rows that are close in {probe.variable} are not related as ar1 says"
        return f"rows that are close in {probe.variable} {'resemble each other' if effect.size > 0 else 'alternate'}"

    def shown(self, statistics: dict[PairSum, float]) -> PairSum:
        """Successive rows are the usual measure, unless what rows share is clearly something else."""
        strongest = super().shown(statistics)
        usual = next((each for each in statistics if each.pairing is Pairing.SUCCESSIVE and not each.series), strongest)
        same_time = strongest.pairing is Pairing.SAME_TIME
        return (
            strongest
            if statistics[strongest] > BORNE_OUT and (statistics[usual] < BORNE_OUT or same_time or strongest.series)
            else usual
        )

    def advice(self, evidence: Evidence, variable: str, leader: PairSum) -> str:
        model = evidence.model
        name, group = quote_name(variable) if variable in model.frame else variable, quote_name(leader.series)
        term = f"ar1({name} | {group})" if leader.series else f"ar1({name})"
        if leader.pairing is Pairing.SAME_TIME:
            term = f"(1 | {name})"
        is_open = leader.pairing is Pairing.SAME_TIME or not model.has_series
        terms = ["a trend", "a season"] * (not leader.series) + [term] * (can_group(model) and is_open)
        errors = f"errors='cluster({group})'" if leader.series else f"errors='hac({name})'"
        options = [f"add {' or '.join(terms)}"] * bool(terms) + [f"use {errors}"] * (
            not model.mixed and not model.strata
        )
        return sentence(", or ".join(options) or f"look for a column that changes within each {leader.series}")


def _over_all_rows(setting: Setting, time: Timeline, series: Clustering | None) -> list[tuple[float, PairSum]]:
    """Times are paired as wholes; or groups are, if each has its own stretch of time."""
    times, statistics = time.codes[setting.rows], []
    units = units_of(setting, np.where(time.codes < 0, np.nan, time.codes)[:, None])
    if units is None:
        cells, order, name = times, np.arange(time.count), ""
    else:
        centres = centres_of(units.codes, time.values[:, None])[:, 0]
        cells, order, name = units.codes[setting.rows], pd.factorize(centres, sort=True)[0], units.name
    if time.repeats and (
        units is None or not Clustering(time.name, time.codes % time.count, True).is_within(units.codes)
    ):
        statistics.append((2.0, PairSum(Pairs(times), Pairing.SAME_TIME)))
    successive = PairSum(UnitPairs(cells, lagged(order)), Pairing.SUCCESSIVE, two_sided=True, units=name)
    statistics.append((1.0 if time.repeats or series else 2.0, successive))
    if order.max() + 1 >= _FEWEST_FOR_WINDOWS:
        statistics.append((1.0, PairSum(UnitPairs(cells, in_windows(order)), Pairing.STRETCH, units=name)))
    return statistics
