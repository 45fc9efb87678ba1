"""What a model can do, as a ladder of types. A source of models subclasses the highest one that it reaches.

Code asks ``model.can(Refits)`` or ``model.need(Refits, "The check")``, and never where a model came from.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..families.base import Distribution, Family
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.errors import CountcheckError
from ..support.parallel import single_threaded_blas
from .bounds import Bounds
from .estimation import Estimate
from .leave_out import without_each_row
from .problem import Problem
from .refitters import REFITTERS
from .refitters.base import FEW_ROWS, Refitter, Replication
from .spec import Spec

if TYPE_CHECKING:
    from .fitted import Fitted


# Rows times the family's cost, up to which given predictions are simulated. An exact limit takes over sooner.
_WORK_WITH_A_LIMIT, _WORK_WITHOUT_A_LIMIT = 5_000, 20_000
_ENOUGH_FOR_A_CLOSE_CALL = 1_000  # more draws than the usual 999

Record = dict[str, Any]
StoreArray = Callable[[Array | None], str | None]
LoadArray = Callable[[str | None], Any]


class Saved(NamedTuple):
    """What a session file holds of one model, whatever its source."""

    spec: Spec
    frame: pd.DataFrame
    positions: Array
    notes: list[str]
    record: Record
    array: LoadArray


class Source:
    """Gives a predictive distribution for each row. That is enough for residuals and charts."""

    origin: ClassVar[str]  # names the source in a saved session
    # Completes "this model ...", in the refusal of an ability that the source lacks.
    limitation: ClassVar[str] = ""
    # Completes "it needs ...", in the refusal of this ability.
    needed: ClassVar[str] = "a distribution for each row"
    # Whether `fit` on the model's spec gives this very model.
    follows_spec: ClassVar[bool] = False

    @classmethod
    def recognise(cls, thing: Any) -> "Fitted | None":
        """`thing` as a model, if it is this source's kind of object."""
        return None

    @classmethod
    def restore(cls, saved: Saved) -> "Fitted":
        """The model that `record` described. Nothing in a file may be trusted or run."""
        raise NotImplementedError

    def record(self, model: "Fitted", store: StoreArray) -> Record:
        """What `restore` needs beyond the spec, the rows and the notes."""
        return {}

    def on_rows(self, model: "Fitted", positions: Array) -> "Fitted":
        """The same model on other rows of its frame."""
        raise NotImplementedError

    @property
    def kind(self) -> type[Distribution]:
        return type(self.distribution)

    @property
    def family(self) -> Family:
        return self.distribution.family

    @cached_property
    def distribution(self) -> Distribution:
        raise NotImplementedError

    @property
    def conditional(self) -> Distribution:
        """As `distribution`, but at the fitted group effects if there are any. Its mean is the fitted value."""
        return self.distribution

    @property
    def reference(self) -> Distribution:
        """What the verdict compares the data with. It must treat the data exactly as it treats a replicate."""
        return self.distribution

    @property
    def from_covariates(self) -> Distribution:
        """What the covariates alone predict. Replicates have other group effects, so no probe may rest on ours."""
        return self.reference

    @property
    def individuals(self) -> Array | slice:
        """Picks each row as often as its frequency weight says."""
        return slice(None)

    @property
    def precisions(self) -> Array | float:
        """Where rows are averages over different sizes, those sizes. A mean over the rows is weighted by them."""
        return 1.0

    @property
    def left_out(self) -> tuple[Distribution, Array]:
        """Each row's distribution without that row, and which rows have one."""
        raise NotImplementedError

    @property
    def replication(self) -> Replication:
        raise NotImplementedError

    def formula(self, spec: Spec) -> str:
        """The formula as its author wrote it."""
        return spec.formula

    def obstacle(self, ability: "type[Source]") -> str:
        """Why this model lacks `ability`; empty if it has it."""
        if isinstance(self, ability):
            return ""
        return (
            f"it needs {ability.needed}, and this model {self.limitation}. "
            f"{'The verdict, residuals' if isinstance(self, Given) else 'Residuals'} and charts are available."
        )


class Probabilities(Source):
    """Also gives the exact probability of any value, and can simulate."""

    needed = "exact probabilities"


