"""Trying candidates on one model: the screening, the ranking, and telling a cause from a symptom."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..model import Model
from ..models.declared import Role
from ..support.wording import counted
from .harm import cautions
from .refits import sound_fit
from .remedies import REMEDIES
from .remedies.base import Candidate, Case, Trial
from .scoring import Examiner
from .suggestion import Ask, Suggestion
from .trials import Screened, try_candidates

Report = Callable[[float], object]

_MOST_REFITTED = 3  # of each remedy
# A refit can gain this many times what its score promised, and this much more: its forms are richer than the test's.
_ABOVE_THE_PROMISE, _CHANCE_GAIN = 1.5, 15.0
_IF_SO = {Ask.ADJUST: "If so, name it in adjust=.", Ask.EXPOSURE: "If so, use it: only you can tell."}


def _silent(share: float) -> None:
    pass


class Search:
    def __init__(self, case: Case, n_jobs: int | None) -> None:
        self.case, self.n_jobs = case, n_jobs
        self.flagged = {name: case.roles[name].reason for name in case.unused if case.roles[name].role is Role.DERIVED}
        self.examiners: dict[tuple[Model, bytes], Examiner | None] = {}

    def trials(self, pool: list[Candidate], most: int) -> list[Trial]:
        """Those that pass the screen and that refits bear out, by their AIC."""
        return self.standing(self.most_promising(self.screened(pool), most))

    def screened(self, pool: list[Candidate], report: Report = _silent) -> list[Screened]:
        """Those that pass the screen."""
        screened = []
        for i, candidate in enumerate(pool):
            report(i / len(pool))
            screened += [each for each in self.scored(candidate, self.case.model) if each.passes]
        return screened

    def standing(self, screened: list[Screened], report: Report = _silent) -> list[Trial]:
        return [trial for trial in self.refitted(screened, report) if trial.stands]

    def contenders(self, screened: list[Screened], report: Report) -> tuple[list[Trial], list[Screened]]:
        """The trials that could be the best, and the candidates whose scores promise far less than the best gained."""
        others = sorted((each for each in screened if each.can_wait), key=lambda each: -each.promise)
        first = [*(each for each in screened if not each.can_wait), *others[:1]]
        trials = self.standing(first, lambda share: report(share / 2))
        gain = max((-each.delta_aic for each in trials if not self._cautions(each)), default=0.0)
        # Where a large effect gains more than its score promised, so may the others.
        own = [
            -each.delta_aic / max(others[0].promise, 1)
            for each in trials
            if others and each.candidate is others[0].candidate
        ]
        excess = _ABOVE_THE_PROMISE * max([1.0, *own])
        later = [each for each in others[1:] if excess * each.promise + _CHANCE_GAIN < gain]
        trials += self.standing(others[1 : len(others) - len(later)], lambda share: report((1 + share) / 2))
        return sorted(trials, key=lambda trial: trial.delta_aic), later

    def most_promising(self, screened: list[Screened], most: int = _MOST_REFITTED) -> list[Screened]:
        """The `most` promising of each remedy. A flagged column is offered once, and crowds out nothing."""
        chosen, taken = [], dict.fromkeys(REMEDIES.values(), 0)
        for each in sorted(screened, key=lambda entry: entry.score.log_p if entry.score else 0):
            remedy, flagged = each.candidate.remedy, self.is_flagged(each.candidate)
            if remedy.offers_flagged if flagged else taken[remedy] < most or each.score is None:
                taken[remedy] += not flagged
                chosen.append(each)
        return chosen

    def refitted(self, screened: list[Screened], report: Report = _silent) -> list[Trial]:
        return sorted(try_candidates(screened, self.n_jobs, report), key=lambda trial: trial.delta_aic)

    def is_flagged(self, candidate: Candidate) -> bool:
        return bool(self.flagged.keys() & set(candidate.variables))

    def ranked(self, trials: list[Trial]) -> list[Trial]:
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
        return sorted(
            ranked, key=lambda trial: bool(self._cautions(trial)) and not trial.candidate.remedy.explains_unapplied
        )

    def causes(self, trials: list[Trial]) -> list[Trial]:
        """The trials that are no symptom of the best one, nor a change of family that a better one makes needless."""
        kept = trials[:1]
        for trial in trials[1:]:
            rivals = [
                each for each in kept[1:] if not (each.candidate.remedy.screened or trial.candidate.remedy.screened)
            ]
            if all(self.survives(trial.candidate, each.model) for each in [kept[0], *rivals[:1]]):
                kept.append(trial)
        return kept

    def survives(self, candidate: Candidate, model: Model) -> bool:
        """Whether the evidence is still there in another model, or was only a symptom of what that one mends."""
        if candidate.remedy.part not in self.case.model.kind.parts:
            return True  # It changes the family too, which no score of the other model can judge.
        return candidate.remedy.still_applies(self.case, model) and any(
            each.passes and (each.score is not None or bool(self.standing(self.most_promising([each]))))
            for each in self.scored(candidate, model)
        )

    def scored(self, candidate: Candidate, model: Model) -> list[Screened]:
        examiner, remedy = self._examiner(model, candidate.variables), candidate.remedy
        if examiner is None:
            return []
        has_a_score = remedy.screened and remedy.part in model.kind.parts
        return [Screened(candidate, examiner, remedy.score(examiner, candidate.variables) if has_a_score else None)]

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

    def _cautions(self, trial: Trial) -> list[str]:
        case, candidate = self.case, trial.candidate
        if restates := next((self.flagged[name] for name in candidate.variables if name in self.flagged), ""):
            return [f"{restates} Using it would explain the response by itself, so it is never added automatically."]
        own = candidate.remedy.caution(trial) if trial.stands else "The evidence for it is weak."
        if ask := candidate.remedy.asks(case, trial):
            own = f"{ask.about(candidate.variables[0], case.model, case.aim)} {_IF_SO[ask]}"
        unvouched = [name for name in candidate.variables if case.may_add(name) and name not in case.aim.adjusted]
        return [*filter(None, [own]), *cautions(trial.base, trial.model, unvouched)]

    def suggestion(self, trial: Trial, why: str = "") -> Suggestion:
        """`why` adds to the evidence."""
        case, remedy, doubts = self.case, trial.candidate.remedy, self._cautions(trial)
        if lost := len(case.model.positions) - len(trial.base.positions):
            doubts.append(
                f"It is missing in {counted(lost, 'row')}, which would be dropped; the AIC change is on the other rows."
            )
        quasi = "" if case.model.kind.has_likelihood else "The change is in quasi-AIC."
        return Suggestion(
            kind=remedy.kind,
            variables=trial.candidate.variables,
            title=trial.title,
            reason=" ".join(filter(None, [remedy.reason(trial), why, quasi, *doubts])),
            delta_aic=trial.delta_aic,
            base=case.original,
            model=trial.model,
            chart_spec=partial(remedy.chart, trial),
            caution=" ".join(doubts),
            automatic=not doubts,
            plainly=remedy.plainly(trial.candidate.variables),
            restates=self.is_flagged(trial.candidate),
            asks=None if self.is_flagged(trial.candidate) else remedy.asks(case, trial),
        )
