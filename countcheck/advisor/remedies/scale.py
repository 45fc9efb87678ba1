"""A measurement's own scale: a family for amounts or proportions, or a plain Box-Cox power."""

from functools import partial

import numpy as np

from ...charts.quantiles import qq_spec
from ...charts.theme import Spec as ChartSpec
from ...families import FAMILIES
from ...model import Model
from ...support.wording import counted
from ..first_family import family_for_ends
from ..options import Option
from ..refits import best_fit
from ..scales import can_change_scale, on_the_outcome, other_scales, power_gains
from ..scoring import Examiner
from ..suggestion import Suggestion
from .base import Case, FamilyRemedy, Names, Trial

_WORTH_A_REFIT = 3.0  # twice the gain in log-likelihood by least squares; the refit then needs 8
_MUCH_OUTSIDE = 0.01  # of the predictive distribution, beyond an end that the data never pass


class Scale(FamilyRemedy):
    name = kind = "scale"
    problem = "The response is skewed, or keeps to a range"
    budget = 0.005
    mends = ("spread", "skewness", "tails", "dispersion", "smooth test", "distribution", "outliers", "trend")

    def required(self, case: Case) -> list[Suggestion]:
        """Values that pile up at an end have a probability, which no density can be weighed against."""
        model = case.model
        y = model.response.values
        name = family_for_ends(y) if model.kind.least_squares and not model.power and can_change_scale(model) else None
        if name is None:
            return []
        support = FAMILIES[name].support
        low, high = (
            model.distribution.at_most(np.full(model.y.shape, end))[0] for end in (0, min(support.highest, 2 * y.max()))
        )
        outside = np.average(low + (1 - high) * np.isfinite(support.highest), weights=model.weights)
        title, spec = on_the_outcome(model, name)
        if outside < _MUCH_OUTSIDE or (fitted := best_fit(spec, model)) is None:
            return []
        reason = (
            f"{model.response.name} is always {support.text}, and at an end of that range in "
            f"{counted(model.weights[support.has_mass(y)].sum(), 'row')}. The normal model puts {outside:.0%} of its "
            "values beyond it."
        )
        return [case.suggestion(self, (), title, fitted, reason, partial(_chart, model))]

    def candidates(self, case: Case) -> list[Names]:
        return [()] if self.still_applies(case, case.model) else []

    def still_applies(self, case: Case, other: Model) -> bool:
        return can_change_scale(other) and bool(other.outcome.values.min() > 0)

    def is_promising(self, examiner: Examiner, columns: Names) -> bool:
        model = examiner.model
        is_a_share = model.outcome.values.max() < 1
        return not model.kind.least_squares or is_a_share or max(power_gains(model).values()) > _WORTH_A_REFIT

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        return other_scales(examiner.model)

    def reason(self, trial: Trial) -> str:
        name, power = trial.base.outcome.name, trial.model.power
        text = f"The new model describes the skew and the spread of {name} better {trial.p_text}."
        if trial.base.power or power:
            text += f" The AIC allows for the change of scale, and contrasts are of {name} itself."
        return text + f" A positive coefficient now means a lower {name}." * bool(power and power.exponent < 0)

    def chart(self, trial: Trial) -> ChartSpec:
        return _chart(trial.base)


def _chart(model: Model) -> ChartSpec:
    return qq_spec(model, n_boot=0)
