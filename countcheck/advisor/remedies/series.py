"""A latent series, for rows that resemble those just before them."""

from collections.abc import Callable

from ...charts.correlogram import correlogram_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...data.time_order import time_variables
from ...diagnostics.dependence.pairs import lagged
from ...diagnostics.residuals.functional import observed
from ...model import Model
from ...models.error_request import CLUSTERED
from ...study.structure import FEWEST_TIMES, clustering_by
from ...verdict.findings import Fault
from ..options import Option, with_group_terms
from ..refits import LEAST_AIC_GAIN, aic_change, best_fit
from ..scoring import Examiner
from .base import Candidate, Case, Names, Remedy, Review, Trial
from .time_trend import time_term

_WORTH_A_REFIT = 0.5  # in standard errors of the correlation between successive rows


class LatentSeries(Remedy):
    """It comes after trends and seasons, which say more where they are the cause."""

    name = "series"
    kind = "time"
    problem = "Rows that are close in {0} resemble each other"
    action = "Treat them as a series"
    screened = False
    mends = ("autocorrelation",)
    guard_level = 0.5  # In a short series the test has little power, and even a weak memory narrows an interval much.

    def _open(self, case: Case) -> list[Names]:
        """Each is a column of the time, and then any that tells the series apart."""
        model, time, series = case.model, case.structure.time, case.structure.series
        is_taken = model.has_series or model.estimate.reported_errors.kind in CLUSTERED
        if time is None or is_taken or model.strata or model.spec.quadrature or not model.kind.has_likelihood:
            return []
        name = time_variables(model.frame, time.name)[0]
        return [*([(name,)] if time.count >= FEWEST_TIMES else []), *([(name, series.name)] if series else [])]

    def against(self, case: Case, fault: Fault) -> list[Names]:
        return [each for each in self._open(case) if "".join(each[1:]) == fault.groups]

    def guards(self, case: Case) -> list[Names]:
        return [each for each in self._open(case) if _shows_memory(case, each)]

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        return [_with_a_series(examiner.model, examiner.time.name, columns)]

    def review(self, case: Case, trials: list[Trial], survives: Callable[[Candidate, Model], bool]) -> Review:
        """A series that merely wanders passes for a curve in time, which would then make the answer too certain."""
        time = case.structure.time
        if time is None or not case.focus_variables:
            return Review(trials)
        columns = set(time_variables(case.model.frame, time.name))
        in_time = [
            each for each in trials if each.candidate.remedy.follows_a_drift and columns & set(each.candidate.variables)
        ]
        for names in self.guards(case)[:1] if in_time else ():
            rival = best_fit(_with_a_series(case.model, time.name, names).spec, case.model)
            if rival and not rival.doubts and aic_change(case.model, rival) <= -LEAST_AIC_GAIN:
                return Review([each for each in trials if each not in in_time or survives(each.candidate, rival)])
        return Review(trials)

    def reason(self, trial: Trial) -> str:
        time, *series = trial.candidate.variables
        within = f" within each {series[0]}" if series else ""
        return f"Rows that are close in {time} resemble each other{within} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return correlogram_spec(trial.base)


def _with_a_series(model: Model, time: str, columns: Names) -> Option:
    """It takes the place of independent effects of the times."""
    term = " | ".join([time_term(model, time), *map(quote_name, columns[1:])])
    same = [each for each in model.formulas["mean"].groups if each.group_variables == columns == (time,)]
    return with_group_terms(model, [f"ar1({term})"], same)


def _shows_memory(case: Case, columns: Names) -> bool:
    assert case.structure.time is not None
    series = clustering_by(case.model, columns[1], True).codes if columns[1:] else None
    pairs = lagged(case.structure.time.codes, series)
    if case.model.mixed or case.model.spec.weights:
        return bool(pairs.count)  # Group effects leave the residuals correlated below zero.
    return bool(pairs.count and pairs.z(observed(case.model).hermite[0])[0] > _WORTH_A_REFIT)
