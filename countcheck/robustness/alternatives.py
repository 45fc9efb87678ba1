"""The answer under the other credible models."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from ..advisor import stages
from ..advisor.error_options import jackknifed, robust, without_group_terms
from ..advisor.refits import sound_fit
from ..advisor.suggestion import Suggestion
from ..answers.focus import SOME_MOVE, Aim, Move, inquiry_of, moves_between
from ..answers.sentences import figures, title_of
from ..diagnostics.comparison.aic_table import aic_gap, why_incomparable
from ..model import Model
from ..models.abilities import Refits
from ..support.wording import counted, listed
from ..verdict.findings import Fault
from .influence import deletions
from .rivals import CLOSE_IN_AIC, rivals

# Terms that widen an interval this much ask for a combination of values that the data hardly have.
_SAYS_NOTHING = 4.0


class Origin(Enum):
    """Why a model is worth comparing with."""

    REMEDY = "remedy"
    RIVAL = "rival"
    ERRORS = "errors"
    INFLUENCE = "influence"
    FIRST = "first model"


@dataclass(frozen=True, eq=False)
class Alternative:
    origin: Origin
    title: str
    subject: str  # completes 'It depends on'
    model: Model
    moves: list[Move]  # the largest first
    delta_aic: float = np.nan
    is_credible: bool = True
    is_due: bool = False  # whether `refine` would take it
    by_chance: float = 0.0
    adds_only_terms: bool = False

    def is_undermined(self, move: Move) -> bool:
        says_nothing = self.adds_only_terms and move.widening > _SAYS_NOTHING
        return self.is_credible and move.undermines and move.in_errors >= self.by_chance and not says_nothing

    def effect_on(self, move: Move, named: bool) -> str:
        """A sentence without its full stop. `named` says which contrast it is."""
        lead = {Origin.FIRST: "With the first model,", Origin.INFLUENCE: f"{self.title},"}.get(
            self.origin, f"{self.title}, and"
        )
        which = f" for {title_of(move.after)}" if named else ""
        return f"{lead} the {move.after.measure}{which} goes from {figures(move.before)} to {figures(move.after)}"

    @property
    def undermining(self) -> Move | None:
        return next(filter(self.is_undermined, self.moves), None)


class Alternatives:
    """Each model once, under the first reason that leads to it."""

    def __init__(self, model: Model, aim: Aim, n_jobs: int | None) -> None:
        self.model, self.aim, self.n_jobs = model, aim, n_jobs
        self.own = stages.case_of(model, aim).model
        self.found: list[Alternative] = []

    def _add(self, origin: Origin, title: str, subject: str, model: Model, **about: Any) -> Alternative | None:
        def is_the_same(other: Model) -> bool:
            return other.spec == model.spec and np.array_equal(other.positions, model.positions)

        if twin := next((each for each in self.found if is_the_same(each.model)), None):
            return twin
        moves = [each for each in moves_between(self.model, model, self.aim.focus) if not np.isnan(each.after.estimate)]
        if not moves or (is_the_same(self.model) and self.model.source.follows_spec):
            return None
        about["is_credible"] = about.get("is_credible", True) and not model.doubts
        self.found.append(Alternative(origin, title, subject, model, moves, **about))
        return self.found[-1]

    def add_remedy(self, suggestion: Suggestion, subject: str = "") -> Alternative | None:
        if suggestion.positions is not None:
            what = f"the {counted(len(suggestion.positions), 'outlying row')}"
            return self._add(Origin.INFLUENCE, f"Without {what}", what, suggestion.model)
        return self._add(
            Origin.REMEDY,
            suggestion.title,
            subject or _subject_of(suggestion),
            suggestion.model,
            delta_aic=suggestion.delta_aic,
            is_due=suggestion.automatic,
            adds_only_terms=suggestion.kind in ("nonlinear", "interaction", "exposure"),
        )

    def mend(self, fault: Fault, suggestions: list[Suggestion]) -> Alternative | None:
        """The best remedy for a finding; or else what would show its harm."""
        if fault.is_a_fact:
            own = [each for each in suggestions if each.kind == "fit" or fault.variable in each.variables]
        else:
            mending = stages.mending(self.model, self.aim, fault, n_jobs=self.n_jobs)
            own = mending.offered or [each for each in mending.in_vain if each.delta_aic < CLOSE_IN_AIC]
            # A small finding is no reason for `refine` to act, unless the remedy stands on its own evidence.
            own = [
                next((one for one in suggestions if one.model.spec == each.model.spec), replace(each, automatic=False))
                for each in own
            ]
        if fault.check.name == "outliers":
            resorts = stages.last_resorts(self.model, self.aim, (fault,))
            own = [each for each in (*suggestions, *resorts) if each.positions is not None] or own
        trusted = [each for each in own if not each.model.doubts and not each.asks]
        if fault.check.understates_errors:
            trusted += [each for each in stages.last_resorts(self.model, self.aim, (fault,)) if not trusted]
        remedies = (self.add_remedy(each, f"the remedy for the {fault.title}") for each in trusted)
        found = next(filter(None, remedies), None)
        return found or (self.add_errors(True) if fault.check.concerns_variance or not fault.check.biases else None)

    def add_rivals(self) -> None:
        for title, fitted in rivals(self.own):
            subject = (
                "the family"
                if fitted.family != self.own.family
                else "the link"
                if fitted.link != self.own.link
                else "the scale"
            )
            behind = aic_gap(fitted, self.own)
            # One that fits worse must move the estimate: parameters that it does not need widen any interval.
            self._add(Origin.RIVAL, title, subject, fitted, delta_aic=behind, by_chance=SOME_MOVE * (behind > 0))

    def add_errors(self, has_a_fault: bool) -> Alternative | None:
        """Dropping group terms costs precision, which counts against the model only if something is wrong with it."""
        model = self.own
        option = (
            without_group_terms(model) if model.mixed else jackknifed(model) if model.spec.errors else robust(model)
        )
        fitted = option and sound_fit(option.spec, model, model.positions)
        if not option or not fitted:
            return None
        return self._add(
            Origin.ERRORS, option.title, "the standard errors", fitted, is_credible=has_a_fault or not model.mixed
        )

    def add_deletions(self) -> None:
        answers = [each for each in inquiry_of(self.own, self.aim.focus).put_to(self.own) if each.gradient is not None]
        for answer in sorted(answers, key=lambda each: np.nan_to_num(each.p_value, nan=1.0))[:1]:
            assert answer.gradient is not None
            for what, fitted, by_chance in deletions(self.own, answer.gradient):
                self._add(Origin.INFLUENCE, f"Without {what}", what, fitted, by_chance=by_chance)

    def add_first(self, first: Model) -> None:
        """It counts if the data cannot tell it from the present one, and the design does not rule it out."""
        if first.given or not first.can(Refits):
            return
        behind = np.nan if why_incomparable(first, self.model) else aic_gap(first, self.model)
        is_credible = behind < CLOSE_IN_AIC and not any(each.automatic for each in stages.required(first, self.aim))
        self._add(Origin.FIRST, "The first model", "the refinement", first, delta_aic=behind, is_credible=is_credible)


def _subject_of(suggestion: Suggestion) -> str:
    return f"how the model treats {listed(suggestion.variables)}" if suggestion.variables else "the form of the model"