class Given(Source):
    """Predictions that are taken as they are, and that can give replicates of the data for a verdict."""

    needed = "predictions to simulate from"

    def on_rows(self, model: "Fitted", positions: Array) -> "Fitted":
        kept = np.isin(model.positions, positions)
        if kept.sum() < 2:
            raise CountcheckError("That would leave fewer than two rows. Select fewer.")
        return replace(
            model, positions=model.positions[kept], response=model.response.take(kept), source=self.take(kept)
        )

    def take(self, kept: Array) -> "Given":
        """The predictions of the rows that `kept` marks."""
        raise NotImplementedError

    def in_family(self, model: "Fitted", family: str) -> "Fitted":
        """The same predicted means, with another distribution around them."""
        raise CountcheckError(
            f"This model {self.limitation}, so its family cannot be changed here. Change it where the model was made."
        )

    @property
    def method(self) -> str:
        """What the verdict tests, and whether it is exact or conservative."""
        raise NotImplementedError

    def replicate(self, rng: np.random.Generator, members: range) -> tuple[Distribution, Array]:
        """Responses for these members of the bootstrap, and the distributions against which to judge them."""
        raise NotImplementedError

    @property
    def problem(self) -> Problem | None:
        """The rows and what is estimated from them, if their sums have a known large-sample limit."""
        return None

    @property
    def most_replicates(self) -> float:
        return np.inf

    @property
    def rows_simulated(self) -> int:
        """What a replicate costs."""
        return int(self.distribution.mean.shape[1])

    @property
    def excess_variance(self) -> float:
        """The share that errors in the estimates add to the variance of a sum over the rows."""
        return 0.0

    @property
    def is_unseen(self) -> bool:
        """Whether each row was predicted without it."""
        return True

    @property
    def left_out(self) -> tuple[Distribution, Array]:
        if not self.is_unseen:
            raise CountcheckError(
                "This model cannot be refitted without a row. Make its predictions with from_estimator, or pass its "
                "posterior to from_arviz."
            )
        return self.distribution, np.ones(self.distribution.mean.shape[1], dtype=bool)

    @property
    def replication(self) -> Replication:
        rows, budget = self.rows_simulated, _WORK_WITH_A_LIMIT if self.problem else _WORK_WITHOUT_A_LIMIT
        affordable = rows <= FEW_ROWS or rows * self.kind.cost <= budget
        return Replication(affordable, False, self.most_replicates >= _ENOUGH_FOR_A_CLOSE_CALL, self.problem)

    def log_scores(self, model: "Fitted") -> Array | None:
        """Each row's log probability, if that is known and the row is unseen."""
        return None

    def on_new_data(self, data: Any) -> "Fitted":
        raise CountcheckError(
            f"A check on new rows is unavailable: this model {self.limitation}. Predict for them where the model was "
            "made, and pass that to from_predictions or from_simulations."
        )


class Estimates(Probabilities):
    """Also has terms, with estimates and their uncertainty."""

    needed = "estimated terms"
    estimate: Estimate
    bounds: Bounds

    @property
    def kind(self) -> type[Distribution]:
        return self.estimate.problem.family.kind

    @property
    def family(self) -> Family:
        return self.estimate.problem.family

    @cached_property
    def distribution(self) -> Distribution:
        return self.estimate.distribution

    @property
    def conditional(self) -> Distribution:
        return self.estimate.conditional

    @property
    def from_covariates(self) -> Distribution:
        return self.estimate.from_covariates

    @property
    def individuals(self) -> Array | slice:
        return self.estimate.problem.individuals

    @cached_property
    def left_out(self) -> tuple[Distribution, Array]:
        return without_each_row(self.estimate)

    @property
    def replication(self) -> Replication:
        return REFITTERS[type(self.estimate)].replication(self.estimate)


class Refits(Estimates):
    """Can also be fitted again to simulated responses."""

    needed = "refits"

    @cached_property
    def refitter(self) -> Refitter:
        with single_threaded_blas():
            return REFITTERS[type(self.estimate)].of(self.estimate)

    @cached_property
    def solutions(self) -> dict[tuple[int, int], Array]:
        """The refits so far, by seed and block. Every statistic shares them."""
        return {}
