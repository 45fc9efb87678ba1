"""The stages of advice. Each is worked out only when it is needed, and kept with the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ..answers.focus import Aim, largest_move
from ..model import Model
from ..models.abilities import Refits
from ..study.roles import roles_of
from ..study.structure import structure_of
from ..support.caching import cached_property, memoised
from ..support.progress import Progress, reporter
from ..verdict.findings import LEVEL, Fault
from .columns import unused_columns
from .refits import LEAST_AIC_GAIN
from .remedies import REMEDIES
from .remedies.base import Candidate, Case, Review, Trial
from .search import Search
from .suggestion import Suggestion
from .trials import Screened

_EACH_HALF = 45  # percent of the work: the screening, and the trials
_MOST_AGAINST_A_FAULT = 2  # candidates of each remedy
_STILL_THERE = 0.01
_MOST_GUARDS = 6  # of each remedy; as many questions as an analyst will read


@memoised
def case_of(original: Model, aim: Aim) -> Case:
    # Remedies are measured from our own maximum, not from wherever another optimiser stopped.
    model = original
    if not original.source.follows_spec:
        model = replace(original.on_rows(original.positions), declared=original.declared)
    model.need(Refits, "Advice")
    roles, ignore = roles_of(model), original.declared.ignore
    return Case(original, model, ignore, aim, *unused_columns(model, roles, ignore), roles, structure_of(model))


@memoised
def required(model: Model, aim: Aim) -> list[Suggestion]:
    """Design before tests."""
    return [each for remedy in REMEDIES.values() for each in remedy.required(case_of(model, aim))]


@dataclass(frozen=True, eq=False)
class Tested:
    search: Search
    review: Review  # of as many trials as it took to find the best
    unfinished: list[Trial]  # all the trials, if that review left some out
    later: list[Screened]  # too slight to be the best, so refitted only if they outlast it
    restating: list[Screened]  # columns that seem to restate the response

    def __iter__(self) -> Iterator[Suggestion]:
        """The best comes at once. Only those who read on pay for telling the other causes from its symptoms."""
        yield from self.first
        yield from self._best
        yield from self._others

    @property
    def first(self) -> Sequence[Suggestion]:
        """To be looked at before any remedy."""
        return self.review.before

    @cached_property
    def flagged(self) -> list[Suggestion]:
        return list(map(self.search.suggestion, self.search.standing(self.restating)))

    def leaves(self, candidate: Candidate) -> bool:
        """Whether its evidence is still there without the wild rows, or after a best remedy that may be applied."""
        ahead = self.first or [each for each in self._best if each.automatic]
        return not ahead or self.search.survives(replace(candidate, level=_STILL_THERE), ahead[0].model)

    @cached_property
    def _best(self) -> list[Suggestion]:
        return list(map(self.search.suggestion, self.review.trials[:1]))

    @cached_property
    def _others(self) -> list[Suggestion]:
        search, review, best = self.search, self.review, self.review.trials[:1]
        lasting = [each for each in self.later if search.survives(each.candidate, best[0].model)]
        if self.unfinished or lasting:
            review = _reviewed(search, [*(self.unfinished or best), *search.standing(lasting)])
        causes = search.causes([*best, *(each for each in review.trials if each not in best)])
        search.examiners.clear()
        return [*map(search.suggestion, causes[1:]), *review.after()]


@memoised
def tested(model: Model, aim: Aim, *, progress: Progress = None, n_jobs: int | None = None) -> Tested:
    """Every candidate, held to its remedy's share of the false alarms."""
    case, pool = case_of(model, aim), []
    search = Search(case, n_jobs)
    for remedy in REMEDIES.values():
        found = remedy.candidates(case)
        pool += [Candidate(remedy, columns, len(found)) for columns in found]
    with reporter(progress, 100, "Trying remedies") as report:
        chosen = search.most_promising(search.screened(pool, lambda share: report(int(_EACH_HALF * share))))
        restating = [each for each in chosen if search.is_flagged(each.candidate)]
        usable = [each for each in chosen if not search.is_flagged(each.candidate)]
        trials, later = search.contenders(usable, lambda share: report(int(_EACH_HALF * (1 + share))))
        best = search.ranked(trials)[:1]
        review, unfinished = _reviewed(search, best), trials if len(trials) > 1 else []
        if review.trials != best and (unfinished or later):
            # The trial that the others waited for has been set aside.
            review, unfinished, later = _reviewed(search, [*trials, *search.standing(later)]), [], []
    for examiner in filter(None, search.examiners.values()):
        examiner.release()
    search.examiners.clear()
    return Tested(search, review, unfinished, later, restating)


