"""What a model can do, as a ladder of types. A source of models subclasses the highest one that it reaches.

Code asks ``model.can(Refits)`` or ``model.need(Refits, "The check")``, and never where a model came from.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..families.base import Distribution
from ..support.arrays import Array
from ..support.errors import CountcheckError
from .bounds import Bounds
from .estimation import Estimate
from .problem import Problem
from .spec import Spec

if TYPE_CHECKING:
    from .model import Model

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
    def recognise(cls, thing: Any) -> "Model | None":
        """`thing` as a model, if it is this source's kind of object."""
        return None

    @classmethod
    def restore(cls, saved: Saved) -> "Model":
        """The model that `record` described. Nothing in a file may be trusted or run."""
        raise NotImplementedError

    def record(self, model: "Model", store: StoreArray) -> Record:
        """What `restore` needs beyond the spec, the rows and the notes."""
        return {}

    def on_rows(self, model: "Model", positions: Array) -> "Model":
        """The same model on other rows of its frame."""
        raise NotImplementedError

    @property
    def kind(self) -> type[Distribution]:
        return type(self.distribution)

    @cached_property
    def distribution(self) -> Distribution:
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

    @property
    def method(self) -> str:
        """What the verdict tests, and whether it is exact or conservative."""
        raise NotImplementedError

    def replicate(self, rng: np.random.Generator, members: range) -> tuple[Distribution, Array]:
        """Responses for these members of the bootstrap, and the distributions against which to judge them."""
        raise NotImplementedError

    @property
    def reference(self) -> Distribution:
        """That against which the data themselves are judged, alike with the replicates."""
        return self.distribution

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

    def log_scores(self, model: "Model") -> Array | None:
        """Each row's log probability, if that is known and the row is unseen."""
        return None

    def on_new_data(self, data: Any) -> "Model":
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

    @cached_property
    def distribution(self) -> Distribution:
        return self.estimate.distribution


class Refits(Estimates):
    """Can also be fitted again to simulated responses."""

    needed = "refits"
