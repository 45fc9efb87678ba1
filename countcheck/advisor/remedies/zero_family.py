"""A family that models the zeros apart."""

from dataclasses import replace

import numpy as np

from ...charts.frequencies import rootogram_spec
from ...charts.theme import Spec as ChartSpec
from ...families import FAMILIES
from ...families.zero_modified import Hurdle
from ...support.wording import counted
from ..options import Option, as_family, plain_terms
from ..scoring import Examiner
from .base import FamilyRemedy, Names, Trial

_RARE = 0.01  # the score for extra zeros weighs each by one over its chance, which one row must not dominate
_FAMILIES = {
    "poisson": ["zip", "hurdle_poisson"],
    "compoisson": ["zip", "hurdle_poisson", "zinb", "hurdle_negbin"],
    "negbin": ["zinb", "hurdle_negbin"],
    "negbin1": ["zinb", "hurdle_negbin"],
    "zip": ["hurdle_poisson"],
    "zinb": ["hurdle_negbin"],
    "hurdle_poisson": ["zip"],
    "hurdle_negbin": ["zinb"],
}


class ZeroFamily(FamilyRemedy):
    name = "zero family"
    kind = "zeros"
    problem = "The zeros are not as common as the family assumes"
    budget = 0.005
    mends = ("zeros", "distribution")

    def is_promising(self, examiner: Examiner, columns: Names) -> bool:
        model = examiner.model
        if model.family not in _FAMILIES or not (model.y == 0).any():
            return False
        chance = np.broadcast_to(model.distribution.zero_chance, model.y.shape).T
        gaps = (model.y.T == 0) - chance
        return examiner.hints_at(
            gaps, gaps / np.maximum(chance, _RARE), gaps * examiner.level, gaps * model.estimate.problem.span(0)
        )

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        if not (model.y == 0).any():
            return []
        options = [as_family(model, name) for name in _FAMILIES.get(model.family, [])]
        terms = plain_terms(model)
        if options and terms and model.spec.zero is None and issubclass(FAMILIES[options[-1].spec.family], Hurdle):
            # A hurdle's zeros ignore the mean, so it needs the terms too to be on equal footing.
            title, spec = options[-1]
            options.append(
                Option(f"{title}, with the same terms for zeros", replace(spec, zero=f"~ {' + '.join(terms)}"))
            )
        return options

    def reason(self, trial: Trial) -> str:
        base = trial.base
        seen, expected = base.weights @ (base.y[0] == 0), base.weights @ base.distribution.zero_chance[0]
        return (
            f"There are {counted(seen, 'zero')} where {expected:,.0f} are expected, "
            f"and modelling them apart fits better {trial.p_text}."
        )

    def chart(self, trial: Trial) -> ChartSpec:
        return rootogram_spec(trial.base)
