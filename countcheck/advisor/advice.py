"""From a model to its remedies, in the order in which to take them."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..answers.focus import Aim, largest_move
from ..answers.sentences import movement_sentence
from ..model import Model
from ..models.abilities import Given, Refits
from ..support import wording
from ..support.caching import cached_property, memoised
from ..support.memory import FEWER_WORKERS, within_memory
from ..support.parallel import single_threaded_blas
from ..support.progress import Progress, with_progress
from ..verdict.check import check
from ..verdict.findings import Fault
from ..verdict.first_look import likely_faults
from . import stages
from .remedies import REMEDIES
from .segments import where_off
from .suggestion import Suggestion, Suggestions

_MOST_FOR_A_FINDING = 2


@with_progress("Looking for remedies")
@within_memory(FEWER_WORKERS)
def suggest(model: Model, aim: Aim, seed: int, progress: Progress = None, n_jobs: int | None = None) -> Suggestions:
    """Remedies for `model`, best first."""
    return copy.copy(_suggestions(model, aim.unlabelled, seed, progress=progress, n_jobs=n_jobs))


@memoised
def _suggestions(model: Model, aim: Aim, seed: int, *, progress: Progress, n_jobs: int | None) -> Suggestions:
    with single_threaded_blas(), np.errstate(all="ignore"):
        if model.given:
            result = Suggestions()
            result.extend(_for_predictions(model, seed, n_jobs=n_jobs))
            return result
        advice = _Advice(model, aim, seed, progress, n_jobs)
        found = advice.listed()
        result = Suggestions(dict(advice.case.skipped), advice.tried_in_vain(found))
        result.extend(map(advice.with_the_focus, found))
    return result


@within_memory(FEWER_WORKERS)
def next_step(
    model: Model, aim: Aim, seed: int, is_welcome: Callable[[Suggestion], bool], n_jobs: int | None
) -> Suggestion | None:
    """The first remedy that may be applied unasked. It spares the later stages, and the verdict that they need."""
    if model.given:
        return None
    with single_threaded_blas(), np.errstate(all="ignore"):
        advice = _Advice(model, aim, seed, None, n_jobs)
        best = next((each for each in advice.in_order() if each.automatic and is_welcome(each)), None)
        return best and advice.with_the_focus(best)


@memoised
def _for_predictions(model: Model, seed: int, *, n_jobs: int | None) -> list[Suggestion]:
    source = model.need(Given, "A search for errors")
    found = list(where_off(model, source))
    # The search takes the rows as independent, which only the verdict's own replicates do not.
    return found if source.problem or not found or check(model, seed=seed, n_jobs=n_jobs).severity != "ok" else []


class _Advice:
    def __init__(self, model: Model, aim: Aim, seed: int, progress: Progress, n_jobs: int | None) -> None:
        model.need(Refits, "Advice")
        self.model, self.aim, self.seed, self.progress, self.n_jobs = model, aim.unlabelled, seed, progress, n_jobs
        self.case = stages.case_of(model, self.aim)

    @cached_property
    def tested(self) -> stages.Tested:
        return stages.tested(self.model, self.aim, progress=self.progress, n_jobs=self.n_jobs)

    @cached_property
    def mendings(self) -> dict[Fault, stages.Mending]:
        """Of the serious findings that take a test to find. The design's own are mended first, and without one."""
        faults = likely_faults(self.model, self.seed, n_jobs=self.n_jobs)
        return {fault: stages.mending(self.model, self.aim, fault, n_jobs=self.n_jobs) for fault in faults}

    def in_order(self) -> Iterator[Suggestion]:
        seen: list[Suggestion] = []
        for stage in (self._first, self._tested, self._mended, self._guards, self._errors):
            for each in stage(seen):
                if not any(each.repeats(earlier) for earlier in seen):
                    seen.append(each)
                    yield each
        yield from self.tested.flagged
        for remedy in REMEDIES.values():
            yield from remedy.closing(self.case, [*seen, *self.tested.flagged], lambda: not self.mendings)

    def _first(self, earlier: list[Suggestion]) -> list[Suggestion]:
        return stages.required(self.model, self.aim)

    def _tested(self, earlier: list[Suggestion]) -> Iterable[Suggestion]:
        return self.tested

    def _mended(self, earlier: list[Suggestion]) -> list[Suggestion]:
        """A few wild rows could be all that a finding rests on, so then its remedies wait for their review."""
        return [
            each if fault.is_certain and not self.tested.first else replace(each, automatic=False)
            for fault, mending in self.mendings.items()
            for each, candidate in zip(mending.offered[:_MOST_FOR_A_FINDING], mending.candidates)
            if not any(map(each.repeats, earlier)) and self.tested.leaves(candidate)
        ]

    def _guards(self, earlier: list[Suggestion]) -> list[Suggestion]:
        """Their lenient tests mislead while the model has plainer faults."""
        return [] if _has_a_step(earlier) else stages.guards(self.model, self.aim, n_jobs=self.n_jobs)

    def _errors(self, earlier: list[Suggestion]) -> list[Suggestion]:
        if _has_a_step(earlier):
            return []
        faults = tuple(each for each in self.mendings if each.is_certain and not self.tested.first)
        return [
            *(stages.last_resorts(self.model, self.aim, faults) if faults else ()),
            *stages.precautions(self.model, self.aim),
        ]

    def listed(self) -> list[Suggestion]:
        """What mends a fault comes before what is in doubt, and that before what only simplifies."""
        rows = len(self.case.model.positions)

        def place(each: Suggestion) -> int:
            # A column that is only incomplete still mends the fault itself.
            is_incomplete = each.kind == "covariate" and len(each.model.positions) < rows and not each.asks
            leads = any(each is one for one in self.tested.first) or (is_incomplete and each not in self.tested.flagged)
            return 2 if each.kind == "simplify" else 0 if leads or each.automatic else 1

        found = list(self.in_order())
        return sorted([*found, *self._rows_to_review(found)], key=place)

    @cached_property
    def unmended(self) -> dict[Fault, stages.Mending]:
        """The serious findings for which nothing is offered. Where a first look left one open, the verdict decides."""
        found = {fault: mending for fault, mending in self.mendings.items() if not mending.offered}
        if all(each.is_certain for each in found):
            return found
        real = {each.title for each in check(self.model, seed=self.seed, n_jobs=self.n_jobs).faults}
        return {fault: mending for fault, mending in found.items() if fault.title in real}

    def tried_in_vain(self, offered: list[Suggestion]) -> dict[str, list[str]]:
        has_a_review = any(each.positions is not None for each in offered)
        return {
            fault.title: [each.title for each in mending.in_vain]
            for fault, mending in self.unmended.items()
            if not (has_a_review and fault.check.name == "outliers")
        }

    def _rows_to_review(self, earlier: list[Suggestion]) -> list[Suggestion]:
        faults = tuple(each for each in self.unmended if each.check.name == "outliers")
        if not faults or any(each.positions is not None for each in earlier):
            return []
        return [each for each in stages.last_resorts(self.model, self.aim, faults) if each.positions is not None]

    def with_the_focus(self, suggestion: Suggestion) -> Suggestion:
        move = largest_move(self.model, suggestion.model, self.aim.focus)
        moves, reason = movement_sentence(move, not suggestion.model.doubts), wording.without_rows(suggestion.reason)
        return (
            replace(suggestion, focus=moves, reason=f"{reason} {moves}{suggestion.reason[len(reason) :]}")
            if moves
            else suggestion
        )


def _has_a_step(suggestions: list[Suggestion]) -> bool:
    return any(each.automatic for each in suggestions)
