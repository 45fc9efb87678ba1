"""Do rows that are close in space resemble each other?"""

import numpy as np

from ..data.expressions import quote_name
from ..diagnostics.dependence.pairs import in_districts, nearby, places_of
from ..models.coefficients import fitted_smooths
from ..models.surfaces import Surface
from ..support.errors import CountcheckError
from .base import REQUESTED_SHARE, Evidence, Probe, Setting
from .pairs import BORNE_OUT, INFERRED_SHARE, DependenceCheck, Pairing, PairSum

_FEWEST_PLACES = 8  # with fewer, every place is a neighbour of every other


class Spatial(DependenceCheck):
    name = "spatial correlation"
    share = REQUESTED_SHARE
    rank = 6
    preposition = "over"
    chart = "spatial_correlogram"
    errors = "none"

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
        near, broad = (
            PairSum(nearby(points), Pairing.NEIGHBOURS),
            PairSum(in_districts(points), Pairing.DISTRICT),
        )
        return self.probes(space.name, self.share if space.declared else INFERRED_SHARE, [(2, near), (1, broad)])

    def shown(self, statistics: dict[PairSum, float]) -> PairSum:
        near = next(iter(statistics))
        return near if statistics[near] > BORNE_OUT else super().shown(statistics)

    def advice(self, evidence: Evidence, variable: str, leader: PairSum) -> str:
        assert evidence.setting.structure.space is not None
        surface = f"s({', '.join(map(quote_name, evidence.setting.structure.space.columns))}"
        if any(isinstance(each.smooth.basis, Surface) for each in fitted_smooths(evidence.model.estimate)):
            return f"Give the surface more detail, as in {surface}, k=80)."
        return f"Add a surface, {surface})."
