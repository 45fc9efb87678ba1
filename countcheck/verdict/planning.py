"""Asking every check for its probes."""

from typing import NamedTuple

import numpy as np

from ..checks import CHECKS
from ..checks.base import MOST_LEVELS, REQUESTED_SHARE, Check, Evidence, Probe, Setting
from ..diagnostics.battery.battery import Battery
from ..diagnostics.battery.statistics import SignalSum
from ..diagnostics.residuals.functional import observed
from ..diagnostics.saturation import fits_each_pattern
from ..diagnostics.score_columns import Projector
from ..diagnostics.variables import Groups, Variable, variable
from ..model import Model
from ..models.declared import Declared
from ..study.structure import Structure
from ..support.arrays import Array
from ..support.caching import memoised
from ..support.errors import CountcheckError
from ..support.parallel import over_long_columns, single_threaded_blas

MOST_ROWS_KEPT = 20_000
_MUCH_SAY = 0.2  # the leverage of a row on its own group effect


class Plan(NamedTuple):
    """What one stage of the default check hands to the next."""

    evidence: Evidence
    own: Array  # the battery's result on the data
    computed: dict[tuple[int, int], Array]  # and on each block of refits so far


class Plans:
    """The plans of one model's check, each made once."""

    def __init__(self, model: Model, by: str | None) -> None:
        self.model, self.by = model, by
        self._made: dict[bool, Plan | None] = {}

    def get(self, expand: bool, structure: Structure, n_jobs: int | None) -> Plan | None:
        """None if no check applies. `expand` gives each observation of a weighted row its own row."""
        if expand not in self._made:
            with single_threaded_blas(), np.errstate(all="ignore"):
                self._made[expand] = self._plan(expand, structure, n_jobs)
        return self._made[expand]

    def _plan(self, expand: bool, structure: Structure, n_jobs: int | None) -> Plan | None:
        model, reference = self.model, self.model.source.reference
        setting, battery, probes = _probes(model, expand, self.by, structure, n_jobs)
        if not probes:
            return None
        if expand:
            signals = battery.signals(model.estimate.expanded_distribution, model.y[:, battery.rows])
        else:
            signals = battery.signals(reference, model.y, observed(model) if reference is model.distribution else None)
        own = battery.observed(signals, n_jobs)
        numbers = {probe: own[battery.places[probe.statistic]] for probe in probes}
        return Plan(Evidence(setting, battery, signals, numbers), own, {})


def plans_for(model: Model, by: str | None, declared: Declared, seed: int) -> Plans:
    """Advice and the verdict share them, and with them their refits, unless that would tie up much memory."""
    return _shared_plans(model, by, declared, seed) if model.n_obs <= MOST_ROWS_KEPT else Plans(model, by)


@memoised
def _shared_plans(model: Model, by: str | None, declared: Declared, seed: int) -> Plans:
    return Plans(model, by)


def _probes(
    model: Model, expand: bool, by: str | None, structure: Structure, n_jobs: int | None
) -> tuple[Setting, Battery, list[Probe]]:
    """The battery, and the probes that it serves."""
    rows = model.source.individuals if expand else slice(None)
    setting = Setting(model, rows, Projector(model), structure, by, None if by is None else _groups(model, by))
    checks = [check for check in CHECKS.values() if check.applies(setting)]
    probes = [] if fits_each_pattern(model) else _of_single_rows(setting, checks, n_jobs)
    for level in setting.levels:
        asked = {check: statistic for check in checks if (statistic := check.within(setting, level))}
        share = REQUESTED_SHARE / len(setting.levels) / len(asked)
        probes += [Probe(check, level.label, share, statistic, level=level) for check, statistic in asked.items()]
    probes += [probe for check in checks for probe in check.between(setting)]
    weights = np.ones(model.n_obs) if expand else model.weights
    statistics = [probe.statistic for probe in probes]
    # Two values of a group effect are enough where no row has much say in its own.
    nodes = 3 if model.mixed and np.quantile(model.mixed.posterior.leverage, 0.9) > _MUCH_SAY else 2
    return setting, Battery.of(statistics, rows, weights, setting.projector.information[rows], nodes), probes


def _of_single_rows(setting: Setting, checks: list[Check], n_jobs: int | None) -> list[Probe]:
    probes = [probe for check in checks for probe in check.overall(setting)]

    def along(subject: Variable) -> list[Probe]:
        return [
            probe for check in checks for probe in check.along(setting, subject, check.share / len(setting.subjects))
        ]

    for found in over_long_columns(along, setting.subjects, len(setting.model.index), n_jobs):
        probes += found
    if not any(isinstance(probe.statistic, SignalSum) for probe in probes):
        probes += [probe for check in checks for probe in check.last_resort(setting)]
    return probes


def _groups(model: Model, by: str) -> Groups:
    grouping = variable(model, by)
    measured = len(grouping.distinct) > MOST_LEVELS and (grouping.distinct != np.rint(grouping.distinct)).any()
    groups = grouping.groups(4 if measured else len(model.index))
    if not 1 < groups.count < model.n_obs:
        raise CountcheckError(f"'{by}' does not divide the rows into groups. Choose a column with repeated values.")
    return groups
