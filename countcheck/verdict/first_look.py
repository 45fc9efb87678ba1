"""The faults that the verdict may find serious, from as few refits as advice needs."""

from contextlib import suppress

import numpy as np

from ..diagnostics.replicates.bootstrap import FEW_REPLICATES
from ..diagnostics.saturation import fits_each_row
from ..model import Model
from ..models.refitters.base import Replication
from ..study.structure import structure_of
from ..support.caching import memoised
from ..support.errors import CountcheckError
from ..support.parallel import single_threaded_blas
from .check import check
from .findings import Fault, faults, graded, p_of_the_large
from .planning import MOST_ROWS_KEPT, plans_for
from .routes import route_for
from .stopping import OPEN_BY_APPROXIMATION, OPEN_BY_COSTLY_REFITS

_ENOUGH_FOR_THE_LIMIT = 500  # observations
_QUICK_REFITS, _QUICK_SLOW_REFITS = 99, 39
# With 39 replicates, a true p-value of 0.05 comes out above the first once in 10,000 times. With 199, it comes out
# above the second three times in 1,000.
_CLEARLY_PASSES, _MAY_BE_FOUND = 0.25, 0.1


@memoised
def likely_faults(model: Model, seed: int, *, n_jobs: int | None) -> list[Fault]:
    """Those that take a test to find. None if the refits fail, which the verdict itself reports."""
    replication, plans = model.source.replication, plans_for(model, None, model.declared, seed)
    has_a_limit = replication.limit is not None and not replication.limit_is_rough
    if has_a_limit and not replication.is_affordable and model.n_obs > MOST_ROWS_KEPT:
        # This look would be the verdict's own work over again.
        return [each for each in check(model, seed=seed, n_jobs=n_jobs).faults if each.is_serious]
    entries = []
    with suppress(CountcheckError), single_threaded_blas(), np.errstate(all="ignore"):
        for count, (low, high) in _looks(replication, has_a_limit and model.n_obs >= _ENOUGH_FOR_THE_LIMIT).items():
            route = route_for(model, count, None, structure_of(model))
            plan = None if fits_each_row(model) else plans.get(route.expands_weights, route.structure, n_jobs)
            if plan is None or not any(plan.evidence.effect_of(each).large for each in plan.evidence.leaders.values()):
                return []
            pool = route.calibrate(plan, seed, None, n_jobs).pool
            entries = graded(plan.evidence, list(plan.evidence.numbers), pool, _MAY_BE_FOUND)
            if not low < p_of_the_large(entries) <= high:
                break
    return [each for each in faults(entries) if each.is_serious]


def _looks(replication: Replication, by_the_limit: bool) -> dict[int, tuple[float, float]]:
    """The refits of each look in turn, and the p-values between which the next one is taken."""
    if by_the_limit:
        looks = {0: OPEN_BY_APPROXIMATION}
    elif replication.is_slow:
        fewest = min(OPEN_BY_COSTLY_REFITS)
        looks = {} if replication.is_affordable else {fewest: OPEN_BY_COSTLY_REFITS[fewest]}
        looks[_QUICK_SLOW_REFITS] = (1 / (_QUICK_SLOW_REFITS + 1), _CLEARLY_PASSES)
    else:
        looks = {_QUICK_REFITS: (1 / (_QUICK_REFITS + 1), _CLEARLY_PASSES)}
    return looks | {FEW_REPLICATES: (0.0, 0.0)} if replication.is_affordable else looks
