"""From a model to its ranked remedies: the budgets, the ranking, and telling a cause from a symptom."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..answers.focus import focus_columns, movement_of_focus
from ..model import Model
from ..models.abilities import Given, Refits
from ..models.declared import Role
from ..study.roles import roles_of
from ..study.structure import structure_of
from ..support import wording
from ..support.caching import memoised
from ..support.memory import FEWER_WORKERS, within_memory
from ..support.parallel import Progress, reporter, single_threaded_blas
from ..support.wording import counted
from ..verdict.check import check, serious_faults
from ..verdict.findings import Fault
from .columns import unused_columns
from .harm import cautions
from .refits import sound_fit
from .remedies import REMEDIES
from .remedies.base import Candidate, Case, Trial
from .scoring import Examiner
from .segments import where_off
from .suggestion import Suggestion, Suggestions
from .trials import Screened, try_candidates

# Percentages of the work, for the progress bar.
_AFTER_TRIALS, _AFTER_CAUSES = 70, 90

_MOST_REFITTED = 3  # of each remedy


@within_memory(FEWER_WORKERS)
def suggest(
    model: Model, focus: tuple[str, ...] = (), seed: int = 0, progress: Progress = None, n_jobs: int | None = None
) -> Suggestions:
    """Remedies for `model`, best first."""
    with single_threaded_blas(), np.errstate(all="ignore"):
        if model.given:
            found, skipped = _for_predictions(model, seed, n_jobs=n_jobs), dict[str, str]()
        else:
            found, skipped = _remedies(model, focus, seed, progress=progress, n_jobs=n_jobs)
    result = Suggestions(dict(skipped))
    result.extend(found)
    return result


@memoised
def _remedies(
    model: Model, focus: tuple[str, ...], seed: int, *, progress: Progress, n_jobs: int | None
) -> tuple[list[Suggestion], dict[str, str]]:
    model.need(Refits, "Advice")
    return _Advisor(model, focus, seed, n_jobs).advise(progress)


@memoised
def _for_predictions(model: Model, seed: int, *, n_jobs: int | None) -> list[Suggestion]:
    source = model.need(Given, "A search for errors")
    found = list(where_off(model, source))
    # The search takes the rows as independent, which only the verdict's own replicates do not.
    return found if source.problem or not found or check(model, seed=seed, n_jobs=n_jobs).severity != "ok" else []


class _Advisor:
    def __init__(self, original: Model, focus: tuple[str, ...], seed: int, n_jobs: int | None) -> None:
        # Remedies are measured from our own maximum, not from wherever another optimiser stopped.
        model = original
        if not original.source.follows_spec:
            model = replace(original.on_rows(original.positions), declared=original.declared)
        model.need(Refits, "Advice")
        roles, ignore = roles_of(model), original.declared.ignore
        unused, skipped = unused_columns(model, roles, ignore)
        faults = partial(serious_faults, original, seed, n_jobs)
        columns = focus_columns(model.frame, focus)
        self.case = Case(original, model, ignore, columns, unused, skipped, roles, structure_of(model), faults)
        self.focus, self.n_jobs = focus, n_jobs
        self.flagged = {name: roles[name].reason for name in unused if roles[name].role is Role.DERIVED}
        self.examiners: dict[tuple[Model, bytes], Examiner | None] = {}

    def advise(self, progress: Progress) -> tuple[list[Suggestion], dict[str, str]]:
        case, pool = self.case, []
        for remedy in REMEDIES.values():
            found = remedy.candidates(case)
            pool += [Candidate(remedy, columns, len(found)) for columns in found]
        with reporter(progress, 100, "Trying remedies") as report:
            trials = self._trials(pool, lambda share: report(int(_AFTER_TRIALS * share)))
            flagged = [trial for trial in trials if self.flagged.keys() & set(trial.candidate.variables)]
            ranked = self._ranked([trial for trial in trials if trial not in flagged])
            ranked = self._causes(
                ranked, lambda share: report(int(_AFTER_TRIALS + (_AFTER_CAUSES - _AFTER_TRIALS) * share))
            )
            before: list[Suggestion] = []
            after: list[Suggestion] = []
            for remedy in REMEDIES.values():
                review = remedy.review(case, ranked, self._survives)
                ranked, before, after = review.trials, [*before, *review.before], [*after, *review.after]
            suggestions = [*before, *map(self._suggestion, ranked), *after]
            report(_AFTER_CAUSES)
            if not any(each.automatic for each in suggestions) and not before and (faults := case.faults()):
                suggestions = self._with_a_next_step(suggestions, faults, pool)
        suggestions += map(self._suggestion, flagged)
        suggestions += [each for remedy in REMEDIES.values() for each in remedy.closing(case, suggestions)]
        return [self._with_the_focus(each) for each in suggestions], case.skipped

    def _trials(self, pool: list[Candidate], report: Callable[[float], object]) -> list[Trial]:
        """Those that refits bear out, by their AIC."""
        screened = []
        for i, candidate in enumerate(pool):
            report(i / len(pool) / 2)
            screened += self._screen(candidate, self.case.model)
        trials = try_candidates(_strongest(screened, self.flagged), self.n_jobs, lambda share: report((1 + share) / 2))
        return sorted(trials, key=lambda trial: trial.delta_aic)

    def _ranked(self, trials: list[Trial]) -> list[Trial]:
        """Each change once, in the place of any that it supersedes. What may be applied unasked comes first."""
        ranked: list[Trial] = []
        for trial in trials:
            trial = next(
                (each for each in trials if each is not trial and each.candidate.remedy.supersedes(each, trial)), trial
            )
            twin = next((each for each in ranked if each.model.spec == trial.model.spec), None)
            if twin is None:
                ranked.append(trial)
            elif self._cautions(twin):
                ranked[ranked.index(twin)] = trial
        # A change that is in doubt must not make the others look like its symptoms; missing rows are no such doubt.
        return sorted(ranked, key=lambda trial: bool(self._cautions(trial)))

    def _with_a_next_step(
        self, found: list[Suggestion], faults: list[Fault], pool: list[Candidate]
    ) -> list[Suggestion]:
        """A serious fault always has one: honest standard errors, and the change that came closest."""
        resorts = [each for remedy in REMEDIES.values() for each in remedy.last_resort(self.case, faults)]
        closest = []
        if not found and not any(each.automatic for each in resorts):
            lenient = [replace(each, lenient=True) for each in pool if not self.flagged.keys() & set(each.variables)]
            closest = [self._suggestion(trial) for trial in self._ranked(self._trials(lenient, lambda share: None))[:1]]
        first = [each for each in resorts if each.automatic]
        # A column that is only incomplete still mends the fault itself.
        incomplete = [
            each
            for each in found
            if len(each.model.positions) < len(self.case.model.positions) and each.kind != "outliers"
        ]
        others = [each for each in found if not any(each is one for one in incomplete)]
        return [*incomplete, *first, *others, *closest, *(each for each in resorts if not each.automatic)]

    def _causes(self, trials: list[Trial], report: Callable[[float], object]) -> list[Trial]:
        """The trials that are no symptom of the best one, nor a change of family that a better one makes needless."""
        kept = trials[:1]
        for i, trial in enumerate(trials[1:]):
            report(i / len(trials))
            rivals = [
                each for each in kept[1:] if not (each.candidate.remedy.screened or trial.candidate.remedy.screened)
            ]
            if all(self._survives(trial.candidate, each.model) for each in [kept[0], *rivals[:1]]):
                kept.append(trial)
        return kept

    def _examiner(self, model: Model, names: tuple[str, ...]) -> Examiner | None:
        """The model on the rows where those columns are present."""
        present = np.logical_and.reduce(
            [np.ones(len(model.index), dtype=bool), *(model.column(name).notna().to_numpy() for name in names)]
        )
        key = (model, np.flatnonzero(~present).tobytes())
        if key not in self.examiners:
            base = model if present.all() else sound_fit(model.spec, model, model.positions[present])
            self.examiners[key] = None if base is None else Examiner(base, self.case.roles, self.case.structure)
        return self.examiners[key]

    def _screen(self, candidate: Candidate, model: Model) -> list[Screened]:
        examiner = self._examiner(model, candidate.variables)
        if examiner is None:
            return []
        score = candidate.remedy.score(examiner, candidate.variables) if candidate.remedy.screened else None
        return [Screened(candidate, examiner, score)] if score is None or score.log_p <= candidate.log_level else []

    def _survives(self, candidate: Candidate, model: Model) -> bool:
        """Whether the evidence is still there in another model, or was only a symptom of what that one mends."""
        return candidate.remedy.still_applies(self.case, model) and any(
            each.score is not None or try_candidates([each], self.n_jobs, lambda share: None)
            for each in self._screen(candidate, model)
        )

    def _cautions(self, trial: Trial) -> list[str]:
        candidate = trial.candidate
        if restates := next((self.flagged[name] for name in candidate.variables if name in self.flagged), ""):
            return [f"{restates} Using it would explain the response by itself, so it is never added automatically."]
        own = (
            "The evidence for it is weak, but nothing else does better."
            if candidate.lenient
            else candidate.remedy.caution(trial)
        )
        return [*filter(None, [own]), *cautions(trial.base, trial.model, candidate.variables, self.case.focus)]

    def _suggestion(self, trial: Trial) -> Suggestion:
        remedy, doubts = trial.candidate.remedy, self._cautions(trial)
        if lost := len(self.case.model.positions) - len(trial.base.positions):
            doubts.append(
                f"It is missing in {counted(lost, 'row')}, which would be dropped; the AIC change is on the other rows."
            )
        quasi = [] if self.case.model.kind.has_likelihood else ["The change is in quasi-AIC."]
        return Suggestion(
            kind=remedy.kind,
            variables=trial.candidate.variables,
            title=trial.title,
            reason=" ".join([remedy.reason(trial), *quasi, *doubts]),
            delta_aic=trial.delta_aic,
            base=self.case.original,
            model=trial.model,
            chart_spec=partial(remedy.chart, trial),
            caution=" ".join(doubts),
            automatic=not doubts,
        )

    def _with_the_focus(self, suggestion: Suggestion) -> Suggestion:
        moves = movement_of_focus(self.case.original, suggestion.model, self.focus)
        reason = wording.without_rows(suggestion.reason)
        return (
            replace(suggestion, focus=moves, reason=f"{reason} {moves}{suggestion.reason[len(reason) :]}")
            if moves
            else suggestion
        )


def _strongest(screened: list[Screened], flags: dict[str, str]) -> list[Screened]:
    """The few best of each remedy. A flagged column is offered once, and crowds out nothing."""
    chosen, taken = [], dict.fromkeys(REMEDIES.values(), 0)
    for each in sorted(screened, key=lambda entry: entry.score.log_p if entry.score else 0):
        remedy, flagged = each.candidate.remedy, bool(flags.keys() & set(each.candidate.variables))
        if remedy.offers_flagged if flagged else taken[remedy] < _MOST_REFITTED or each.score is None:
            taken[remedy] += not flagged
            chosen.append(each)
    return chosen
