"""A family that models the zeros apart."""

from dataclasses import replace

from ...charts.frequencies import rootogram_spec
from ...charts.theme import Spec as ChartSpec
from ...families import FAMILIES
from ...families.zero_modified import Hurdle
from ...support.wording import counted
from ..options import Option, as_family, plain_terms
from ..scoring import Examiner
from .base import FamilyRemedy, Names, Trial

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
    budget = 0.005
    mends = ("zeros", "distribution")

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
