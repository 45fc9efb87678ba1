"""What a remedy provides, and what it is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ...charts.curves import subgroups_spec
from ...charts.theme import Spec as ChartSpec
from ...diagnostics.variables import Variable, variable
from ...model import Model
from ...models.declared import Role
from ...study.roles import Guess
from ...study.structure import Structure
from ...support.caching import cached_property
from ...support.wording import p_phrase
from ...verdict.findings import LEVEL, Fault
from ..options import Option, change_terms
from ..scoring import Examiner, Score
from ..suggestion import Suggestion

Names = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Case:
    """The model to mend, and the columns that may be used."""

    original: Model  # as the user has it
    model: Model  # at our own maximum, from which remedies are measured
    ignore: tuple[str, ...]
    focus: tuple[str, ...]  # as columns
    unused: list[str]
    skipped: dict[str, str]
    roles: dict[str, Guess]
    structure: Structure
    # The serious faults of the model. They cost a verdict, so they are looked up only where they matter.
    faults: Callable[[], list[Fault]]

    @cached_property
    def covariates(self) -> list[Variable]:
        """The columns of the mean that may get further terms."""
        names = (
            name
            for name in self.model.formulas["mean"].covariates
            if name not in self.ignore and self.roles[name].role is not Role.GROUP
        )
        return [x for name in names if np.isfinite((x := variable(self.model, name)).values).all()]


@dataclass(frozen=True, eq=False)
class Candidate:
    """One possible cause. It can be put to any model, which is how causes are told apart."""

    remedy: "Remedy"
    variables: Names
    tried: int  # how many candidates share the remedy's budget
    lenient: bool = False  # whether the ordinary 5% takes the place of that budget

    @property
    def log_level(self) -> float:
        return float(np.log((LEVEL if self.lenient else self.remedy.budget) / self.tried))


class Trial(NamedTuple):
    """A candidate's best refit."""

    candidate: Candidate
    title: str
    base: Model
    model: Model
    delta_aic: float
    log_p: float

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
    after: Sequence[Suggestion] = ()


class Remedy:
    """One kind of change to a model. Most have candidates to screen and refit; some only review or close the list."""

    name: ClassVar[str]
    kind: ClassVar[str]  # of its suggestions
    budget: ClassVar[float] = 0.0  # the chance of a false suggestion that its candidates share
    part: ClassVar[str] = "mean"  # the part that it changes, which a model must have
    # Whether a few wild rows could be all its evidence.
    distributional: ClassVar[bool] = False
    # Whether it has a score test. If not, it changes the family, and is judged by its refits alone.
    screened: ClassVar[bool] = True
    # Whether it is the remedy that offers, with a caution, a column that seems to restate the response.
    offers_flagged: ClassVar[bool] = False

    def candidates(self, case: Case) -> list[Names]:
        """The columns of each candidate."""
        return []

    def score(self, examiner: Examiner, columns: Names) -> Score:
        """The candidate's score test, which needs no refit."""
        raise NotImplementedError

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

    def supersedes(self, own: Trial, other: Trial) -> bool:
        """Whether `own` takes the place of another remedy's trial, even if that has a lower AIC."""
        return False

    def last_resort(self, case: Case, faults: list[Fault]) -> list[Suggestion]:
        """Suggestions for serious faults that nothing else mends."""
        return []

    def review(self, case: Case, trials: list[Trial], survives: Callable[[Candidate, Model], bool]) -> Review:
        """Look over the ranked trials. `survives` says whether a candidate's evidence is there in another model."""
        return Review(trials)

    def closing(self, case: Case, suggestions: list[Suggestion]) -> list[Suggestion]:
        """Suggestions for the end of the list."""
        return []


class FamilyRemedy(Remedy):
    """A remedy that changes the family or the link."""

    distributional = True
    screened = False

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        # Zeros and ones need the binomial, and no other count family.
        yes_no = model.kind.response == "count" and model.response.values.max() == 1
        return [()] if model.kind.has_likelihood and not yes_no else []


class PartTermRemedy(Remedy):
    """A remedy that adds a term to another part than the mean."""

    distributional = True

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        if not model.kind.has_likelihood or self.part not in model.kind.parts or self.part in model.vanished:
            return []
        present = model.formulas[self.part].covariates if self.part in model.formulas else ()
        names = [*(x.name for x in case.covariates), *case.unused]
        return [(name,) for name in names if name not in present and case.roles[name].role is not Role.DERIVED]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers[self.part].slope(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        return [change_terms(examiner.model, [examiner.term(columns[0])], part=self.part)]

    def chart(self, trial: Trial) -> ChartSpec:
        return subgroups_spec(trial.base, trial.candidate.variables[0], band=False)
