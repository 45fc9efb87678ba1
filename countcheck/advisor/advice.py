"""From a model to its ranked remedies: the budgets, the ranking, and telling a cause from a symptom."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..models.abilities import Refits
from ..models.model import Model
from ..support.parallel import Progress, reporter, run_tasks, single_threaded_blas
from ..support.wording import counted
from .columns import response_part_warning, unused_columns
from .refits import sound_fit
from .remedies import REMEDIES
from .remedies.base import Candidate, Case, Trial
from .scoring import Examiner, Score
from .suggestion import Suggestion, Suggestions
from .trials import try_candidate

_MOST_REFITTED = 3  # of each remedy


class Screened(NamedTuple):
    """A candidate that is worth a refit."""

    candidate: Candidate
    examiner: Examiner
    score: Score | None


def suggest(
    model: Model, ignore: tuple[str, ...] = (), progress: Progress = None, n_jobs: int | None = None
) -> Suggestions:
    """Remedies for `model`, best first."""
    model.need(Refits, "Advice")
    key = ("suggestions", ignore)
    if key not in model.cache:
        with single_threaded_blas(), np.errstate(all="ignore"):
            model.cache[key] = _Advisor(model, ignore).advise(progress, n_jobs)
    found, skipped = model.cache[key]
    result = Suggestions(dict(skipped))
    result.extend(found)
    return result


class _Advisor:
    def __init__(self, original: Model, ignore: tuple[str, ...]) -> None:
        # Remedies are measured from our own maximum, not from wherever another optimiser stopped.
        model = original if original.source.follows_spec else original.on_rows(original.positions)
        model.need(Refits, "Advice")
        unused, self.skipped = unused_columns(model, ignore)
        self.case = Case(original, model, ignore, unused)
        self.examiners: dict[tuple[Model, bytes], Examiner | None] = {}

    def advise(self, progress: Progress, n_jobs: int | None) -> tuple[list[Suggestion], dict[str, str]]:
        case, pool = self.case, []
        for remedy in REMEDIES.values():
            found = remedy.candidates(case)
            pool += [Candidate(remedy, columns, len(found)) for columns in found]
        with reporter(progress, 3 * len(pool), "Trying remedies") as report:
            screened = []
            for i, candidate in enumerate(pool):
                report(i)
                screened += self._screen(candidate, case.model)
            passed = {name for each in screened for name in each.candidate.variables if name in case.unused}
            cautions = {name: text for name in passed if (text := response_part_warning(case.model, name, case.unused))}
            chosen = _strongest(screened, cautions)
            trials: list[Trial] = []
            for i, outcome in enumerate(run_tasks(try_candidate, chosen, n_jobs, "sharedmem")):
                report(len(pool) + i * len(pool) // len(chosen))
                trials += [outcome] if outcome else []
            trials.sort(key=lambda trial: trial.delta_aic)
            flagged = [trial for trial in trials if cautions.keys() & set(trial.candidate.variables)]
            ranked = [trial for trial in trials if trial not in flagged]
            ranked = self._causes(ranked, lambda share: report(int((2 + share) * len(pool))))
            before: list[Suggestion] = []
            after: list[Suggestion] = []
            for remedy in REMEDIES.values():
                review = remedy.review(case, ranked, self._survives)
                ranked, before, after = review.trials, [*before, *review.before], [*after, *review.after]
        suggestions = [*before, *(self._suggestion(trial, "") for trial in ranked), *after]
        suggestions += [self._suggestion(trial, cautions[trial.candidate.variables[0]]) for trial in flagged]
        closing = [each for remedy in REMEDIES.values() for each in remedy.closing(case, suggestions)]
        return suggestions + closing, self.skipped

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
            self.examiners[key] = None if base is None else Examiner(base)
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
            each.score is not None or try_candidate(*each) for each in self._screen(candidate, model)
        )

    def _suggestion(self, trial: Trial, restates: str) -> Suggestion:
        remedy, cautions = trial.candidate.remedy, []
        if restates:
            cautions.append(
                f"{restates} Using it would explain the response by itself, so it is never added automatically."
            )
        if lost := len(self.case.model.positions) - len(trial.base.positions):
            cautions.append(
                f"It is missing in {counted(lost, 'row')}, which would be dropped; the AIC change is on the other rows."
            )
        quasi = [] if self.case.model.kind.has_likelihood else ["The change is in quasi-AIC."]
        return Suggestion(
            kind=remedy.kind,
            variables=trial.candidate.variables,
            title=trial.title,
            reason=" ".join([remedy.reason(trial), *quasi, *cautions]),
            delta_aic=trial.delta_aic,
            base=self.case.original,
            model=trial.model,
            chart_spec=partial(remedy.chart, trial),
            caution=" ".join(cautions),
            automatic=not cautions,
        )


def _strongest(screened: list[Screened], cautions: dict[str, str]) -> list[Screened]:
    """The few best of each remedy. A flagged column is offered once, and crowds out nothing."""
    chosen, taken = [], dict.fromkeys(REMEDIES.values(), 0)
    for each in sorted(screened, key=lambda entry: entry.score.log_p if entry.score else 0):
        remedy, flagged = each.candidate.remedy, bool(cautions.keys() & set(each.candidate.variables))
        if remedy.offers_flagged if flagged else taken[remedy] < _MOST_REFITTED:
            taken[remedy] += not flagged
            chosen.append(each)
    return chosen
