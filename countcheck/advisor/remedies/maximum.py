"""Our own fit, for an adopted one that held its dispersion fixed or stopped short."""

from collections.abc import Callable
from functools import partial

from ...charts.curves import fnfn_spec
from ...model import Model
from ..refits import LEAST_AIC_GAIN, aic_change
from ..suggestion import Suggestion
from .base import Candidate, Case, Remedy, Review, Trial


class Maximum(Remedy):
    name = "maximum"
    kind = "dispersion"
    problem = "The estimates are not at their best"
    action = "Refit"

    def review(self, case: Case, trials: list[Trial], survives: Callable[[Candidate, Model], bool]) -> Review:
        original, model = case.original, case.model
        if model is original or not model.kind.has_likelihood or aic_change(original, model) > -LEAST_AIC_GAIN:
            return Review(trials)
        suggestion = Suggestion(
            kind="zeros" if "zero" in model.kind.parts else self.kind,
            variables=(),
            title="Refit with every parameter at its maximum",
            reason="The adopted estimates are not the best that this family can do.",
            delta_aic=aic_change(original, model),
            base=original,
            model=model,
            chart_spec=partial(fnfn_spec, original, band=False),
            plainly=self.plainly(()),
        )
        return Review(trials, before=[suggestion])
