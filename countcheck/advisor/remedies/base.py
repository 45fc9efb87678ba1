"""What a remedy provides, and what it is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ...answers.focus import Aim, Move, focus_columns, largest_move
from ...charts.curves import subgroups_spec
from ...charts.theme import Spec as ChartSpec
from ...data import names
from ...diagnostics.comparison.aic_table import are_conditioned_alike, are_measured_alike
from ...diagnostics.variables import Variable, variable
from ...model import Model
from ...models.declared import Role
from ...study.roles import Guess
from ...study.structure import Structure
from ...support.caching import cached_property
from ...support.wording import counted, p_phrase
from ...verdict.findings import LEVEL, Fault
from ..options import Option, change_terms
from ..refits import aic_change
from ..scoring import Examiner, Score
from ..suggestion import Ask, Plainly, Suggestion

Names = tuple[str, ...]
Chart = Callable[[], ChartSpec]

_OF_THE_DESIGN = (Role.TIME, Role.COORDINATE, Role.GROUP)
# A term that only guards the answer costs little, and a strict test would leave it out where it is needed. For group
# slopes, Matuschek et al. (2017) found that this level keeps false alarms at 5%.
LENIENT = 0.2


@dataclass(frozen=True, eq=False)
class Case:
    """The model to mend, and the columns that may be used."""

    original: Model  # as the user has it
    model: Model  # at our own maximum, from which remedies are measured
    ignore: tuple[str, ...]
    aim: Aim
    unused: list[str]
    skipped: dict[str, str]
    roles: dict[str, Guess]
    structure: Structure

    @cached_property
    def focus(self) -> tuple[str, ...]:
        """As columns."""
        return focus_columns(self.model.frame, self.aim.focus)

    @cached_property
    def focus_variables(self) -> list[Variable]:
        return [variable(self.model, name) for name in self.focus if name in self.model.formulas["mean"].covariates]

    def may_add(self, name: str) -> bool:
        """Whether a column may enter a part unasked. Nothing that the focus does can change a time or a place."""
        guess = self.roles[name]
        # A family that takes no exposure can allow for the time at risk only as a term.
        is_at_risk = (
            guess.role is Role.EXPOSURE if guess.declared else names.is_what_was_at_risk(name)
        ) and not self.model.kind.takes("exposure")
        return name in self.model.covariates or self.aim.allows(name) or guess.role in _OF_THE_DESIGN or is_at_risk

    def moved_by(self, other: Model) -> Move | None:
        return largest_move(self.model, other, self.aim.focus)

    def suggestion(
        self, remedy: "Remedy", columns: Names, title: str, model: Model, reason: str, chart: Chart, caution: str = ""
    ) -> Suggestion:
        """A change that needs no trial. A fit that distrusts itself is left to the analyst."""
        base = self.model
        doubts = [caution, *(each.cause for each in model.doubts)]
        if (lost := len(base.positions) - len(model.positions)) and not model.strata:
            doubts.append(f"It would drop {counted(lost, 'row')} with a missing value.")
        comparable = (
            not lost
            and model.kind.has_likelihood == base.kind.has_likelihood
            and are_conditioned_alike(base, model)
            and are_measured_alike(base, model)
        )
        caution = " ".join(filter(None, doubts))
        change = aic_change(base, model) if comparable else np.nan
        return Suggestion(
            remedy.kind,
            columns,
            title,
            f"{reason} {caution}".strip(),
            change,
            self.original,
            model,
            chart,
            caution,
            not caution,
            plainly=remedy.plainly(columns),
        )

    @cached_property
    def covariates(self) -> list[Variable]:
        """The columns of the mean that may get further terms."""
        usable = (
            name
            for name in self.model.formulas["mean"].covariates
            if name not in self.ignore and self.roles[name].role is not Role.GROUP
        )
        return [x for name in usable if np.isfinite((x := variable(self.model, name)).values).all()]


@dataclass(frozen=True, eq=False)
class Candidate:
    """One possible cause. It can be put to any model, which is how causes are told apart."""

    remedy: "Remedy"
    variables: Names
    tried: int  # how many candidates share the remedy's budget
    level: float | None = None  # takes the place of that budget, where there is another reason to try it

    @property
    def log_level(self) -> float:
        return float(np.log((self.level or self.remedy.budget) / self.tried))


class Trial(NamedTuple):
    """A candidate's best refit."""

    candidate: Candidate
    title: str
    base: Model
    model: Model
    delta_aic: float
    log_p: float
    stands: bool = True  # whether the evidence reaches the candidate's level

    @property
    def p_text(self) -> str:
        """The evidence in brackets, allowing for the search."""
        tried = self.candidate.tried
        allowing = f", allowing for {tried:,} candidates" if tried > 1 else ""
        return f"({p_phrase(min(1.0, float(np.exp(self.log_p)) * tried))}{allowing})"


class Review(NamedTuple):
    """The trials that stand, and suggestions to put before and after them."""

    trials: list[Trial]
    before: Sequence[Suggestion] = ()
    after: Callable[[], Sequence[Suggestion]] = tuple  # called only for those who read that far


