"""From a model to its ranked remedies."""

from functools import partial

import numpy as np

from ...charts.curves import fnfn_spec
from ...charts.heatmap import residuals_spec
from ...models.fitting import fit_spec
from ...models.model import Model
from ...support.arrays import Array
from ...support.errors import CountcheckError
from ...support.parallel import Progress, reporter, run_tasks, single_threaded_blas
from ...support.wording import counted, with_rows
from .candidates import BUDGET, LEAST_AIC_GAIN, Candidate, Examiner, Trial, aic_change, candidates, try_candidate
from .columns import response_part_warning, unused_columns
from .evidence import describe
from .influence import largest_shift, suspect_rows
from .scoring import Score
from .simplifying import simplifications
from .suggestion import Suggestion, Suggestions

_MOST_REFITTED = 3  # of each question
_DISTRIBUTIONAL = ("dispersion", "zeros", "link")


def suggest(
    model: Model, ignore: tuple[str, ...] = (), progress: Progress = None, n_jobs: int | None = None
) -> Suggestions:
    """Remedies for `model`, best first."""
    if model.estimate is None:
        raise CountcheckError(
            "Suggestions are unavailable: they need refits, and this model is known only through its simulations."
        )
    key = ("suggestions", ignore)
    if key not in model.cache:
        with single_threaded_blas(), np.errstate(all="ignore"):
            model.cache[key] = _Advisor(model, ignore).advise(progress, n_jobs)
    found, skipped = model.cache[key]
    result = Suggestions(dict(skipped))
    result.extend(found)
    return result


