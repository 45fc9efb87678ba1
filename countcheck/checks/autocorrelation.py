"""Do rows that are close in time resemble each other?"""

import numpy as np

from ..data.expressions import quote_name
from ..diagnostics.dependence.pairs import Pairs, in_windows, lagged
from ..study.structure import FEWEST_TIMES, Clustering, Structure
from ..support.errors import CountcheckError
from .base import REQUESTED_SHARE, Evidence, Probe, Setting
from .pairs import BORNE_OUT, INFERRED_SHARE, DependenceCheck, Pairing, PairSum, can_group

_FEWEST_FOR_WINDOWS = 30  # times, for half a dozen stretches of five
_SHORTEST_SERIES = 3  # two rows of a group resemble each other anyway


def series_in(structure: Structure) -> Clustering | None:
    """Groups that were each observed at several times, and mostly once at a time."""
    time = structure.time
    for groups in sorted(structure.groups, key=lambda each: -each.count) if time else ():
        assert time is not None
        cells = len(np.unique(groups.codes.astype(np.int64) * (time.count + 1) + time.codes))
        if cells >= _SHORTEST_SERIES * groups.count and time.repeats and groups.name != time.name:
            return groups
    return None


class Autocorrelation(DependenceCheck):
    name = "autocorrelation"
    share = REQUESTED_SHARE
    rank = 5
    preposition = "along"
    chart = "correlogram"
    errors = "hac"

    def between(self, setting: Setting) -> list[Probe]:
        time = setting.structure.time
        if time is None:
            return []
        times, statistics = time.codes[setting.rows], []
        series = series_in(setting.structure)
        if setting.by is not None and setting.groups is not None:
            series = Clustering(setting.by, setting.groups.codes, True)
        if series is not None:
            within = lagged(times, series.codes[setting.rows])
            statistics.append((2.0, PairSum(within, Pairing.SUCCESSIVE, two_sided=True, series=series.name)))
        if setting.by is None and (time.count >= FEWEST_TIMES or (time.declared and series is None)):
            statistics.append(
                (1.0 if time.repeats else 2.0, PairSum(lagged(times), Pairing.SUCCESSIVE, two_sided=True))
            )
            if time.repeats:
                statistics.append((2.0, PairSum(Pairs(times), Pairing.SAME_TIME)))
            if time.count >= _FEWEST_FOR_WINDOWS:
                statistics.append((1.0, PairSum(in_windows(times), Pairing.STRETCH)))
        probes = self.probes(time.name, self.share if time.declared else INFERRED_SHARE, statistics)
        if time.declared and not probes:
            raise CountcheckError(
                f"Along '{time.name}', too few rows follow another in their series. Choose another column."
            )
        return probes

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
        name = quote_name(variable) if variable in model.frame else variable
        if leader.series:
            group = quote_name(leader.series)
            return (
                f"Let each {leader.series} have its own trend, with ({name} | {group})."
                if model.mixed
                else f"Use errors='cluster({group})'."
            )
        shared = f" or (1 | {name})" if leader.pairing is Pairing.SAME_TIME and can_group(model) else ""
        return (
            f"Add a trend, a season{shared}."
            if model.mixed
            else f"Add a trend, a season{shared}, or use errors='hac({name})'."
        )
