"""Do rows that are close in space resemble each other?"""

import numpy as np

from ..data.expressions import quote_name
from ..diagnostics.dependence.pairs import Pairs, UnitPairs, centres_of, in_districts, nearby, places_of
from ..models.coefficients import fitted_smooths
from ..models.grouping import Totals
from ..models.surfaces import Surface
from ..study.structure import Places
from ..support.errors import CountcheckError
from .base import REQUESTED_SHARE, Effect, Evidence, Probe, Setting, Topic
from .pairs import BORNE_OUT, INFERRED_SHARE, DependenceCheck, Pairing, PairSum, units_of

_FEWEST_PLACES = 8  # with fewer, every place is a neighbour of every other
_VISITS = 2  # on average, for a place to have a mean of its own


class Spatial(DependenceCheck):
    name = "spatial correlation"
    topic = Topic.SPACE
    share = REQUESTED_SHARE
    rank = 6
    preposition = "over"
    chart = "spatial_correlogram"

    def between(self, setting: Setting) -> list[Probe]:
        space = setting.structure.space
        if space is None:
            return []
        points = space.points[setting.rows]
        if np.isfinite(points).all(axis=1).sum() < _FEWEST_PLACES or places_of(points)[0].max() + 1 < _FEWEST_PLACES:
            if space.declared:
                raise CountcheckError(
                    f"{space.name} give fewer than {_FEWEST_PLACES} places. Use groups= with a label for them."
                )
            return []
        statistics = [*_between_places(setting, space), *_within_times(setting, space)]
        return self.probes(space.name, self.share if space.declared else INFERRED_SHARE, statistics)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        return "places near each other resemble each other"

    def shown(self, statistics: dict[PairSum, float]) -> PairSum:
        near = next(iter(statistics))
        return near if statistics[near] > BORNE_OUT else super().shown(statistics)

    def advice(self, evidence: Evidence, variable: str, leader: PairSum) -> str:
        assert evidence.setting.structure.space is not None
        surface = f"s({', '.join(map(quote_name, evidence.setting.structure.space.columns))}"
        if leader.series:
            each = f"{surface}, by=C({quote_name(leader.series)}))"
            return f"The pattern changes with {leader.series}: add a surface for each, {each}."
        if any(isinstance(each.smooth.basis, Surface) for each in fitted_smooths(evidence.model.estimate)):
            return f"Give the surface more detail, as in {surface}, k=80)."
        return f"Add a surface, {surface})."


def _between_places(setting: Setting, space: Places) -> list[tuple[float, PairSum]]:
    """Places are paired as wholes; or groups are, if each has its own patch, and then the places within each group."""
    rows, units, (places, points) = setting.rows, units_of(setting, space.points), places_of(space.points)
    cells, centres, name = (
        (places, points, "") if units is None else (units.codes, centres_of(units.codes, space.points), units.name)
    )
    statistics = []
    if np.isfinite(centres).all(axis=1).sum() >= _FEWEST_PLACES:
        statistics += [
            (2.0, PairSum(UnitPairs(cells[rows], nearby(centres)), Pairing.NEIGHBOURS, units=name)),
            (1.0, PairSum(UnitPairs(cells[rows], in_districts(centres)), Pairing.DISTRICT, units=name)),
        ]
    if units is not None and not units.is_within(places):
        codes = units.codes[rows]
        within = nearby(space.points[rows], codes)
        statistics.append((1.0, PairSum(within, Pairing.NEIGHBOURS, less_the_means_of=(Totals(codes, units.count),))))
    if units is None:
        statistics.append((1.0, PairSum(Pairs(places[rows]), Pairing.PLACE)))
    return statistics


def _within_times(setting: Setting, space: Places) -> list[tuple[float, PairSum]]:
    """A field that is new at each time, or in each group of ``by=``, averages out over them all."""
    time, places = setting.structure.time, places_of(space.points)[0][setting.rows]
    if setting.by is not None and setting.groups is not None:
        name, codes = setting.by, setting.groups.codes[setting.rows]
    elif time is not None and time.count * _FEWEST_PLACES <= len(time.codes):
        name, codes = time.name, time.codes[setting.rows] + 1
    else:
        return []
    # What a time or a revisited place shares has a test of its own.
    shared = [codes, *([places + 1] if len(places) >= _VISITS * (places.max() + 1) else [])]
    means = tuple(Totals(each, each.max() + 1) for each in shared)
    pairs = nearby(space.points[setting.rows], codes)
    return [(2.0, PairSum(pairs, Pairing.NEIGHBOURS, series=name, less_the_means_of=means))]