class _Advisor:
    def __init__(self, model: Model, ignore: tuple[str, ...]) -> None:
        self.original, self.ignore = model, ignore
        # Remedies are measured from our own maximum, not from wherever another optimiser stopped.
        self.model = model if model.adoption is None else fit_spec(model.spec, model.frame, model.positions)
        self.model.refittable("The advisor")
        self.examiners: dict[tuple[Model, bytes], Examiner | None] = {}

    def advise(self, progress: Progress, n_jobs: int | None) -> tuple[list[Suggestion], dict[str, str]]:
        unused, skipped = unused_columns(self.model, self.ignore)
        pool = candidates(self.model, unused, self.ignore)
        with reporter(progress, 3 * len(pool), "Trying remedies") as report:
            screened = []
            for i, candidate in enumerate(pool):
                report(i)
                screened += self._screen(candidate, self.model)
            passed = {name for candidate, _, _ in screened for name in candidate.variables if name in unused}
            cautions = {name: text for name in passed if (text := response_part_warning(self.model, name, unused))}
            chosen = self._strongest(screened, cautions)
            trials: list[Trial] = []
            for i, outcome in enumerate(run_tasks(try_candidate, chosen, n_jobs, "sharedmem")):
                report(len(pool) + i * len(pool) // len(chosen))
                trials += [outcome] if outcome else []
            trials.sort(key=lambda trial: trial.delta_aic)
            flagged = [trial for trial in trials if cautions.keys() & set(trial.candidate.variables)]
            ranked = [trial for trial in trials if trial not in flagged]
            for i, trial in enumerate(ranked[1:]):
                report(2 * len(pool) + i * len(pool) // len(ranked))
                # Against the best remedy; and one change of family against a better one.
                better = ranked[: ranked.index(trial)]
                rivals = [each for each in better[1:] if each.candidate.score is trial.candidate.score is None]
                if not all(self._survives(trial.candidate, each.model) for each in [better[0], *rivals[:1]]):
                    ranked.remove(trial)
            ranked, review, urgent = self._review_rows(ranked)
        remedies = [self._suggestion(trial, "") for trial in ranked]
        remedies = [*review, *remedies] if urgent else [*remedies, *review]
        remedies += [self._suggestion(trial, cautions[trial.candidate.variables[0]]) for trial in flagged]
        needed = {name for each in remedies for name in each.variables}
        return [*self._own_maximum(), *remedies, *simplifications(self.model, self.original, needed)], skipped

    def _examiner(self, model: Model, names: tuple[str, ...]) -> Examiner | None:
        """The model on the rows where those columns are present."""
        present = np.logical_and.reduce(
            [np.ones(len(model.index), dtype=bool), *(model.column(name).notna().to_numpy() for name in names)]
        )
        key = (model, np.flatnonzero(~present).tobytes())
        if key not in self.examiners:
            base = model if present.all() else _on_rows(model, model.positions[present])
            self.examiners[key] = None if base is None else Examiner(base)
        return self.examiners[key]

    def _screen(self, candidate: Candidate, model: Model) -> list[tuple[Candidate, Examiner, Score | None]]:
        examiner = self._examiner(model, candidate.variables)
        if examiner is None:
            return []
        score = candidate.score(examiner) if candidate.score else None
        return [(candidate, examiner, score)] if score is None or score.log_p <= candidate.log_level else []

    @staticmethod
    def _strongest(
        screened: list[tuple[Candidate, Examiner, Score | None]], cautions: dict[str, str]
    ) -> list[tuple[Candidate, Examiner, Score | None]]:
        """The few best of each question. A flagged column is offered once, and crowds out nothing."""
        chosen, taken = [], dict.fromkeys(BUDGET, 0)
        for candidate, examiner, score in sorted(screened, key=lambda entry: entry[2].log_p if entry[2] else 0):
            flagged = bool(cautions.keys() & set(candidate.variables))
            if (candidate.question == "covariate") if flagged else (taken[candidate.question] < _MOST_REFITTED):
                taken[candidate.question] += not flagged
                chosen.append((candidate, examiner, score))
        return chosen

    def _survives(self, candidate: Candidate, model: Model) -> bool:
        """Whether the evidence is still there in another model, or was only a symptom of what that one mends."""
        if candidate.question == "link" and model.spec.options != self.model.spec.options:
            return False
        needs = {"dispersion terms": "dispersion", "zeros terms": "zero"}.get(candidate.question, "mean")
        return needs in model.kind.parts and any(
            score is not None or try_candidate(candidate, examiner, None)
            for _, examiner, score in self._screen(candidate, model)
        )

    def _review_rows(self, ranked: list[Trial]) -> tuple[list[Trial], list[Suggestion], bool]:
        """Rows that no remedy explains. If they alone cause the best remedy's evidence, they come first."""
        model = self.model
        rows = model.positions[suspect_rows(model, BUDGET["outliers"])]
        if ranked and len(rows):
            best = ranked[0].model
            still = best.positions[suspect_rows(best, 0.2)]
            rows = rows[np.isin(rows, still) | ~np.isin(rows, best.positions)]
        without = (
            _on_rows(model, np.setdiff1d(model.positions, rows))
            if 0 < len(rows) <= max(5, 0.02 * len(model.index))
            else None
        )
        if without is None:
            return ranked, [], False
        kept = [
            trial
            for trial in ranked
            if trial.candidate.kind not in _DISTRIBUTIONAL or self._survives(trial.candidate, without)
        ]
        urgent = bool(ranked) and ranked[0] not in kept
        caution = "Exclude a row only if it is an error or outside the population."
        reason = with_rows(
            f"Far from what the other rows predict. {largest_shift(model, without)} {caution}", model.frame.index[rows]
        )
        chart = partial(residuals_spec, model, None, kind="quantile")
        title = f"Review {counted(len(rows), 'outlying row')}"
        return (
            kept,
            [Suggestion("outliers", (), title, reason, np.nan, self.original, without, chart, caution, False, rows)],
            urgent,
        )

    def _suggestion(self, trial: Trial, restates: str) -> Suggestion:
        reason, chart = describe(trial)
        lost = len(self.model.positions) - len(trial.base.positions)
        cautions = (
            [f"{restates} Using it would explain the response by itself, so it is never added automatically."]
            if restates
            else []
        )
        if lost:
            cautions.append(
                f"It is missing in {counted(lost, 'row')}, which would be dropped; the AIC change is on the other rows."
            )
        if not self.model.kind.has_likelihood:
            reason += " The change is in quasi-AIC."
        caution, candidate = " ".join(cautions), trial.candidate
        return Suggestion(
            candidate.kind,
            candidate.variables,
            trial.title,
            f"{reason} {caution}".strip(),
            trial.delta_aic,
            self.original,
            trial.model,
            chart,
            caution,
            not caution,
        )

    def _own_maximum(self) -> list[Suggestion]:
        """For an adopted fit that held its dispersion fixed or stopped short."""
        original, model = self.original, self.model
        if model is original or not model.kind.has_likelihood or aic_change(original, model) > -LEAST_AIC_GAIN:
            return []
        kind = "zeros" if "zero" in model.kind.parts else "dispersion"
        reason = "The adopted estimates are not the best that this family can do."
        chart = partial(fnfn_spec, original, band=False)
        return [
            Suggestion(
                kind,
                (),
                "Refit with every parameter at its maximum",
                reason,
                aic_change(original, model),
                original,
                model,
                chart,
            )
        ]


def _on_rows(model: Model, positions: Array) -> Model | None:
    try:
        refitted = fit_spec(model.spec, model.frame, positions)
    except CountcheckError:
        return None
    return refitted if refitted.converged else None