def _reviewed(search: Search, trials: list[Trial]) -> Review:
    reviews = [Review(search.ranked(sorted(trials, key=lambda trial: trial.delta_aic)))]
    for remedy in REMEDIES.values():
        reviews.append(remedy.review(search.case, reviews[-1].trials, search.survives))
    before = [each for review in reviews for each in review.before]
    return Review(reviews[-1].trials, before, partial(_after_all, reviews))


def _after_all(reviews: list[Review]) -> list[Suggestion]:
    return [each for review in reviews for each in review.after()]


class Mending(NamedTuple):
    """What was tried against one finding."""

    offered: list[Suggestion]  # those that improve the fit, best first
    in_vain: list[Suggestion]
    candidates: list[Candidate]  # of those that are offered


def mending(model: Model, aim: Aim, fault: Fault, *, n_jobs: int | None = None) -> Mending:
    """The finding is evidence already, so its remedies skip the screen and are held to the ordinary level."""
    return _mending(model, aim, fault._replace(is_certain=True), n_jobs=n_jobs)


@memoised
def _mending(model: Model, aim: Aim, fault: Fault, *, n_jobs: int | None) -> Mending:
    case = case_of(model, aim)
    search, screened = Search(case, n_jobs), []
    for remedy in (each for each in REMEDIES.values() if fault.check.name in each.mends):
        found = remedy.against(case, fault)
        candidates = (Candidate(remedy, columns, len(found), LEVEL) for columns in found)
        screened += [
            each for one in candidates if not search.is_flagged(one) for each in search.scored(one, case.model)
        ]
    trials = search.ranked(search.refitted(search.most_promising(screened, _MOST_AGAINST_A_FAULT)))
    # Where a change costs no parameter, the finding and a better AIC are all the evidence that it needs.
    gaining = [
        trial._replace(stands=trial.stands or trial.model.n_params <= trial.base.n_params)
        for trial in trials
        if trial.delta_aic <= -LEAST_AIC_GAIN
    ]
    in_vain = [trial for trial in trials if trial.delta_aic > -LEAST_AIC_GAIN]
    if gaining and gaining[0].candidate.remedy.explains_unapplied:
        gaining = search.causes(gaining)
    elif fault.check.biases:
        # A wrong mean is mended in its terms if it can be: another link changes what every coefficient means.
        gaining.sort(key=lambda trial: (not trial.stands, trial.candidate.remedy.distributional))
    why = f"It is a remedy for the {fault.title}."
    return Mending(
        [search.suggestion(trial, why) for trial in gaining],
        list(map(search.suggestion, in_vain)),
        [trial.candidate for trial in gaining],
    )


@memoised
def guards(model: Model, aim: Aim, *, n_jobs: int | None = None) -> list[Suggestion]:
    """Changes with modest evidence that move the answer, those that move it most first."""
    case = case_of(model, aim)
    if not case.focus_variables:
        return []
    search = Search(case, n_jobs)
    pool = [
        Candidate(each, columns, 1, each.guard_level) for each in REMEDIES.values() for columns in each.guards(case)
    ]
    trials = search.trials([each for each in pool if not search.is_flagged(each)], _MOST_GUARDS)
    moves = {trial: largest_move(trial.base, trial.model, aim.focus) for trial in trials}
    sizes = {trial: move.size for trial, move in moves.items() if move and move.is_noticeable}
    return [search.suggestion(trial) for trial in sorted(sizes, key=sizes.__getitem__, reverse=True)]


@memoised
def curves_in_the_focus(model: Model, aim: Aim, *, n_jobs: int | None = None) -> list[Suggestion]:
    """Those significant at the ordinary level. To apply one would be to choose the answer, so they only test it."""
    case = case_of(model, aim)
    pool = [
        Candidate(remedy, columns, 1, LEVEL)
        for remedy in REMEDIES.values()
        if remedy.bends_a_column
        for columns in remedy.candidates(case)
        if columns[0] in case.focus
    ]
    search = Search(case, n_jobs)
    return [replace(search.suggestion(trial), automatic=False) for trial in search.trials(pool, len(pool))]


@memoised
def precautions(model: Model, aim: Aim) -> list[Suggestion]:
    return [each for remedy in REMEDIES.values() for each in remedy.precautions(case_of(model, aim))]


@memoised
def last_resorts(model: Model, aim: Aim, faults: tuple[Fault, ...]) -> list[Suggestion]:
    return [each for remedy in REMEDIES.values() for each in remedy.last_resort(case_of(model, aim), list(faults))]