class Remedy:
    """One kind of change to a model. Most have candidates to screen and refit; some only review or close the list."""

    name: ClassVar[str]
    kind: ClassVar[str]  # of its suggestions
    # What is wrong and what to do, in plain words, with {0} and {1} for its columns. Without them, its title serves.
    problem: ClassVar[str] = ""
    action: ClassVar[str] = ""
    budget: ClassVar[float] = 0.0  # the chance of a false suggestion that its candidates share
    part: ClassVar[str] = "mean"  # the part that it changes, which a model must have
    # Whether a few wild rows could be all its evidence.
    distributional: ClassVar[bool] = False
    # Whether it has a score test. If not, it changes the family, and is judged by its refits alone.
    screened: ClassVar[bool] = True
    # Whether it is the remedy that offers, with a caution, a column that seems to restate the response.
    offers_flagged: ClassVar[bool] = False
    # Whether, along a time, it could follow the chance drift of a series.
    follows_a_drift: ClassVar[bool] = False
    # Whether, even while it waits for the analyst, it is the cause of what it explains.
    explains_unapplied: ClassVar[bool] = False
    can_supersede: ClassVar[bool] = False  # whether `supersedes` is ever true
    mends: ClassVar[tuple[str, ...]] = ()  # the checks whose findings it may mend
    bends_a_column: ClassVar[bool] = False  # whether a candidate is a column, and the remedy a curve in it
    guard_level: ClassVar[float] = LEVEL  # at which its guards are applied, if they move the answer

    def plainly(self, columns: Names) -> Plainly:
        return Plainly(self.problem.format(*columns), self.action.format(*columns))

    def required(self, case: Case) -> list[Suggestion]:
        """What the design or the fit itself calls for, whatever a test says."""
        return []

    def candidates(self, case: Case) -> list[Names]:
        """The columns of each candidate."""
        return []

    def against(self, case: Case, fault: Fault) -> list[Names]:
        """The candidates that may mend a finding: those that have most of its columns."""
        found, named = self.candidates(case), {fault.subject, fault.groups, fault.variable}
        most = max((len(named & set(each)) for each in found), default=0)
        return [each for each in found if len(named & set(each)) == most]

    def guards(self, case: Case) -> list[Names]:
        """The candidates whose omission could bias the answer, or make it look too certain."""
        return []

    def precautions(self, case: Case) -> list[Suggestion]:
        """Changes that protect the answer, and need no test."""
        return []

    def score(self, examiner: Examiner, columns: Names) -> Score:
        """The candidate's score test, which needs no refit."""
        raise NotImplementedError

    def is_promising(self, examiner: Examiner, columns: Names) -> bool:
        """For a candidate without a score test: a lenient look that spares hopeless refits."""
        return True

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        """The models to refit. The most economical is suggested."""
        raise NotImplementedError

    def still_applies(self, case: Case, other: Model) -> bool:
        """Whether the question can be put to `other`, which another remedy has changed."""
        return self.part in other.kind.parts

    def reason(self, trial: Trial) -> str:
        raise NotImplementedError

    def chart(self, trial: Trial) -> ChartSpec:
        raise NotImplementedError

    def caution(self, trial: Trial) -> str:
        """Why the change is left to the analyst, if it always is."""
        return ""

    def asks(self, case: Case, trial: Trial) -> Ask | None:
        """What only the analyst can know, if the change hangs on it."""
        return None

    def supersedes(self, own: Trial, other: Trial) -> bool:
        """Whether `own` takes the place of another remedy's trial, even if that has a lower AIC."""
        return False

    def last_resort(self, case: Case, faults: list[Fault]) -> list[Suggestion]:
        """Suggestions for serious faults that nothing else mends."""
        return []

    def review(self, case: Case, trials: list[Trial], survives: Callable[[Candidate, Model], bool]) -> Review:
        """Look over the ranked trials. `survives` says whether a candidate's evidence is there in another model."""
        return Review(trials)

    def closing(self, case: Case, suggestions: list[Suggestion], fits: Callable[[], bool]) -> list[Suggestion]:
        """Suggestions for the end of the list. `fits` says whether the model is free of serious faults."""
        return []


class FamilyRemedy(Remedy):
    """A remedy that changes the family or the link."""

    distributional = True
    screened = False

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        # Zeros and ones need the binomial, and no other count family.
        yes_no = model.kind.response == "count" and model.response.values.max() == 1
        return [()] if model.kind.has_likelihood and not yes_no and not model.strata else []


class PartTermRemedy(Remedy):
    """A remedy that adds a term to another part than the mean."""

    distributional = True

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        if not model.kind.has_likelihood or self.part not in model.kind.parts or self.part in model.vanished:
            return []
        present = model.formulas[self.part].covariates if self.part in model.formulas else ()
        usable = [*(x.name for x in case.covariates), *filter(case.may_add, case.unused)]
        return [(name,) for name in usable if name not in present and case.roles[name].role is not Role.DERIVED]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers[self.part].slope(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        return [change_terms(examiner.model, [examiner.term(columns[0])], part=self.part)]

    def chart(self, trial: Trial) -> ChartSpec:
        return subgroups_spec(trial.base, trial.candidate.variables[0], band=False)
